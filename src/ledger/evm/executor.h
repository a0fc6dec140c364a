#pragma once

#include "ledger/evm/draft.h"
#include "workload/output.h"

namespace interpol::evm {

/// Decides blocks and checks their state roots, over any `Buckets`. Our nodes, the full node and
/// the referee all do it this way. For each block, call `want`, `decide` and `commit` in turn.
class Executor {
 public:
  struct Limits {
    size_t cache_bytes;
    size_t unit_leaves;
  };

  /// `storage` must have the upper nodes before the first block is begun.
  Executor(const Chain& chain, Buckets& buckets, Storage& storage, const Limits& limits);

  /// Wants what a block needs if its hints are right.
  void want(const Entries& hints);
  Outputs decide(const Chain::Block& block);
  /// Updates the upper nodes, and returns the entries that the block has changed.
  Entries commit(const UpperTrie::OnChange& on_change = nullptr);

  /// Neither may be called while `decide` waits.
  Operations operations() const;
  size_t size_bytes() const { return validator.totals().cache_bytes + upper_bytes; }

  Validator validator;
  /// What the upper nodes take in the storage.
  uint64_t upper_bytes = 0;

 private:
  void start_draft();
  Reader reader() { return std::bind_front(&Draft::read, &draft_.value()); }
  Waiter waiter() { return std::bind_front(&Buckets::wait, &buckets_); }
  bool follow(const Route& route);
  std::vector<Hash> run();

  Buckets& buckets_;
  Storage& storage_;
  size_t unit_leaves_;
  uint64_t leaves_hashed_ = 0;
  /// Of the open block. After `decide`, the draft is the state of the head, and `kept_` is what is
  /// stored beside that draft's entries.
  std::optional<Draft> draft_;
  Entries kept_;
};

}  // namespace interpol::evm
