#include "nodes/standing/chain/block_state.h"
#include "nodes/standing/chain/methods.h"

namespace interpol {
namespace {

constexpr uint64_t kMostCallGas = 50'000'000;
constexpr size_t kMostProofKeys = 1024;
constexpr int kReverted = 3;

// Finds the block that a parameter names, as the chain was when the call began.
class BlockFinder {
 public:
  BlockFinder(const LiveChain& chain, const RpcCall& call)
      : chain_(chain), sight_(chain.sight(call.deadline)) {}

  const evm::Moment& moment() const { return *sight_.moment; }

  // Each of these two returns nothing for a block that does not exist.

  std::optional<evm::Hash> by_hash(const Json& value) const {
    const std::optional<evm::Hash> hash = hash_in(value);
    if (!hash) refuse("a block's hash is 0x and 64 hex digits");
    if (moment().find(*hash) != nullptr) return hash;
    if (!chain_.has_all_blocks(moment())) fail_as_old("that block is unknown, or too old");
    return std::nullopt;
  }

  std::optional<evm::Hash> by_number(const Json& value) const {
    const ForkChoice& choice = sight_.choice;
    for (const auto& [tag, hash] : {std::pair{"latest", choice.head},
                                    {"pending", choice.head},
                                    {"safe", choice.safe},
                                    {"finalized", choice.finalized}}) {
      if (value != tag) continue;
      if (hash == evm::Hash()) fail("{} block not found", tag);
      if (moment().find(hash) == nullptr) fail_as_old(fmt::format("the {} block is too old", tag));
      return hash;
    }
    const std::optional<uint64_t> number = value == "earliest" ? 0 : quantity_in(value);
    if (!number) refuse("a block is a number in hex such as \"0x1b\", or a tag such as \"latest\"");
    if (*number > choice.head_number) return std::nullopt;
    const evm::Kept* block = moment().ancestor(choice.head, *number);
    if (block == nullptr) fail_as_old(fmt::format("block {} is too old", *number));
    return block->hash;
  }

  /// Takes the forms of EIP-1898 too, and null for the head.
  evm::Hash for_state(const Json& value) const {
    if (value.contains("blockHash") && value.contains("blockNumber"))
      refuse("cannot specify both BlockHash and BlockNumber, choose one or the other");
    const Json name = value.is_object()
                          ? value.value("blockHash", value.value("blockNumber", Json()))
                      : value.is_null() ? Json("latest")
                                        : value;
    const bool is_hash = hash_in(name) || value.contains("blockHash");
    const std::optional<evm::Hash> block = is_hash ? by_hash(name) : by_number(name);
    if (!block) fail("header{} not found", is_hash ? " for hash" : "");
    if (value.contains("requireCanonical") && value["requireCanonical"] == true &&
        !moment().leads_to(*block, sight_.choice.head))
      fail("hash is not currently canonical");
    return *block;
  }

 private:
  [[noreturn]] static void fail_as_old(const std::string& what) {
    fail("{}: only the last 64 blocks and their states are held", what);
  }

  const LiveChain& chain_;
  LiveChain::Sight sight_;
};

// Returns the key as 32 bytes. Any shorter hex will do, with or without 0x.
std::string storage_key(const Json& value) {
  if (!value.is_string()) refuse("a storage key is a string of hex digits");
  std::string digits = lower_case(value.get<std::string>());
  if (digits.starts_with("0x")) digits.erase(0, 2);
  if (digits.size() > 64)
    refuse("storage key too long (want at most 32 bytes): {}", to_text(value));
  digits.insert(0, 64 - digits.size(), '0');
  if (!from_hex(digits)) refuse("invalid hex in storage key: {}", to_text(value));
  return "0x" + digits;
}

// A proof repeats a key of 32 bytes as it is, and a shorter one as a number.
std::string shown_key(const Json& value) {
  const std::string key = storage_key(value);
  const std::string given = lower_case(value.get<std::string>());
  if (given.size() - (given.starts_with("0x") ? 2 : 0) >= 63) return key;
  return "0x" + key.substr(std::min(key.find_first_not_of('0', 2), key.size() - 1));
}

std::string address_in(const Json& value) {
  std::string text = value.is_string() ? lower_case(value.get<std::string>()) : "";
  if (text.size() != 42 || !text.starts_with("0x") || !from_hex(text.substr(2)))
    refuse("an address is 0x and 40 hex digits");
  return text;
}

class Reads {
 public:
  Reads(LiveChain& chain, TableReader& table) : chain_(chain), table_(table) {}

  Json block(bool is_by_hash, const RpcCall& call) const {
    call.expect(2, 2);
    if (!call[1].is_boolean())
      refuse("argument 1 says whether to give whole transactions: true or false");
    const BlockFinder finder(chain_, call);
    const std::optional<evm::Hash> hash =
        is_by_hash ? finder.by_hash(call[0]) : finder.by_number(call[0]);
    if (!hash) return nullptr;
    const Bytes body = chain_.body(*hash);
    if (body.empty()) fail("the body of that block is not held");
    return EvmAnswer({{"show", {{"is_full", call[1]}}}}, body).json;
  }

  Json about_account(const char* question, const char* field, const RpcCall& call) const {
    call.expect(1, 2);
    const std::string address = address_in(call[0]);
    return state_for(call, 1).ask({{question, {{"address", address}}}})[field];
  }

  Json storage(const RpcCall& call) const {
    call.expect(2, 3);
    const Json slot{{"address", address_in(call[0])}, {"number", storage_key(call[1])}};
    return state_for(call, 2).ask({{"slot", slot}})["word"];
  }

  Json proof(const RpcCall& call) const {
    call.expect(2, 3);
    const std::string address = address_in(call[0]);
    const Json& keys = call[1];
    if (!keys.is_array() && !keys.is_null()) refuse("argument 1 is a list of storage keys");
    if (keys.size() > kMostProofKeys)
      refuse("too many storage keys requested (max {}, got {})", kMostProofKeys, keys.size());
    std::ranges::for_each(keys, storage_key);
    BlockState state = state_for(call, 2);
    Json proof = state.ask({{"account", {{"address", address}}}});
    proof.update({{"address", address},
                  {"accountProof", state.prove(proof["key"])},
                  {"storageProof", Json::array()}});
    proof.erase("key");
    for (const Json& key : keys) {
      const Json slot = state.ask({{"slot", {{"address", address}, {"number", storage_key(key)}}}});
      proof["storageProof"].push_back(
          {{"key", shown_key(key)}, {"value", slot["value"]}, {"proof", state.prove(slot["key"])}});
    }
    return proof;
  }

  Json run(const RpcCall& call) const {
    call.expect(1, 4);
    if (!call[3].empty()) refuse("block overrides are not supported");
    const BlockFinder finder(chain_, call);
    const evm::Hash block = finder.for_state(call[1]);
    const Json question{
        {"setup", chain_.opening.setup},
        {"block", hex_of(block)},
        {"call", {{"request", call[0]}, {"overrides", call[2]}, {"most_gas", kMostCallGas}}}};
    const Json outcome =
        BlockState(table_, block, call.deadline).ask({{"call", question}}, finder.moment().memory);
    if (outcome.contains("failed")) fail("{}", outcome["failed"].get<std::string>());
    if (outcome.contains("reverted"))
      throw RpcError(kReverted, outcome["reverted"]["message"], outcome["reverted"]["data"]);
    return outcome["returned"];
  }

  Json syncing(const RpcCall& call) const {
    const uint64_t head = chain_.sight(call.deadline).choice.head_number;
    // A follower is always one block behind for a moment.
    if (!chain_.has_own_rounds_left() && head + 1 >= chain_.highest_block) return false;
    return {{"startingBlock", quantity_of(std::min(head, chain_.opening.block_numbers.front()))},
            {"currentBlock", quantity_of(head)},
            {"highestBlock", quantity_of(chain_.highest_block)}};
  }

 private:
  BlockState state_for(const RpcCall& call, size_t index) const {
    return {table_, BlockFinder(chain_, call).for_state(call[index]), call.deadline};
  }

  LiveChain& chain_;
  TableReader& table_;
};

}  // namespace

RpcMethods reading_methods(LiveChain& chain, TableReader& table) {
  const Reads reads(chain, table);
  const auto constant = [](const std::string& text) {
    return [text](const RpcCall& /*call*/) { return Json(text); };
  };
  const auto head_number = [&chain](const RpcCall& call) {
    return Json(quantity_of(chain.sight(call.deadline).choice.head_number));
  };
  return {{"web3_clientVersion", constant("interpol")},
          {"net_version", constant(std::to_string(chain.chain_id))},
          {"eth_chainId", constant(quantity_of(chain.chain_id))},
          {"eth_syncing", std::bind_front(&Reads::syncing, reads)},
          {"eth_blockNumber", head_number},
          {"eth_getBlockByNumber", std::bind_front(&Reads::block, reads, false)},
          {"eth_getBlockByHash", std::bind_front(&Reads::block, reads, true)},
          {"eth_getBalance", std::bind_front(&Reads::about_account, reads, "account", "balance")},
          {"eth_getTransactionCount",
           std::bind_front(&Reads::about_account, reads, "account", "nonce")},
          {"eth_getCode", std::bind_front(&Reads::about_account, reads, "code", "code")},
          {"eth_getStorageAt", std::bind_front(&Reads::storage, reads)},
          {"eth_getProof", std::bind_front(&Reads::proof, reads)},
          {"eth_call", std::bind_front(&Reads::run, reads)}};
}

}  // namespace interpol
