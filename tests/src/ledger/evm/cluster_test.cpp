#include "field/make_field.h"
#include "helpers/evm.h"
#include "nodes/work/ledger/evm/evm.h"
#include "nodes/work/ledger/replay.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kDrawn =
    R"({"nodes": 8, "data_blocks": 5, "network": {"latency_ms": 5}, "ledger": {"rules": "evm", "bucket": 3,
    "transactions": {"synthetic": {"accounts": 30, "blocks": 12, "per_block": 6}},
    "inject": [{"block": 2, "kind": "overspend"}, {"block": 4, "kind": "replay"},
               {"block": 6, "kind": "double-spend"}, {"block": 8, "kind": "forged-sender"}]}})";

std::string gang(const std::string& nodes, const std::string& behavior) {
  return fmt::format(R"(adversaries=[{{"nodes": "{}", "behavior": {}}}])", nodes, behavior);
}

const Names kBehaviors{R"("corrupt")",
                       R"("corrupt", "targets": [7])",
                       R"("silent")",
                       R"("silent", "only": "columns")",
                       R"("cover-up")",
                       R"("lazy")",
                       R"("stale")",
                       R"("malformed")",
                       R"("mutate")",
                       R"("flood")",
                       R"("twin")",
                       R"("frame", "victims": [7])",
                       R"("delay", "delay_ms": 300)",
                       R"("crash", "from_round": 3)",
                       R"("unasked", "kind": "columns", "wrong": true)",
                       R"("unasked", "kind": "fetch")"};

}  // namespace

TEST_CASE("with n - K cheaters every decision is right, and with n - 1 none is wrong") {
  Outputs right(12, "valid");
  right[2] = right[8] = "invalid 6:balance";
  right[4] = "invalid 6:nonce";
  right[6] = "invalid 7:balance";
  for (const std::string& hints : kHintNames) {
    for (const std::string& behavior : kBehaviors) {
      INFO(hints, " ", behavior);
      const Simulation few(kDrawn, {"ledger.hints=" + hints, gang("0-2", behavior)});
      CHECK(few.failure() == "");
      CHECK(few.judgement.agreed == right);
      const Simulation many(kDrawn, {"ledger.hints=" + hints, gang("0-6", behavior)});
      CHECK(many.judgement.wrong_outputs == 0);
    }
  }
}

TEST_CASE("a cover-up fools nodes that have no keys, so the test above could have failed") {
  // Node 1 has the one bucket of accounts.
  for (const char* hints : {"ledger.hints=exact", "ledger.hints=none"}) {
    const Simulation fooled(
        kDrawn, {hints, "protocol=unchecked", "ledger.bucket=1000", gang("1", R"("cover-up")")});
    CHECK(fooled.run.nodes[7].outputs[2] == "valid");
    const Simulation keyed(kDrawn, {hints, "ledger.bucket=1000", gang("1", R"("cover-up")")});
    CHECK(keyed.rounds_of<Evicted>(7, 1) == std::vector<Round>{2});
  }
}

TEST_CASE("exact hints take one exchange, and others more") {
  const auto exchanges = [](const char* hints) {
    return ledger_of(
               Simulation(kDrawn, {hints, "ledger.padding=5000"}))["costs"]["exchanges_per_block"]
        .get<double>();
  };
  CHECK(exchanges("ledger.hints=exact") == 1);
  CHECK(exchanges("ledger.hints=wrong") > 1);
  CHECK(exchanges("ledger.hints=none") > exchanges("ledger.hints=wrong"));
}

TEST_CASE(
    "an owner that is late or withholds in later exchanges is suspected, and waited for once") {
  const Names hintless{"ledger.hints=none", "ledger.padding=3000"};
  const Time quiet = Simulation(kDrawn, hintless).judgement.duration;
  for (const char* behavior : {R"("delay", "delay_ms": 10000)", R"("silent", "only": "columns")"}) {
    INFO(std::string(behavior));
    const Simulation simulation(kDrawn, hintless + Names{gang("1", behavior)});
    CHECK(simulation.failure() == "");
    CHECK(simulation.rounds_of<Suspected>(0, 1).at(0) <= 1);
    CHECK(simulation.judgement.duration < 3 * quiet + std::chrono::milliseconds(600));
  }
}

TEST_CASE("a lie in a later exchange evicts its sender everywhere") {
  const Simulation simulation(
      kDrawn,
      {"ledger.hints=none", "ledger.padding=3000",
       R"(adversaries=[{"nodes": 1, "behavior": "unasked", "kind": "columns", "wrong": true, "targets": [0]}])"});
  CHECK(simulation.failure() == "");
  CHECK(simulation.judgement.evictions.at(0).evicted_by == 7);
}

TEST_CASE("the table grows from almost nothing, with lost shards, and no bucket passes its bound") {
  const Names growing{
      "ledger.inject=[]",
      R"(ledger.transactions.synthetic={"accounts": 2, "blocks": 150, "per_block": 8})"};
  const Plan plan = plan_of(kDrawn, growing);
  const evm::Chain& chain = *evm_chain_of(*plan.data);
  Replay replay(*plan.data, plan.settings.blocks);
  replay.advance_to(150);
  const size_t buckets = replay.table().directory().size();
  CHECK(buckets > 30 * chain.buckets.size());
  for (uint32_t number = 0; number < buckets; ++number) {
    const Bytes packed = replay.packed(number);
    CHECK(packed.size() <= chain.sizes.most_bucket_bytes());
    for (const evm::EntryView& entry : evm::Bucket::unpack(packed).entries)
      CHECK(replay.table().directory().bucket_of(entry.key) == number);
  }
  for (const char* fault :
       {R"("crash", "from_round": 3)", R"("crash", "from_round": 3, "restart_round": 80)"}) {
    for (const char* hints : {"ledger.hints=exact", "ledger.hints=none"}) {
      const Simulation simulation(kDrawn, growing + Names{hints, gang("1-2", fault)});
      CHECK(simulation.failure() == "");
      CHECK(simulation.judgement.agreed == Outputs(150, "valid"));
    }
  }
}

TEST_CASE("nothing that nodes are given depends on a later block") {
  const auto chain_with = [](int blocks) {
    const Plan plan = plan_of(
        kDrawn,
        {"ledger.inject=[]", fmt::format("ledger.transactions.synthetic.blocks={}", blocks)});
    const evm::Chain& chain = *evm_chain_of(*plan.data);
    return std::tuple(plan.longest_message_bytes(), chain.buckets.bytes->digest(), chain.setup,
                      chain.block(0).packed_hints());
  };
  CHECK(chain_with(1) == chain_with(60));
}

TEST_CASE("a bucket comes back whole from a column that has lost the zeros at its end") {
  for (const char* name : {"babybear", "goldilocks", "gf2:0x1000000000000001b", "bn254"}) {
    const FieldPtr field = make_field(name);
    const evm::ColumnCodec codec(*field);
    for (const size_t length : {1, 127, 128, 256, 1024}) {
      const Bytes zeros(length);
      const Bytes packed = evm::Bucket{{1}, {2}, {{{1, 1}, zeros}}}.packed();
      const Bytes column = codec.to_column(packed);
      const Bytes back = codec.to_packed(trimmed(view_of(*field, column)));
      CHECK(back == packed);
      CHECK(std::ranges::equal(evm::find_value(back, {1, 1}), zeros));
    }
  }
}

TEST_CASE("explore, a sweep, report and a standing cluster all take the EVM") {
  const Folder folder;
  const std::string scenario = folder.write("s.json", kDrawn);
  CHECK(test::interpol({"explore", scenario, "--runs", std::to_string(seeds(40))}).code == 0);
  CHECK(test::interpol({"sweep", scenario, "--engine", "sim", "--vary", "ledger.hints=exact,none",
                        "--out", folder / "sweep"})
            .code == 0);
  check_contains(content_of(folder / "sweep/results.csv"), "witness_bytes_per_block");

  CHECK(test::interpol({"run", scenario, "--set", "ledger.hints=none", "--out", folder / "run"})
            .code == 0);
  const Json first = read_json(folder / "run/result.json");
  CHECK(test::interpol({"report", folder / "run"}).code == 0);
  CHECK(read_json(folder / "run/result.json")["ledger"]["blocks"][1]["exchanges"] ==
        first["ledger"]["blocks"][1]["exchanges"]);

  Process up({kProgram, "up", scenario, "--pace-ms", "100", "--out", folder / "up"});
  CHECK(eventually([&] {
    return content_of(folder / "up/logs/node-8.jsonl").find(R"("round":11,"verdicts")") != kNowhere;
  }));
  CHECK(test::interpol({"ctl", folder / "up", "stop"}).code == 0);
  CHECK(up.wait().code == 0);
  CHECK(read_json(folder / "up/result.json")["ledger"]["invalid_blocks"] == 4);
}
