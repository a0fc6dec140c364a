#pragma once

#include <map>

#include "protocol/table/context.h"
#include "protocol/table/state_digest.h"

namespace interpol {

/// Some stripes that a newcomer is gathering. The newcomer has no tags yet, so it takes each
/// shard's *part* whole from one peer, and checks that part against the manifest.
class Chunk {
 public:
  /// `digests` has one for each shard.
  Chunk(const TableContext& context, size_t first, size_t stripes, std::span<const Digest> digests)
      : context_(context),
        first_(first),
        stripes_(stripes),
        digests_(digests),
        missing_(all_nodes(digests.size())),
        parts_(digests.size()),
        sums_(digests.size()) {}

  size_t stripes() const { return stripes_; }
  /// The shards whose parts have not passed yet.
  const NodeList& missing() const { return missing_; }

  /// Notes that a peer is asked for a shard's part, and returns the slots that it has yet to send.
  RowList expect(NodeId peer, NodeId shard);
  /// Keeps the buckets that are expected of the peer. Returns false if they make a wrong part.
  bool take(NodeId peer, const Columns& columns);

  // These two are for a chunk with no part missing.
  std::vector<Bytes> take_stripe(size_t index);
  std::span<const BucketSum> sums() const { return sums_; }

 private:
  /// Buckets by their stripe's place in the chunk.
  using Part = std::map<size_t, Bytes>;

  bool settle(NodeId shard, Part part);

  const TableContext& context_;
  size_t first_;
  size_t stripes_;
  std::span<const Digest> digests_;
  NodeList missing_;
  /// By shard and peer, for missing shards only. None is whole.
  std::map<std::pair<NodeId, NodeId>, Part> gathering_;
  std::vector<Part> parts_;
  std::vector<BucketSum> sums_;
};

}  // namespace interpol
