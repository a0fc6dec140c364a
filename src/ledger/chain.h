#pragma once

#include "ledger/buckets.h"
#include "ledger/segments.h"
#include "workload/source.h"
#include "workload/store.h"

namespace interpol {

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
  /// Of a table, these are `AccountRecord`s, bucket by bucket.
  SourcePtr opening_rows;
  Buckets buckets;
  /// Where each bucket starts in `opening_rows`, and where the last one ends.
  SourcePtr bucket_starts = make_record_source({}, sizeof(uint64_t));
  std::vector<Address> watch;
  /// For the cover-up adversary. Honest nodes never look.
  std::vector<Forgery> forgeries;

  Round rounds() const { return static_cast<Round>(block_starts.size() - 1); }
  bool is_table() const { return buckets.stripes > 0; }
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

using ChainPtr = std::shared_ptr<const Chain>;

}  // namespace interpol
