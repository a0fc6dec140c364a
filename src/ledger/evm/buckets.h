#pragma once

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"

namespace interpol::evm {

/// The state as a node sees it: through those buckets that are *at hand*. A subclass gets them,
/// from its peers or from its own memory.
class Buckets {
 public:
  explicit Buckets(const BucketedState& state)
      : directory_(state.buckets.size()), sizes_(state.sizes) {}
  virtual ~Buckets() = default;

  const Directory& directory() const { return directory_; }

  /// Returns a packed bucket, which lasts as long as the open block does. If the bucket is not at
  /// hand, this returns null, and the bucket is *wanted*.
  virtual const Bytes* fetch(uint32_t bucket) = 0;
  /// Returns once all that is wanted is at hand.
  virtual void wait() {}
  /// Is told of each key that a block reads or changes.
  virtual void note(const Key& /*key*/, Access /*access*/) {}

  const Bytes* fetch_around(const Key& key) { return fetch(directory_.bucket_of(key)); }
  void want(const KeyRange& range);
  /// The range must be at hand. The keys ascend.
  std::vector<EntryView> scan(const KeyRange& range);

 protected:
  /// Returns each bucket that the changes alter or split off, packed, and adds the new ones to the
  /// directory. Each change must be in a bucket that is at hand.
  std::map<uint32_t, Bytes> rewrite(const Entries& changes);

  Directory directory_;
  BucketedState::Sizes sizes_;
};

}  // namespace interpol::evm
