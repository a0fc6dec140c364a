#pragma once

#include "ledger/evm/executor.h"
#include "workload/store.h"

namespace interpol::evm {

/// A node that can get every bucket by itself. It reads each from the opening when it is first
/// needed, and keeps it.
class LocalNode : public Buckets {
 public:
  const Bytes* fetch(uint32_t bucket) final;

  /// Of its buckets. Its trie and its directory are left out, which favours it.
  size_t state_bytes() const { return state_bytes_; }
  Operations operations() const { return executor_.operations(); }

 protected:
  LocalNode(const Chain& chain, const Executor::Limits& limits);
  /// Ends the block that the executor has decided.
  void commit();

  Storage storage_;
  Executor executor_;
  /// Each is empty until it has been read.
  std::vector<Bytes> buckets_;

 private:
  Records opening_;
  size_t state_bytes_;
};

/// An ordinary node. It has every bucket in memory, all the code that it has run, and nearly every
/// node of the tries.
class FullNode final : public LocalNode {
 public:
  explicit FullNode(const Chain& chain);
  Outputs decide(const Chain& chain, Round round);
};

/// The same as a matrix with no rows, so that `replicate` can run it.
std::unique_ptr<Delta> make_replica(ChainPtr chain);

}  // namespace interpol::evm
