#pragma once

#include "ledger/evm/chain.h"
#include "workload/store.h"

namespace interpol::evm {

/// An ordinary node, with every entry in a hash table.
class FullNode {
 public:
  /// With the chain's opening state, and with all the code that it has run kept ready.
  explicit FullNode(const Chain& chain);

  Outputs decide(const Chain& chain, Round round);

  /// Of its entries, packed as in a bucket. Its index is left out, which favours it.
  size_t state_bytes() const { return state_bytes_; }
  Totals totals() const { return validator_.totals(); }

 private:
  /// Where an entry starts in `packed_`. One that was removed stays, so that searches pass it.
  struct Place {
    uint64_t start : 62 = 0;
    bool is_used : 1 = false;
    bool is_removed : 1 = false;
  };

  void set(const EntryView& entry);
  EntryView entry_at(Place place) const;
  Place& place_of(const Key& key);

  Validator validator_;
  Bytes packed_;
  /// Fewer than three quarters are used.
  std::vector<Place> places_;
  size_t used_ = 0;
  size_t state_bytes_ = 0;
};

/// The same as a matrix with no rows, so that `replicate` can run it.
std::unique_ptr<Delta> make_replica(ChainPtr chain);

}  // namespace interpol::evm
