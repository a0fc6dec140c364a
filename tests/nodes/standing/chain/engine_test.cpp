#include "field/integers.h"
#include "formats/text/text_file.h"
#include "helpers/common.h"
#include "helpers/live_ledger.h"
#include "helpers/shared_data.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// A refusal names the right hash, so a test needs no encoder of its own to change a header.
Json with_field(const RpcClient& engine, Json payload, const std::string& key, const Json& value) {
  payload[0][key] = value;
  const Json refusal = engine.offer(payload);
  CHECK(refusal["status"] == "INVALID");
  CHECK(refusal["latestValidHash"].is_null());
  const std::string cause = refusal["validationError"];
  payload[0]["blockHash"] = cause.substr(cause.find("where ") + 6, 66);
  return payload;
}

}  // namespace

TEST_CASE("the Engine API judges each block, and only a fork choice moves the head") {
  const DrawnChain chain(9, 8);
  const DrawnChain other(7, 3);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder));
  const RpcClient& engine = *ledger.engine;
  CHECK(engine.call("engine_exchangeCapabilities", Json::array({Json::array()})).size() == 7);
  CHECK(engine.offer(chain.payload(1))["status"] == "SYNCING");
  CHECK(engine.choose(chain.hash(0))["status"] == "SYNCING");
  for (size_t i = 0; i < 7; ++i) engine.extend(chain.payload(i));

  const Json wrong = with_field(engine, chain.payload(7), "stateRoot", chain.hash(0));
  const Json child = with_field(engine, chain.payload(8), "parentHash", wrong[0]["blockHash"]);
  for (const Json& verdict :
       {engine.offer(wrong), engine.offer(child), engine.choose(child[0]["blockHash"])}) {
    CHECK(verdict["status"] == "INVALID");
    CHECK(verdict["latestValidHash"] == chain.hash(6));
  }
  check_contains(engine.offer(wrong)["validationError"], "invalid state_root");
  CHECK(engine.offer(chain.payload(7))["latestValidHash"] == chain.hash(7));
  check_contains(engine.offer(chain.payload(8))["validationError"], "balance");

  for (size_t i = 4; i < 7; ++i) CHECK(engine.offer(other.payload(i))["status"] == "VALID");
  CHECK(ledger.rpc->head() == chain.hash(6));
  CHECK(ledger.rpc->call("eth_getBlockByNumber", {"0x8", false}).is_null());
  CHECK(engine.choose(other.hash(6), chain.hash(5))["error"]["code"] == -38002);
  CHECK(ledger.rpc->head() == chain.hash(6));
  CHECK(engine.choose(other.hash(6), chain.hash(1))["status"] == "VALID");
  CHECK(ledger.rpc->call("eth_blockNumber") == "0x6");
  CHECK(ledger.rpc->call("eth_getBlockByNumber", {"0x4", false})["hash"] == other.hash(4));
  CHECK(ledger.rpc->call("eth_getBlockByNumber", {"safe", false})["hash"] == chain.hash(1));
  CHECK(ledger.status()["chain"]["reorganisations"][0]["depth"] == 4);

  CHECK(engine.call("engine_newPayloadV4",
                    {wrong[0], wrong[1], wrong[2], Json::array()})["error"]["code"] == -38005);
  CHECK(engine.offer({wrong[0], nullptr, wrong[2]})["error"]["code"] == -32602);
  CHECK(engine.offer({chain.payload(7)[0], {chain.hash(0)}, wrong[2]})["status"] == "INVALID");
  const Json state{{"headBlockHash", other.hash(5)},
                   {"safeBlockHash", kZeroHash},
                   {"finalizedBlockHash", kZeroHash}};
  CHECK(engine.call("engine_forkchoiceUpdatedV3",
                    {state, {{"timestamp", "0x1"}}})["error"]["code"] == -38003);

  // The referee goes through the same rounds, and so does the replay.
  const Outcome outcome = ledger.stop();
  CHECK_MESSAGE(outcome.code == 0, outcome.out);
  check_contains(outcome.out, "correctly (11 valid, 2 invalid, 0 unknown)");
  CHECK(ledger.result()["ledger"]["head"] == other.hash(5));
  const Json replay =
      test::interpol({"run", ledger.folder / "run/replay.json", "--engine", "sim", "--json"})
          .json();
  CHECK(replay["ledger"]["head"] == other.hash(5));
  CHECK(replay["ledger"]["valid_blocks"] == 11);
}

TEST_CASE("geth's 600 payloads are valid while one node lies and another is killed and restarted") {
  if (lacks_shared_data()) return;
  const Path data = shared_data() / "ethereum/geth-chain";
  LiveLedger ledger;
  ledger.start({{"nodes", 8},
                {"ledger", {{"rules", "evm"}, {"opening", {{"file", data / "genesis.json"}}}}},
                {"adversaries", {{{"nodes", {2}}, {"behavior", "corrupt"}, {"from_round", 50}}}}});
  const std::map<size_t, Words> orders{
      {100, {"kill", "3"}}, {130, {"restart", "3"}}, {300, {"kill", "3"}}, {450, {"restart", "3"}}};
  size_t count = 0;
  for (const Json& call : Json::parse(read_text(data / "newpayload.json.gz"))) {
    ledger.engine->extend(call["params"], call["method"]);
    if (orders.contains(++count)) CHECK(ledger.ctl(orders.at(count)).code == 0);
  }
  CHECK(count == 600);
  const Json state = Json::parse(read_text(data / "headstate.json.gz"));
  for (const auto& [address, account] : state["accounts"].items()) {
    const Json proof = ledger.rpc->call("eth_getProof", {address, Json::array()});
    CHECK(parse_integer(proof["balance"].get<std::string>()) ==
          parse_integer(account["balance"].get<std::string>()));
    CHECK(proof["storageHash"] == account["root"]);
    CHECK(proof["codeHash"] == account["codeHash"]);
  }
  const Json nodes = ledger.status()["nodes"];
  CHECK(nodes[2]["standing"] == "evicted");
  CHECK(nodes[3]["standing"] == "member");
  check_contains(ledger.stop().out,
                 "correctly (600 valid, 0 invalid, 0 unknown); node 2 was evicted");
}

TEST_CASE("live blocks are decided rightly beside every kind of cheater") {
  const DrawnChain chain(9, 8);
  for (const std::string behavior :
       {"adaptive", "bad-signature", "collude", "cover-up", "crash", "flood", "frame", "lazy",
        "malformed", "mutate", "silent", "stale", "twin", "unasked"}) {
    INFO(behavior);
    LiveLedger ledger;
    Json scenario = live_scenario(chain, ledger.folder);
    scenario["adversaries"] = {{{"nodes", {1}}, {"behavior", behavior}}};
    if (behavior == "frame") scenario["adversaries"][0]["victims"] = {2};
    ledger.start(scenario);
    for (size_t i = 0; i < 8; ++i) ledger.engine->extend(chain.payload(i));
    const Outcome outcome = ledger.stop();
    CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
    CHECK(outcome.err.find("interpol: ") == kNowhere);
  }
}

TEST_CASE("a standing ledger catches a node that covers up an injected transaction") {
  LiveLedger ledger;
  // Node 1 has the one bucket of accounts.
  ledger.start(Json::parse(R"({"nodes": 4, "adversaries": [{"nodes": [1], "behavior": "cover-up"}],
    "ledger": {"rules": "evm", "bucket": 1000, "inject": [{"block": 2, "kind": "overspend"}],
               "transactions": {"synthetic": {"accounts": 40, "blocks": 4, "per_block": 3}}}})"));
  REQUIRE(eventually([&] { return ledger.status()["round"] == 4; }));
  check_contains(ledger.stop().out, "(3 valid, 1 invalid, 0 unknown); node 1 was evicted");
}
