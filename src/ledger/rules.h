#pragma once

#include "ledger/block.h"

namespace interpol {

/// When each change that matters to us took effect. The defaults are mainnet's. Plain bytes, so
/// that it can be stored as it is in memory.
struct Forks {
  static constexpr uint64_t kNever = UINT64_MAX;

  /// The divisor of the excess in the blob price, from a time on.
  struct BlobEra {
    uint64_t time = kNever;
    uint64_t divisor = 1;
  };

  /// Zero if transactions may be for any chain.
  uint64_t chain_id = 0;
  uint64_t homestead_block = 1'150'000;
  uint64_t byzantium_block = 4'370'000;
  uint64_t constantinople_block = 7'280'000;
  uint64_t istanbul_block = 9'069'000;
  /// The first with no reward. A block whose difficulty is zero has none either.
  uint64_t merge_block = 15'537'394;
  uint64_t shanghai_time = 1'681'338'455;
  uint64_t prague_time = 1'746'612'311;
  std::array<BlobEra, 8> blob_eras{{{1'710'338'135, 3'338'477},
                                    {1'746'612'311, 5'007'716},
                                    {1'765'290'071, 8'346'193},
                                    {1'767'747'671, 11'684'671}}};
};

struct Rules {
  enum class Kind : uint64_t { kPayments, kEthereum };

  Kind kind = Kind::kPayments;
  Forks forks;

  bool is_ethereum() const { return kind == Kind::kEthereum; }
};

struct Credit {
  Address address{};
  Integer amount;
};

/// What a transaction asks of the accounts, as far as that depends on none of them.
struct Demand {
  /// "signature" or "fee", if it is invalid whatever the accounts hold.
  std::string_view fault;
  /// What the sender must have, and what it then pays.
  Integer needed;
  Integer paid;
  std::vector<Credit> credits;
  /// Each has its nonce raised, if it is this one.
  std::vector<std::pair<Address, Integer>> authorities;
};

/// For the transaction at `position` in the block.
Demand demand_of(const Rules& rules, const Block& block, size_t position);
/// Withdrawals and the miner's reward, which come after the transactions.
std::vector<Credit> closing_credits(const Rules& rules, const Block& block);

}  // namespace interpol
