#pragma once

#include "ledger/evm/chain.h"
#include "ledger/segments.h"
#include "ledger/settlement.h"
#include "workload/source.h"
#include "workload/store.h"

namespace interpol {

struct History;

using HashKey = std::array<uint8_t, 16>;
/// SipHash.
uint64_t hash_address(const Address& address, const HashKey& key);

/// What would have to be added to a sender's packed account for an injected transaction to look
/// valid.
struct Forgery {
  Round round = 0;
  Address sender{};
  Integer change;
};

/// A ledger as nodes are given it: blocks to validate and opening balances, sealed or in buckets.
struct Chain {
  FieldPtr field;
  Segments segments;
  /// `Transaction` records, in order.
  SourcePtr transactions;
  /// Where each block starts in `transactions`, and where the last one ends.
  std::vector<uint64_t> block_starts;
  std::vector<uint64_t> block_numbers;
  Rules rules;
  /// Each block's `encode_extras`, and where it starts. Both are empty for plain payments.
  SourcePtr extras;
  std::vector<uint64_t> extra_starts;
  /// In one block; and in all, how many accounts may change that neither send nor receive.
  uint64_t most_authorities = 0;
  uint64_t further_entries = 0;
  /// Beside a table, these are `AccountRecord`s, for a full node.
  SourcePtr opening_rows;
  /// Empty for the history store.
  std::optional<evm::BucketedState> table;
  HashKey hash_key{};
  std::vector<Address> watch;
  /// For the cover-up adversary. Honest nodes never look.
  std::vector<Forgery> forgeries;

  Round rounds() const { return static_cast<Round>(block_starts.size() - 1); }
  bool is_table() const { return table.has_value(); }
  size_t opening_height() const { return opening_rows->size() / segments.cols(); }
  /// The height that Δ cannot pass, even if every transaction touches two new accounts.
  size_t most_rows() const;
  size_t largest_batch() const;
  Block block(Round round) const;
  /// The addresses that a round asks about, ascending: its senders and authorities, and in the last
  /// the watched ones.
  std::vector<Address> batch(Round round) const;
  Digest digest() const;
  /// What that was in the logs of the first releases, whose nodes were told less of each block.
  Digest first_digest() const;
  /// Adds what validating a block takes.
  void count(const Block& block, Operations& operations) const;
};

/// The opening accounts of a table, in the order that the digest of its chain has them.
SourcePtr opening_in_stored_order(const History& history, size_t shards, const Chain& chain);

using ChainPtr = std::shared_ptr<const Chain>;

}  // namespace interpol
