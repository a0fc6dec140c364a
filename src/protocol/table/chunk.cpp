#include "protocol/table/chunk.h"

#include "scheme/reed_solomon.h"
#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {

Chunk::Chunk(const Field& field, const Blocks& blocks, size_t first, size_t stripes,
             std::span<const Digest> digests)
    : field_(field),
      blocks_(blocks),
      first_(first),
      stripes_(stripes),
      digests_(digests),
      missing_(all_nodes(blocks.data_blocks)),
      sums_(blocks.data_blocks) {}

bool Chunk::has(NodeId peer) const { return runs_.contains(peer); }

RowList Chunk::lacking_from(NodeId peer) const {
  const auto found = gathering_.find(peer);
  RowList slots;
  for (size_t i = 0; i < stripes_ && !has(peer); ++i) {
    if (found == gathering_.end() || !found->second.has_come[i])
      slots.push_back(static_cast<uint32_t>((first_ + i) * blocks_.nodes + peer));
  }
  return slots;
}

void Chunk::take(NodeId peer, const Columns& columns) {
  for (const auto& [slot, values] : columns) {
    const size_t index = slot / blocks_.nodes - first_;
    if (index >= stripes_ || blocks_.owner(slot) != peer || has(peer) || is_whole()) continue;
    Gathered& gathered = gathering_[peer];
    gathered.columns.resize(stripes_);
    gathered.has_come.resize(stripes_);
    if (gathered.has_come[index]) continue;
    gathered.has_come[index] = true;
    gathered.columns[index] = trimmed(values);
    ++gathered.count;
  }
}

bool Chunk::is_right(NodeId shard, const Run& buckets) {
  BucketSum sum;
  for (size_t i = 0; i < stripes_; ++i)
    sum.add(static_cast<uint32_t>((first_ + i) * blocks_.data_blocks + shard), buckets[i]);
  if (sum.digest() != digests_[shard]) return false;
  sums_[shard] = sum;
  return true;
}

NodeList Chunk::settle() {
  NodeList liars;
  bool is_news = false;
  for (auto& [peer, gathered] : gathering_) {
    if (gathered.count < stripes_) continue;
    is_news = true;
    if (!blocks_.is_parity(peer) && !is_right(peer, gathered.columns)) {
      liars.push_back(peer);
      continue;
    }
    runs_[peer] = std::move(gathered.columns);
    missing_ = without(missing_, {peer});
    if (blocks_.is_parity(peer)) coded_ = united(coded_, {peer});
  }
  std::erase_if(gathering_, [&](const auto& entry) { return entry.second.count == stripes_; });
  if (!is_news || !is_stuck()) return liars;

  const NodeList shards = all_nodes(blocks_.data_blocks);
  NodeList known = without(shards, missing_);
  if (!decode(known, 0, missing_.size())) return liars;
  // Naming them spares the next chunks the same search.
  const NodeList unused = without(coded_, known);
  const std::vector<Run> right = interpolate(shards, unused);
  for (size_t i = 0; i < unused.size(); ++i) {
    if (right[i] != runs_.at(unused[i])) liars.push_back(unused[i]);
  }
  return liars;
}

bool Chunk::decode(NodeList& known, size_t next, size_t count) {
  for (; count > 0 && next + count <= coded_.size(); ++next) {
    known.push_back(coded_[next]);
    if (decode(known, next + 1, count - 1)) return true;
    known.pop_back();
  }
  if (count > 0) return false;
  // One shard mostly shows a wrong choice.
  const NodeList first{missing_.front()};
  if (missing_.size() > 1 && !is_right(first[0], interpolate(known, first).front())) return false;
  std::vector<Run> rebuilt = interpolate(known, missing_);
  for (size_t i = 0; i < missing_.size(); ++i) {
    if (!is_right(missing_[i], rebuilt[i])) return false;
  }
  for (size_t i = 0; i < missing_.size(); ++i) runs_[missing_[i]] = std::move(rebuilt[i]);
  missing_.clear();
  return true;
}

std::vector<Chunk::Run> Chunk::interpolate(const NodeList& known, const NodeList& wanted) const {
  invariant(known.size() == blocks_.data_blocks, "K columns give a stripe");
  std::vector<Run> runs(wanted.size());
  if (wanted.empty()) return runs;
  const Matrix weights = interpolation_matrix(field_, known, wanted);
  std::vector<ByteSpan> columns(known.size());
  for (size_t stripe = 0; stripe < stripes_; ++stripe) {
    for (size_t i = 0; i < known.size(); ++i) columns[i] = runs_.at(known[i])[stripe];
    const Matrix found = field_.product(weights, side_by_side(field_, columns));
    for (size_t i = 0; i < wanted.size(); ++i) runs[i].push_back(trimmed(found.row(i)));
  }
  return runs;
}

std::vector<Bytes> Chunk::take_stripe(size_t index) {
  invariant(is_whole(), "only what has been checked leaves a chunk");
  std::vector<Bytes> buckets;
  for (NodeId shard = 0; shard < blocks_.data_blocks; ++shard)
    buckets.push_back(std::move(runs_.at(shard)[index]));
  return buckets;
}

}  // namespace interpol
