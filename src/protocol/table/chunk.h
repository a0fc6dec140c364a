#pragma once

#include <map>

#include "protocol/table/columns.h"
#include "protocol/table/state_digest.h"

namespace interpol {

/// Some stripes that a newcomer is gathering. It has no tags yet, so it checks each shard against
/// the manifest. A coded column can be checked only by what it decodes to.
class Chunk {
 public:
  /// `digests` has one for each shard.
  Chunk(const Field& field, const Blocks& blocks, size_t first, size_t stripes,
        std::span<const Digest> digests);

  size_t first() const { return first_; }
  size_t stripes() const { return stripes_; }

  /// The slots of a peer that have not come.
  RowList lacking_from(NodeId peer) const;
  /// Keeps those that are lacking.
  void take(NodeId peer, const Columns& columns);
  /// Checks and decodes what it can. Returns the peers whose columns turn out to be wrong.
  NodeList settle();

  bool is_whole() const { return missing_.empty(); }
  /// The shards that it lacks.
  const NodeList& missing() const { return missing_; }
  /// Whether all of a peer's columns have come, and are not known to be wrong.
  bool has(NodeId peer) const;
  /// Whether the coded columns that it has are enough in number, so that some must be wrong.
  bool is_stuck() const { return !is_whole() && coded_.size() >= missing_.size(); }

  // Once it is whole.
  std::vector<Bytes> take_stripe(size_t index);
  std::span<const BucketSum> sums() const { return sums_; }

 private:
  using Run = std::vector<Bytes>;
  struct Gathered {
    Run columns;
    std::vector<bool> has_come;
    size_t count = 0;
  };

  bool is_right(NodeId shard, const Run& buckets);
  /// The columns of `wanted`, from those of K nodes.
  std::vector<Run> interpolate(const NodeList& known, const NodeList& wanted) const;
  /// Tries each way to add `count` of the coded columns from the `next` on to `known`.
  bool decode(NodeList& known, size_t next, size_t count);

  const Field& field_;
  const Blocks& blocks_;
  size_t first_;
  size_t stripes_;
  std::span<const Digest> digests_;
  /// Of peers that have more to send, or that `settle` has not seen.
  std::map<NodeId, Gathered> gathering_;
  /// Those of a shard are right. The others are those of `coded_`, and may not be.
  std::map<NodeId, Run> runs_;
  NodeList coded_;
  NodeList missing_;
  std::vector<BucketSum> sums_;
};

}  // namespace interpol
