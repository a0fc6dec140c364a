// These use public data sets, and skip when those are absent.
#include <ranges>

#include "field/integers.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"
#include "helpers/evm.h"
#include "helpers/shared_data.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Json read_packed_json(const Path& path) { return Json::parse(read_text(path)); }

std::string decimal(const Json& number) {
  return to_decimal(parse_integer(number.get<std::string>()));
}

Json addresses_in(const Json& accounts) {
  Json list = Json::array();
  for (const auto& entry : accounts.items()) list.push_back(entry.key());
  return list;
}

void check_fixture(const Path& file, const std::string& name, const Json& test) {
  INFO(name);
  const Json after = test.value("postState", Json::object());
  const Simulation simulation(evm_scenario({{"transactions", file},
                                            {"fixture", name},
                                            {"watch", addresses_in(after)},
                                            {"hints", "none"},
                                            {"bucket", 2}}),
                              {"referee=false"});
  const Json ledger = ledger_of(simulation);
  for (size_t i = 0; i < test["blocks"].size(); ++i) {
    const std::string exception = test["blocks"][i].value("expectException", "");
    const std::string decision = simulation.judgement.agreed[i].text();
    if (exception.empty() || exception == "BlockException.INVALID_STATE_ROOT") {
      CHECK(decision == (exception.empty() ? "valid" : "invalid state_root"));
    } else {
      CHECK(decision.starts_with("invalid "));
    }
  }
  CHECK(ledger["head"] == test["lastblockhash"]);
  CHECK(ledger["unchecked"] == Json{"blob_data", "consensus"});
  for (const auto& [address, account] : after.items())
    CHECK(ledger["balances"][address] == decimal(account["balance"]));
}

// The replies of `debug_getRawBlock`, with one bit changed in the last block's state root.
std::string with_wrong_root(std::string replies) {
  const size_t last = replies.rfind("\"0xf9");
  // Before the root come two lists' headings, two hashes, the miner and the root's own length.
  char& digit = replies.at(last + 3 + size_t{2} * (3 + 3 + 33 + 33 + 21 + 1));
  digit = fmt::format("{:x}", std::stoi(std::string(1, digit), nullptr, 16) ^ 1).front();
  return replies;
}

void check_witnessed(const std::string& blocks, const std::string& opening, size_t count) {
  const Folder folder;
  const std::string scenario =
      evm_scenario(folder.write("blocks", blocks), folder.write("opening", opening));
  const Outcome outcome = run_text(
      scenario,
      {"--set", "nodes=8", "--set", "referee=false", "--set", "timeout_ms=500", "--set",
       R"(adversaries=[{"nodes": 1, "behavior": "corrupt"}, {"nodes": 3, "behavior": "silent"}])"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  CHECK(outcome.json()["outputs"] == Json(Names(count, "valid")));
  CHECK(outcome.json()["ledger"]["unchecked"] == Json{"blob_data", "consensus"});

  Outputs right(count, "valid");
  right.back() = "invalid state_root";
  CHECK(
      Simulation(scenario, {"ledger.transactions=" + folder.write("wrong", with_wrong_root(blocks)),
                            "ledger.hints=none", "ledger.padding=20000"})
          .judgement.agreed == right);
}

}  // namespace

TEST_CASE(
    "mainnet's blocks are valid beside a liar and a silent node, and not once they are changed") {
  if (lacks_shared_data()) return;
  const std::set<Path> blocks(
      std::filesystem::directory_iterator(shared_data() / "ethereum/mainnet"), {});
  for (const Path& given : blocks | std::views::take(seeds(static_cast<int>(blocks.size())))) {
    INFO(given.string());
    const Json block = read_packed_json(given / "block.json.gz");
    const Json balances = read_packed_json(given / "balances.json.gz");
    Json scenario = Json::parse(evm_scenario(given / "block.json.gz", given / "prestate.json.gz"));
    if (is_present(given / "block-hashes.json")) {
      // The other block that reads a hash reads its parent's, which its header has.
      if (given.filename() == "19932703")
        CHECK(Simulation(scenario.dump()).judgement.agreed[0] == "unknown block_hash 19932700");
      scenario["ledger"]["block_hashes"] = given / "block-hashes.json";
    }
    const Folder folder;
    const auto decision_with = [&](const std::string& key, const Json& content) {
      const std::string file = folder.write(std::to_string(content.dump().size()), content.dump());
      return Simulation(scenario.dump(), {key + "=" + file, "nodes=1"}).judgement.agreed[0].text();
    };
    Json changed = block;
    changed["transactions"].erase(3);
    CHECK(decision_with("ledger.transactions", changed) == "invalid transactions_root");
    changed = block;
    changed["miner"] = "0x" + std::string(40, '1');
    CHECK(decision_with("ledger.transactions", changed) == "invalid hash");
    changed = read_packed_json(given / "prestate.json.gz");
    for (Json& account : changed) account.erase("code");
    check_contains(decision_with("ledger.opening.file", changed), "invalid ");

    scenario["nodes"] = 8;
    scenario["timeout_ms"] = 500;
    scenario["ledger"]["watch"] = addresses_in(balances);
    scenario["adversaries"] = Json::parse(
        R"([{"nodes": [1], "behavior": "corrupt"}, {"nodes": [3], "behavior": "silent"}])");
    for (const char* hints : {"exact", "none", "wrong"}) {
      scenario["ledger"]["hints"] = hints;
      const Outcome outcome = run_text(scenario.dump());
      REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
      const Json ledger = outcome.json()["ledger"];
      CHECK(ledger["presumed_valid_blocks"] == 1);
      CHECK(ledger["gas_used"].dump() == decimal(block["gasUsed"]));
      CHECK(ledger["balances"] == balances);
    }
  }
}

TEST_CASE("with no referee, each blockchain test gets its decisions, its head and its balances") {
  if (lacks_shared_data()) return;
  size_t checked = 0;
  for (const char* folder : {"ethereum/fixtures", "ethereum/side-chains"}) {
    for (const Path& file : std::filesystem::recursive_directory_iterator(shared_data() / folder)) {
      const Json tests = file.extension() == ".gz" ? read_packed_json(file) : Json::object();
      for (const auto& [name, test] : tests.items()) {
        if (checked++ % stride() == 0) check_fixture(file, name, test);
      }
    }
  }
  CHECK(checked == 456 + 27);
}

TEST_CASE("witnesses give real roots beside a liar and a silent node, and a wrong bit is found") {
  if (lacks_shared_data()) return;
  const Path geth = shared_data() / "ethereum/geth-chain";
  check_witnessed(read_text(geth / "last-five.blocks.jsonl.gz"),
                  to_text(Json{{"config", read_json(geth / "genesis.json")["config"]},
                               {"alloc", Json::object()}}) +
                      "\n" + read_text(geth / "last-five.witnesses.jsonl.gz"),
                  5);
  const auto both = [](const char* kind) {
    const Path folder = shared_data() / "ethereum/witnesses";
    return Names{read_text(folder / fmt::format("24628607.{}.json.gz", kind)),
                 read_text(folder / fmt::format("24628608.{}.json.gz", kind))};
  };
  const Names blocks = both("block");
  const Names witnesses = both("witness");
  check_witnessed(join(blocks, ""), join(witnesses, ""), 2);
  for (size_t i = 0; i < 2 && stride() == 1; ++i) check_witnessed(blocks[i], witnesses[i], 1);
}

TEST_CASE("a witness that lacks a node, or is another block's, makes its block unknown") {
  if (lacks_shared_data()) return;
  const Path geth = shared_data() / "ethereum/geth-chain";
  const auto line_of = [&](const char* name, size_t index) {
    std::vector<Json> replies;
    for_each_json(read_text(geth / name),
                  [&](const Json& reply) { replies.push_back(reply["result"]); });
    return replies.at(index);
  };
  const Folder folder;
  const std::string block = folder.write("block", to_text(line_of("last-five.blocks.jsonl.gz", 0)));
  const auto decision_with = [&](const Json& witness) {
    const std::string opening =
        folder.write("opening", content_of(geth / "genesis.json") + to_text(witness));
    return Simulation(evm_scenario(block, opening), {"ledger.padding=3000", "ledger.bucket=2"})
        .judgement.agreed[0]
        .text();
  };
  const Json whole = line_of("last-five.witnesses.jsonl.gz", 0);
  CHECK(decision_with(whole) == "valid");
  CHECK(decision_with(Json::array({{{"result", whole}}})) == "valid");
  CHECK(decision_with(line_of("last-five.witnesses.jsonl.gz", 2)) == "unknown state");
  for (const char* key : {"state", "codes"}) {
    for (size_t i = 0; i < whole[key].size(); i += stride()) {
      Json less = whole;
      less[key].erase(i);
      const std::string decision = decision_with(less);
      CHECK_MESSAGE(
          decision.starts_with(key == std::string("state") ? "unknown state" : "unknown code"), key,
          " ", i, ": ", decision);
    }
  }
}

TEST_CASE("geth's chain of 600 blocks ends at its state root and its balances") {
  if (lacks_shared_data()) return;
  const Path given = shared_data() / "ethereum/geth-chain";
  const Json accounts = read_packed_json(given / "headstate.json.gz")["accounts"];
  const Json ledger =
      ledger_of(Simulation(evm_scenario(given / "chain.rlp.gz", given / "genesis.json"),
                           {"ledger.watch=" + addresses_in(accounts).dump()}));
  CHECK(ledger["valid_blocks"] == 600);
  CHECK(ledger["state_root"] == "matches");
  for (const auto& [address, account] : accounts.items())
    CHECK(ledger["balances"][lower_case(address)] == account["balance"]);
}

TEST_CASE("the chain of Ethereum's RPC suite, with every fork, is valid beside a liar") {
  if (lacks_shared_data()) return;
  const Path given = shared_data() / "ethereum/rpc-suite";
  const Outcome outcome = run_text(
      evm_scenario(given / "chain.rlp", given / "genesis.json"),
      {"--set", "nodes=8", "--set", R"(adversaries=[{"nodes": [1], "behavior": "corrupt"}])"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  const Json result = outcome.json();
  CHECK(result["outputs"] == Json(Names(54, "valid")));
  CHECK(result["ledger"]["state_root"] == "matches");
  CHECK(result["ledger"]["unchecked"] == Json{"blob_data", "consensus"});
  check_contains(result["verdict"], "node 1 was evicted");
}
