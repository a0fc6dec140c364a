#pragma once

#include "ledger/evm/chain.h"
#include "ledger/evm/directory.h"

namespace interpol::evm {

/// The state as it is seen through those buckets that are *at hand*. A subclass gets them, from
/// peers or from its own memory.
class BucketView {
 public:
  virtual ~BucketView() = default;

  virtual uint32_t bucket_of(const Key& key) const = 0;
  virtual std::vector<uint32_t> buckets_in(const KeyRange& range) const = 0;
  /// Returns a packed bucket, which lasts as long as the open block does. If the bucket is not at
  /// hand, this returns null, and the bucket is *wanted*.
  virtual const Bytes* fetch(uint32_t bucket) = 0;
  /// Returns once all that is wanted is at hand.
  virtual void wait() {}
  /// Is told of each key that a block reads or changes.
  virtual void note(const Key& /*key*/, Access /*access*/) {}

  const Bytes* fetch_around(const Key& key) { return fetch(bucket_of(key)); }
  void want(const KeyRange& range);
  /// The range must be at hand. The keys ascend.
  std::vector<EntryView> scan(const KeyRange& range);
};

/// The state as a node sees it. A node has a directory of its own, and changes buckets.
class Buckets : public BucketView {
 public:
  explicit Buckets(const BucketedState& state)
      : directory_(state.buckets.size()), sizes_(state.sizes) {}

  const Directory& directory() const { return directory_; }
  uint32_t bucket_of(const Key& key) const final { return directory_.bucket_of(key); }
  std::vector<uint32_t> buckets_in(const KeyRange& range) const final {
    return directory_.buckets_in(range);
  }

 protected:
  /// Returns each bucket that the changes alter or split off, packed, and adds the new ones to the
  /// directory. Each change must be in a bucket that is at hand.
  std::map<uint32_t, Bytes> rewrite(const Entries& changes);

  Directory directory_;
  BucketedState::Sizes sizes_;
};

}  // namespace interpol::evm
