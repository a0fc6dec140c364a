#include <thread>

#include "helpers/common.h"
#include "helpers/live_ledger.h"
#include "helpers/shared_data.h"
#include "ledger/ethereum_signing.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Bytes bytes_in(const Json& hex) {
  std::string digits = hex.get<std::string>().substr(2);
  return from_hex(std::string(digits.size() % 2, '0') + digits).value();
}

// Follows a proof from the root along the hash of `name`, as the Yellow Paper has it. Returns the
// leaf's value, or nothing if the proof shows that there is none.
Bytes proven_value(const Json& proof, const Json& root, const Bytes& name) {
  const std::string whole_path = to_hex(keccak(name));
  std::string_view path = whole_path;
  Bytes next = bytes_in(root);
  for (auto node = proof.begin(); !next.empty();) {
    const bool is_hash = next.size() == 32;
    if (is_hash) REQUIRE(node != proof.end());
    const Bytes encoded = is_hash ? bytes_in(*node++) : next;
    if (is_hash) REQUIRE(owned(keccak(encoded)) == next);
    const std::vector<RlpItem> items = rlp_items(rlp_items(encoded).front().content);
    const std::string nibbles = to_hex(items[0].content);
    const std::string own = items.size() == 2 ? nibbles.substr(nibbles[0] % 2 == 1 ? 1 : 2)
                                              : std::string(path.substr(0, 1));
    if (!path.starts_with(own)) return {};
    const RlpItem& child = items[items.size() == 2 ? 1 : std::stoul(own, nullptr, 16)];
    if ((path = path.substr(own.size())).empty()) return owned(child.content);
    next = owned(child.whole[0] >= 0xc0 ? child.whole : child.content);
  }
  return {};
}

bool is_same_number(ByteSpan big_endian, const Json& quantity) {
  return quantity == "0x0" ? big_endian.empty() : owned(big_endian) == bytes_in(quantity);
}

// Each way to read an account and its tokens must agree with the block's state root.
void check_against_root(const RpcClient& rpc, const Json& block, const std::string& address) {
  const Json& at = block["hash"];
  const Json account = rpc.call("eth_getProof", {address, Json::array(), at});
  INFO(block["number"], account);
  const Bytes leaf =
      proven_value(account.at("accountProof"), block["stateRoot"], bytes_in(address));
  const auto fields =
      leaf.empty() ? std::vector<RlpItem>(2) : rlp_items(rlp_items(leaf)[0].content);
  CHECK(is_same_number(fields[0].content, rpc.call("eth_getTransactionCount", {address, at})));
  CHECK(is_same_number(fields[1].content, rpc.call("eth_getBalance", {address, at})));

  const std::string slot = "0x" + std::string(24, '0') + address.substr(2);
  const Json token = rpc.call("eth_getProof", {kDrawnToken, {slot}, at});
  const Bytes contract =
      proven_value(token.at("accountProof"), block["stateRoot"], bytes_in(kDrawnToken));
  CHECK(hex_of(rlp_items(rlp_items(contract)[0].content)[2].content) ==
        token["storageHash"].get<std::string>());
  const Bytes stored =
      proven_value(token["storageProof"][0]["proof"], token["storageHash"], bytes_in(slot));
  Bytes word = stored.empty() ? Bytes() : owned(rlp_items(stored)[0].content);
  word.insert(word.begin(), 32 - word.size(), 0);
  CHECK(rpc.call("eth_getStorageAt", {kDrawnToken, slot, at}) == hex_of(word));
  // The token's code is replaced by code that returns the slot which the input names.
  const Json reader{{kDrawnToken, {{"code", "0x5f35545f5260205ff3"}}}};
  CHECK(rpc.call("eth_call", {{{"to", kDrawnToken}, {"input", slot}}, at, reader}) == hex_of(word));
}

std::string error_of(const Json& reply) {
  return reply.contains("error") ? reply["error"]["message"] : "no error";
}

}  // namespace

TEST_CASE(
    "each of the last 64 states, on any branch, agrees with its root while a node lies and blocks "
    "come") {
  const DrawnChain chain(131, 130, 3, 300);
  const DrawnChain other(78, 75, 3, 300);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder));
  const RpcClient& rpc = *ledger.rpc;
  for (size_t i = 0; i < 80; ++i) ledger.engine->extend(chain.payload(i));
  for (const size_t i : {76, 77})
    CHECK(ledger.engine->offer(other.payload(i))["status"] == "VALID");
  ledger.ctl({"cheat", "1", "corrupt"});
  const auto check_block = [&](const DrawnChain& branch, size_t index) {
    for (const size_t from : {index, size_t{79}})
      check_against_root(rpc, branch.block(index),
                         chain.block(from, true)["transactions"][0]["from"]);
    check_against_root(rpc, branch.block(index), "0x" + std::string(40, '7'));
  };
  for (const size_t index : {16, 40, 78, 79}) check_block(chain, index);
  check_block(other, 77);
  const Json aside{{"blockHash", other.hash(77)}, {"requireCanonical", true}};
  check_contains(error_of(rpc.call("eth_getBalance", {kDrawnToken, aside})),
                 "not currently canonical");

  for (const Json& old : {Json("0x1"), Json("earliest"), Json(chain.hash(0))})
    check_contains(error_of(rpc.call("eth_getBalance", {kDrawnToken, old})), "too old");
  check_contains(error_of(rpc.call("eth_getBlockByNumber", {"0x1", false})), "too old");
  check_contains(error_of(rpc.call("eth_getBalance", {kDrawnToken, "0x51"})), "header not found");

  std::atomic<bool> has_all = false;
  const std::jthread feeder([&] {
    for (size_t i = 80; i < 130; ++i) ledger.engine->extend(chain.payload(i));
    has_all = true;
  });
  while (!has_all) check_block(chain, 75);
  CHECK(ledger.status()["nodes"][1]["standing"] == "evicted");
}

TEST_CASE("newcomers in every seat serve reads with no further block") {
  const DrawnChain chain(3, 2, 3, 300);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder));
  ledger.engine->extend(chain.payload(0));
  for (const char* node : {"0", "1", "2", "3", "0"})
    REQUIRE(eventually([&] { return ledger.ctl({"replace", node}).code == 0; }));
  for (const char digit : std::string("0123456789"))
    check_against_root(*ledger.rpc, chain.block(0), "0x" + std::string(40, digit));
  CHECK(ledger.stop().code == 0);
}

TEST_CASE("what a witness does not open is an error, and never zero") {
  if (lacks_shared_data()) return;
  const Path data = shared_data() / "ethereum/witnesses";
  LiveLedger ledger;
  ledger.start({{"nodes", 4},
                {"referee", false},
                {"ledger",
                 {{"rules", "evm"},
                  {"transactions", data / "24628607.block.json.gz"},
                  {"opening", {{"file", data / "24628607.witness.json.gz"}}}}}});
  REQUIRE(eventually([&] { return ledger.rpc->call("eth_syncing") == false; }));
  const Json miner = ledger.rpc->call("eth_getBlockByNumber", {"latest", false})["miner"];
  CHECK(ledger.rpc->call("eth_getBalance", Json::array({miner})).is_string());
  const std::string hidden = "0x" + std::string(40, '7');
  for (const auto& [method, params] :
       std::map<std::string, Json>{{"eth_getBalance", {hidden}},
                                   {"eth_getTransactionCount", {hidden}},
                                   {"eth_getCode", {hidden}},
                                   {"eth_getStorageAt", {hidden, "0x0"}},
                                   {"eth_getProof", {hidden, Json::array()}},
                                   {"eth_call", Json::array({{{"to", hidden}, {"from", miner}}})}})
    check_contains(error_of(ledger.rpc->call(method, params)), "does not hold");
}

TEST_CASE("the cases of Ethereum's JSON-RPC suite get exactly their replies") {
  if (lacks_shared_data()) return;
  const Path suite = shared_data() / "ethereum/rpc-suite";
  LiveLedger ledger;
  ledger.start({{"nodes", 4},
                {"ledger",
                 {{"rules", "evm"},
                  {"transactions", suite / "chain.rlp"},
                  {"opening", {{"file", suite / "genesis.json"}}}}}});
  REQUIRE(eventually([&] { return ledger.rpc->call("eth_syncing") == false; }));
  CHECK(ledger.engine->send(
            read_json(suite / "headfcu.json"))["result"]["payloadStatus"]["status"] == "VALID");
  size_t cases = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(suite)) {
    const std::string text = entry.path().extension() == ".io" ? content_of(entry.path()) : "";
    Json request;
    for (const std::string_view line : split(text, '\n')) {
      if (line.starts_with(">>")) request = Json::parse(line.substr(2));
      if (!line.starts_with("<<")) continue;
      CHECK(ledger.rpc->send(request) == Json::parse(line.substr(2)));
      CHECK(ledger.engine->send(request) == Json::parse(line.substr(2)));
      ++cases;
    }
  }
  CHECK(cases >= 22);
}
