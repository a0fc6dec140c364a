// Each figure is the one in the EIP that is named beside it.
#include "helpers/common.h"
#include "ledger/full_node.h"
#include "ledger/settlement.h"

using namespace interpol;

namespace {

// Mainnet's first block of each fork.
constexpr uint64_t kBerlinBlock = 12'244'000;
constexpr uint64_t kLondonBlock = 12'965'000;
constexpr uint64_t kShanghaiBlock = 17'034'870;
constexpr uint64_t kCancunBlock = 19'426'587;
constexpr uint64_t kPragueBlock = 22'431'084;
constexpr uint64_t kOsakaBlock = 23'935'694;
constexpr uint64_t kBpo1Block = 23'975'778;
constexpr uint64_t kBpo2Block = 24'179'383;

using Change = std::function<void(Block&, Transaction&, Details&)>;

// Of a block of `count` payments, each of which has been changed. The referee and a table's node
// must agree on it.
std::string decision(uint64_t number, const Change& change, uint64_t count = 1) {
  Block block;
  block.number = number;
  for (uint64_t i = 0; i < count; ++i) {
    Transaction transaction{number, i, i, {1}, {2}, 1, {5}};
    Details details;
    details.gas_limit = Integer(1'000'000);
    change(block, transaction, details);
    block.transactions.push_back(transaction);
    block.details.push_back(details);
  }
  const Rules rules{Rules::Kind::kEthereum, {}};
  const Accounts opening{{{1}, {NTL::power2_ZZ(100), {}}}};
  std::map<Address, AccountRecord> table{{{1}, AccountRecord::of({1}, opening.at({1}))}};
  std::string decided = format_decision(FullNode(opening).apply(rules, block));
  CHECK(
      decided ==
      format_decision(Settlement(rules, block).apply([&](const Address& address) -> AccountRecord& {
        return table[address];
      })));
  return decided;
}

Change of_type(uint64_t type, size_t blobs = 1) {
  return [=](Block& block, Transaction&, Details& details) {
    if (block.number < kLondonBlock) block.header.time = 1'600'000'000;
    details.type = type;
    if (type == kBlobType) details.blob_hashes = Bytes(32 * blobs, 1);
    if (type == kAuthorizingType) details.authorizations.emplace_back();
  };
}

}  // namespace

TEST_CASE("each type is valid from its own fork on") {
  uint64_t type = 0;
  for (const uint64_t first : {kBerlinBlock, kLondonBlock, kCancunBlock, kPragueBlock}) {
    CHECK(decision(first, of_type(++type)) == "valid");
    CHECK(decision(first - 1, of_type(type)) == "invalid 0:type");
  }
}

TEST_CASE("blobs are limited in a block, and from Osaka in a transaction") {
  // EIP-4844, 7691 and 7892.
  for (const auto& [number, most] : {std::pair<uint64_t, uint64_t>{kPragueBlock - 1, 6},
                                     {kPragueBlock, 9},
                                     {kBpo1Block - 1, 9},
                                     {kBpo1Block, 15},
                                     {kBpo2Block, 21}})
    CHECK(decision(number, of_type(kBlobType), most + 1) == fmt::format("invalid {}:blobs", most));
  // EIP-7594.
  CHECK(decision(kOsakaBlock - 1, of_type(kBlobType, 7)) == "valid");
  CHECK(decision(kOsakaBlock, of_type(kBlobType, 6)) == "valid");
  CHECK(decision(kOsakaBlock, of_type(kBlobType, 7)) == "invalid 0:blobs");
}

TEST_CASE("only the first three types can make a contract, and its code has a limit") {
  const auto creation = [](uint64_t type, size_t bytes) -> Change {
    return [=](Block& block, Transaction& transaction, Details& details) {
      of_type(type)(block, transaction, details);
      transaction.has_recipient = 0;
      details.input.resize(bytes);
    };
  };
  CHECK(decision(kPragueBlock, creation(kBlobType, 0)) == "invalid 0:blobs");
  CHECK(decision(kPragueBlock, creation(kAuthorizingType, 0)) == "invalid 0:authorizations");
  // EIP-3860.
  CHECK(decision(kShanghaiBlock, creation(2, 49'152)) == "valid");
  CHECK(decision(kShanghaiBlock, creation(2, 49'153)) == "invalid 0:initcode");
  CHECK(decision(kShanghaiBlock - 1, creation(2, 49'153)) == "valid");
}

TEST_CASE("gas is limited by the cap, by what the block has left, and by the transaction's own") {
  const auto with_gas = [](long limit, uint64_t of_block, long used = 0) -> Change {
    return [=](Block& block, Transaction&, Details& details) {
      block.header.gas_limit = of_block;
      details.gas_limit = Integer(limit);
      if (used > 0) details.gas_used = Integer(used);
    };
  };
  // EIP-7825.
  CHECK(decision(kOsakaBlock, with_gas(16'777'216, 60'000'000)) == "valid");
  CHECK(decision(kOsakaBlock, with_gas(16'777'217, 60'000'000)) == "invalid 0:gas");
  CHECK(decision(kOsakaBlock - 1, with_gas(16'777'217, 60'000'000)) == "valid");
  for (const uint64_t number : {uint64_t{1}, kOsakaBlock}) {
    CHECK(decision(number, with_gas(21'000, 42'000), 2) == "valid");
    CHECK(decision(number, with_gas(21'000, 41'999), 2) == "invalid 1:gas");
  }
  CHECK(decision(kOsakaBlock, with_gas(50'000, 80'000, 30'000), 2) == "valid");
  CHECK(decision(kOsakaBlock, with_gas(50'000, 80'000, 30'001), 2) == "invalid 1:gas");
  CHECK(decision(kOsakaBlock, with_gas(50'000, 80'000, 50'001)) == "invalid 0:gas");
  CHECK(decision(kOsakaBlock, with_gas(20'999, 80'000)) == "invalid 0:fee");
}
