#pragma once

#include "nodes/standing/chain/live_chain.h"

namespace interpol {

/// Lets other threads read the front's table as it was at a recent moment. Each call keeps the
/// front from its rounds only for a look-up. All throw `EnvironmentError` once the front has ended.
class TableReader {
 public:
  /// The table has gone on so far that it has forgotten the moment.
  struct Expired : std::exception {};

  TableReader(const Plan& plan, QueryQueue& queue, LiveChain& chain)
      : unit_leaves(chain.opening.sizes.unit_leaves),
        delay_(plan.settings.delay),
        queue_(queue),
        chain_(chain) {}

  std::shared_ptr<const evm::Moment> latest();
  std::vector<uint32_t> buckets_in(const evm::Moment& moment, const evm::KeyRange& range);
  Bytes upper_node(const evm::Moment& moment, const Storage::Key& key);
  /// Gets buckets from the nodes, and returns them packed. Each has passed the front's check.
  std::map<uint32_t, Bytes> fetch(const evm::Moment& moment, const RowList& buckets,
                                  Clock::time_point deadline);

  /// See `UpperTrie`.
  const size_t unit_leaves;

 private:
  template <class Work>
  auto with_table(const Work& work);

  Time delay_;
  QueryQueue& queue_;
  LiveChain& chain_;
};

}  // namespace interpol
