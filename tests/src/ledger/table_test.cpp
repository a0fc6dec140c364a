#include "helpers/common.h"
#include "helpers/simulation.h"
#include "ledger/history.h"
#include "nodes/work/ledger/ledger.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kTable = R"({"nodes": 8, "ledger": {"store": "table",
    "transactions": {"synthetic": {"accounts": 3000, "blocks": 30, "per_block": 12}},
    "inject": [{"block": 4, "kind": "overspend"}, {"block": 20, "kind": "replay"}]}})";

std::string cheaters(const std::string& nodes, const std::string& behavior,
                     const std::string& more = "") {
  return fmt::format(R"(adversaries=[{{"nodes": "{}", "behavior": "{}"{}}}])", nodes, behavior,
                     more);
}

Json ledger_of(const Simulation& simulation) {
  return simulation.run.scenario.work->result(simulation.run, simulation.judgement)["ledger"];
}

}  // namespace

TEST_CASE("a table decides as the referee does, under every protocol and in fields of any size") {
  for (const char* setting :
       {"protocol=coded", "protocol=replicate", "protocol=majority", "protocol=unchecked",
        "field=babybear", "field=bls12-381", "ledger.rules=ethereum", "nodes=1", "data_blocks=1"}) {
    INFO(setting);
    const Simulation simulation(kTable, {setting});
    CHECK(simulation.failure() == "");
    CHECK(ledger_of(simulation)["rejected"].size() == 2);
  }
  CHECK(plan_of(kTable).settings.blocks.data_blocks == 6);
  CHECK_REFUSED(plan_of(kTable, {"protocol=evict"}), "a ledger's table runs under coded");
  CHECK_REFUSED(plan_of(kTable, {"field=65537"}), "at least 30 bits");
}

TEST_CASE("with n - K nodes cheating in any way, a table's every decision is right") {
  for (const auto& [name, kind] : behavior_kinds()) {
    if (kind.draw_weight == 0) continue;
    INFO(name);
    const std::string keys = name == "frame"   ? R"(, "victims": [3])"
                             : name == "delay" ? R"(, "delay_ms": 5000)"
                                               : "";
    const Simulation simulation(kTable, {cheaters("0-1", name, keys)});
    CHECK(simulation.failure() == "");
    CHECK(simulation.run.nodes[4].outputs == simulation.run.facts.right_outputs);
  }
}

TEST_CASE("a cover-up fools an unchecked table, and is caught under a coded one") {
  const Simulation unchecked(kTable, {cheaters("0-6", "cover-up"), "protocol=unchecked"});
  CHECK(ledger_of(unchecked)["injected"][0]["outcome"] == "missed");
  const Simulation coded(kTable, {cheaters("0-6", "cover-up")});
  CHECK(ledger_of(coded)["injected"][0]["outcome"] == "caught");
  CHECK(std::ranges::count(coded.judgement.evictions, Round{4}, &Eviction::first_round) > 0);
  CHECK(coded.judgement.wrong_outputs == 0);
}

TEST_CASE("with fewer than K right nodes a table stops, says why, and is never wrong") {
  for (const char* nodes : test::some_of({"0-2", "1-7"})) {
    const Simulation simulation(kTable, {cheaters(nodes, "corrupt", R"(, "from_block": 3)")});
    CHECK(simulation.judgement.wrong_outputs == 0);
    CHECK(simulation.judgement.agreed[2] == "valid");
    CHECK(simulation.judgement.agreed.back() == "");
    check_contains(simulation.failure(), "needs K = 6 right nodes in reach");
  }
}

TEST_CASE("lost shards are rebuilt over the nodes that remain, after which nothing is decoded") {
  const auto bytes_sent = [](size_t blocks, const std::string& adversaries) {
    const Simulation simulation(
        kTable, {fmt::format("ledger.transactions.synthetic.blocks={}", blocks), adversaries});
    return static_cast<double>(simulation.judgement.typical.bytes_sent);
  };
  const auto late_bytes = [&](const std::string& adversaries) {
    return bytes_sent(80, adversaries) - bytes_sent(40, adversaries);
  };
  // Six nodes send to five each what eight sent to seven.
  CHECK(late_bytes(cheaters("0-1", "crash")) / late_bytes("adversaries=[]") ==
        doctest::Approx(8.0 / 6 * 5 / 7).epsilon(0.15));
}

TEST_CASE("a node that is cut off catches up, or joins again once its peers have forgotten") {
  const std::string blocks = "ledger.transactions.synthetic.blocks=300";
  const auto cut_off_until = [&](Round last) {
    return Simulation(
        kTable,
        {blocks, "network.latency_ms=20",
         fmt::format(R"(network.partitions=[{{"groups": [[2]], "from_round": 3, "to_round": {}}}])",
                     last)});
  };
  const Simulation simulation = cut_off_until(9);
  CHECK(simulation.run.nodes[2].outputs == simulation.run.facts.right_outputs);
  const Simulation left = cut_off_until(120);
  CHECK(left.failure() == "");
  REQUIRE(left.run.nodes[2].all<Arrived>().size() == 1);
  const Round back = left.run.nodes[2].all<Arrived>().front().round;
  CHECK(back < 130);
  CHECK(std::ranges::equal(std::span(left.run.nodes[2].outputs).subspan(back),
                           std::span(*left.run.facts.right_outputs).subspan(back)));

  // One that restarts so late gets the state from its peers instead.
  const Simulation restarted(
      kTable, {cheaters("2", "crash", R"(, "from_round": 2, "restart_round": 80)"), blocks});
  const Outputs& outputs = restarted.run.nodes[2].outputs;
  CHECK(std::equal(outputs.begin() + 80, outputs.end(),
                   simulation.run.nodes[2].outputs.begin() + 80));
}

TEST_CASE("when owners withhold, one node decodes each bucket for all") {
  const auto busiest_upload = [](const std::string& adversaries) {
    const Simulation simulation(
        kTable,
        {"nodes=30", "data_blocks=20", "ledger.inject=[]", "network.latency_ms=10",
         R"(ledger.transactions.synthetic={"accounts": 30000, "blocks": 1, "per_block": 300})",
         adversaries});
    CHECK(simulation.failure() == "");
    return simulation.judgement.cost.traffic;
  };
  CHECK(busiest_upload(cheaters("0-9", "silent")) < 3 * busiest_upload("adversaries=[]"));
}

TEST_CASE("fewer than K nodes never go so far that the others could not catch up") {
  // The only account is in node 0's shard, so node 0 needs no peer.
  const Simulation simulation(
      kTable, {"nodes=3", "data_blocks=3", "ledger.inject=[]",
               R"(ledger.transactions.synthetic={"accounts": 1, "blocks": 100, "per_block": 1})",
               R"(network.partitions=[{"groups": [[0]], "from_round": 2, "to_round": 80}])"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.run.nodes[1].outputs == simulation.run.facts.right_outputs);
}

TEST_CASE("no size or limit of a table of payments depends on a later block") {
  const auto sizes_with = [](const char* blocks) {
    const Plan plan = plan_of(kTable, {"ledger.inject=[]", blocks});
    const evm::BucketedState& table = chain_of(*plan.data).table.value();
    return std::tuple(plan.longest_message_bytes(), table.buckets.bytes->digest(),
                      plan.settings.timeout);
  };
  CHECK(sizes_with(
            R"(ledger.transactions.synthetic={"accounts": 300, "blocks": 1, "per_block": 1})") ==
        sizes_with(
            R"(ledger.transactions.synthetic={"accounts": 300, "blocks": 60, "per_block": 90})"));
}

TEST_CASE("new accounts that crowd one bucket are all kept") {
  constexpr size_t kPayments = 400;
  const Folder folder;
  const std::string payer = "0x" + std::string(40, 'a');
  const auto scenario = [&](const std::vector<Address>& payees) {
    std::string rows = "block_number,transaction_index,nonce,from,to,value\n";
    for (size_t i = 0; i < payees.size(); ++i)
      rows += fmt::format("{},{},{},{},{},{}\n", i / 20, i % 20, i, payer,
                          format_address(payees[i]), i + 1);
    Json document = parse_json(
        R"({"nodes": 4, "adversaries": [{"nodes": 0, "behavior": "corrupt"}], "ledger": {"store": "table"}})");
    document["ledger"]["transactions"] = folder.write("payments.csv", rows);
    document["ledger"]["watch"] = {format_address(payees.front()), format_address(payees.back())};
    return plan_of(document.dump());
  };
  std::vector<Address> payees(kPayments);
  SeededRandom random("payees", {});
  for (Address& payee : payees) random.fill(payee);
  // The opening has only the payer, so all go to its one bucket of accounts.
  const Plan plan = scenario(payees);
  CHECK(chain_of(*plan.data).table.value().sizes.entries == 1);
  const Simulation simulation(plan);
  CHECK(simulation.failure() == "");
  CHECK(Outputs(simulation.judgement.agreed.end() - 2, simulation.judgement.agreed.end()) ==
        Outputs{"1", "400"});
}

TEST_CASE("a table's node is set beside a full node, and explore draws tables") {
  const Json costs = run_text(kTable, {"--set", "ledger.transactions.synthetic.accounts=50000"})
                         .json()["ledger"]["costs"];
  CHECK(costs["full_node_storage_bytes"] >= 50'000 * 48);
  CHECK(costs["node_storage_bytes"] < costs["full_node_storage_bytes"].get<size_t>() / 4);
  CHECK(costs["full_node_cpu_ms_per_block"] > 0);
  const Folder folder;
  const Outcome explored =
      test::interpol({"explore", folder.write("s.json", kTable), "--runs",
                      std::to_string(test::seeds(100)), "--out", folder / "out"});
  CHECK_MESSAGE(explored.code == 0, explored.out);
}

TEST_CASE("an adversary's block must be one of a ledger's") {
  CHECK_REFUSED(plan_of(kTable, {cheaters("0", "corrupt", R"(, "from_block": 30)")}),
                "adversaries[0].from_block");
  CHECK_REFUSED(plan_of(R"({"nodes": 2, "polynomial": {"random": 4}, "inputs": {"random": 1}})",
                        {cheaters("0", "corrupt", R"(, "from_block": 3)")}),
                "only a ledger has blocks");
}
