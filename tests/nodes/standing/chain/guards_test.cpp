#include "helpers/common.h"
#include "helpers/live_ledger.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("the ports refuse strangers, web pages, orders and all that is past a limit") {
  const DrawnChain chain(2, 1);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder));
  const std::string request = R"({"jsonrpc": "2.0", "id": 1, "method": "eth_chainId"})";
  const std::string host = "Host: localhost:8545\r\n";
  const auto status_with = [&](const std::string& token) {
    return RpcClient(ledger.engine_address)
        .post(request, host + "Authorization: Bearer " + token + "\r\n")
        .status;
  };
  const int64_t now = std::time(nullptr);
  CHECK(status_with(jwt({{"iat", now - 30}})) == 200);
  CHECK(RpcClient(ledger.engine_address).post(request, host).status == 401);
  for (const std::string& token :
       {jwt({{"iat", now - 90}}), jwt({{"iat", now + 90}}), jwt(Json::object()),
        jwt({{"iat", "now"}}), jwt({{"iat", now}, {"exp", now - 5}}),
        jwt({{"iat", now}}, std::string(32, 'x')), jwt({{"iat", now}}, kJwtSecret, "none"),
        std::string("a.b.c"), std::string("..")})
    CHECK(status_with(token) == 401);

  const auto post = [&](const std::string& body, const std::string& headers) {
    return RpcClient(ledger.rpc_address).post(body, headers);
  };
  CHECK(post(request, host).status == 200);
  CHECK(post(request, host + "Origin: http://other.invalid\r\n").status == 403);
  CHECK(post(request, "Host: rebound.invalid:8545\r\n").status == 403);
  CHECK(post(request, host + "Content-Type: text/plain\r\n").status == 415);
  CHECK(post(request + std::string(3 << 20, ' '), host).status == 413);
  check_contains(post("{", host).body, "-32700");
  check_contains(post(std::string(100'000, '['), host).body, "nests deeper");
  check_contains(post("[1]", host).body, "-32600");
  CHECK(post(R"({"jsonrpc": "2.0", "method": "eth_chainId"})", host).body.empty());
  const RpcClient& rpc = *ledger.rpc;
  CHECK(rpc.send(std::vector(100, Json::parse(request))).size() == 100);
  CHECK(rpc.send(std::vector(101, Json::parse(request)))["error"]["code"] == -32600);
  CHECK(rpc.offer(chain.payload(0))["error"]["code"] == -32601);
  CHECK(rpc.choose(chain.hash(0))["error"]["code"] == -32601);

  // This code returns the gas that is left, and the next loops for ever.
  const Json gas =
      rpc.call("eth_call", {{{"input", "0x5a5f5260205ff3"}, {"gas", "0xffffffffff"}}, "latest"});
  CHECK(std::stoull(gas.get<std::string>(), nullptr, 16) / 100'000 == 499);
  CHECK(rpc.call("eth_call", {{{"input", "0x5b5f56"}}, "latest"})["error"]["message"] ==
        "out of gas");

  // No parameter of any kind may end the front.
  const Json odd{nullptr,
                 true,
                 -1,
                 1e300,
                 "",
                 "0x",
                 "0xzz",
                 "latest",
                 kDrawnToken,
                 chain.hash(0),
                 Json::array(),
                 Json::array({1}),
                 Json::object(),
                 {{"blockHash", 1}},
                 {{"blockNumber", Json::array()}},
                 {{kDrawnToken, {{"state", Json::object()}}}}};
  for (const char* method :
       {"eth_getBlockByNumber", "eth_getBlockByHash", "eth_getBalance", "eth_getCode",
        "eth_getStorageAt", "eth_getProof", "eth_call", "engine_newPayloadV1",
        "engine_newPayloadV3", "engine_forkchoiceUpdatedV1"}) {
    for (const Json& first : odd) {
      Json batch;
      for (const Json& other : odd) {
        for (const Json& params : {Json::array({first}), Json::array({first, other}),
                                   Json::array({first, nullptr, other})})
          batch.push_back({{"id", 1}, {"method", method}, {"params", params}});
      }
      CHECK(ledger.engine->send(batch).size() == batch.size());
    }
  }
  CHECK(ledger.stop().code == 0);
}

TEST_CASE("options that do not suit a ledger are refused before any folder is made") {
  const Folder folder;
  const std::string live = folder.write("s.json", live_scenario(DrawnChain(1, 0), folder).dump());
  const auto refusal = [&](const Words& words) {
    const Outcome outcome = test::interpol(words + Words{"--out", folder / "run"});
    CHECK(outcome.code == 2);
    CHECK_FALSE(is_present(folder / "run"));
    return outcome.err;
  };
  check_contains(refusal({"up", live}), "--engine-api or --follow");
  check_contains(refusal({"run", live}), "\"transactions\" is missing");
  check_contains(refusal({"up", example("honest"), "--http", ":0"}), "\"rules\": \"evm\"");
  check_contains(refusal({"up", live, "--set", "protocol=replicate", "--http", ":0"}), "coded");
  check_contains(refusal({"up", live, "--engine-api", ":0", "--follow", "http://127.0.0.1:1"}),
                 "not both");
  check_contains(
      refusal({"up", live, "--engine-api", ":0", "--jwt-secret", folder.write("jwt", "abc")}),
      "64 hex digits");
  check_contains(refusal({"up", live, "--resume"}), "nothing to resume");
  const std::string bad_url = refusal({"up", live, "--follow", "wss://127.0.0.1/private-key"});
  check_contains(bad_url, "http://");
  CHECK(bad_url.find("private-key") == kNowhere);
  const Json presumed{
      {"rules", "evm"},
      {"transactions", kSource / "scenarios/data/token/blocks.jsonl"},
      {"opening",
       {{"file",
         folder.write("alloc",
                      R"({"0x00000000000000000000000000000000000000aa": {"balance": 1}})")}}}};
  check_contains(refusal({"up", live, "--set", "ledger=" + presumed.dump(), "--http", ":0"}),
                 "presumed");
}
