// These use public data sets, and skip when those are absent.
#include <ranges>

#include "field/integers.h"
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

bool reorganises(const Json& test) {
  Json head = test["genesisBlockHeader"]["hash"];
  for (const Json& block : test["blocks"]) {
    if (block.contains("blockHeader") &&
        std::exchange(head, block["blockHeader"]["hash"]) != block["blockHeader"]["parentHash"])
      return true;
  }
  return false;
}

void check_fixture(const Path& file, const std::string& name, const Json& test) {
  INFO(name);
  const Json after = test.value("postState", Json::object());
  const Json ledger = ledger_of(Simulation(evm_scenario({{"transactions", file},
                                                         {"fixture", name},
                                                         {"watch", addresses_in(after)},
                                                         {"hints", "none"},
                                                         {"bucket", 2}})));
  for (size_t i = 0; i < test["blocks"].size(); ++i) {
    const std::string exception = test["blocks"][i].value("expectException", "");
    const Json& block = ledger["blocks"][i];
    if (exception.empty() || exception == "BlockException.INVALID_STATE_ROOT") {
      CHECK(block["decision"] == "valid");
      CHECK(block["state_root"] == (exception.empty() ? "matches" : "differs"));
    } else {
      check_contains(block["decision"], "invalid ");
    }
  }
  if (ledger["state_root"] == "differs") return;
  for (const auto& [address, account] : after.items())
    CHECK(ledger["balances"][address] == decimal(account["balance"]));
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

TEST_CASE(
    "each blockchain test that does not reorganise gets its decisions, its roots and its "
    "balances") {
  if (lacks_shared_data()) return;
  size_t checked = 0;
  for (const Path& file :
       std::filesystem::recursive_directory_iterator(shared_data() / "ethereum/fixtures")) {
    const Json tests = file.extension() == ".gz" ? read_packed_json(file) : Json::object();
    for (const auto& [name, test] : tests.items()) {
      if (reorganises(test)) continue;
      if (checked++ % stride() == 0) check_fixture(file, name, test);
    }
  }
  CHECK(checked == 452);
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
  check_contains(result["verdict"], "node 1 was evicted");
}
