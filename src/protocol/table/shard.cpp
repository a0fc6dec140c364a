#include "protocol/table/shard.h"

#include "support/invariant.h"

namespace interpol {
namespace {

// A column also takes its key, and a place in a page or a map.
size_t stored_size(const Bytes& column) { return 24 + column.size(); }

Storage::Key column_key(size_t stripe) {
  return Storage::key(Storage::Shelf::kStripes, 2 * stripe);
}

}  // namespace

void Shard::restore(size_t stripes, size_t bytes) {
  stripes_ = stripes;
  own_bytes_ = bytes;
  adopted_.clear();
  adopted_bytes_ = 0;
}

void Shard::add_stripe(std::span<const Bytes> buckets) {
  const size_t stripe = stripes_++;
  if (!context_.settings.serves(context_.self)) return;
  const Field& field = context_.field;
  const std::vector<ByteSpan> parts(buckets.begin(), buckets.end());
  Bytes column =
      context_.blocks.is_parity(original_)
          ? trimmed(field.product(journal_.weights(original_), side_by_side(field, parts)))
          : buckets[original_];
  own_bytes_ += stored_size(column);
  context_.storage.put(column_key(stripe), std::move(column));
}

Bytes Shard::column(uint32_t slot, Round round) const {
  Bytes column = is_own(slot) ? owned(context_.storage.get(column_key(context_.stripe_of(slot))))
                              : adopted_.at(slot);
  journal_.carry(slot, journal_.round(), round, column);
  column.resize(trimmed_size(view_of(context_.field, column)));
  return column;
}

void Shard::update(uint32_t slot, Bytes& column, size_t& total) const {
  invariant(total >= stored_size(column), "every column that is kept is counted");
  total -= stored_size(column);
  journal_.carry(slot, journal_.round() - 1, journal_.round(), column);
  total += stored_size(column);
}

void Shard::follow(const RowList& buckets) {
  const Blocks& blocks = context_.blocks;
  std::optional<uint32_t> last;
  std::optional<uint32_t> previous;
  for (const uint32_t bucket : buckets) {
    if (std::exchange(previous, bucket) == bucket) continue;
    const uint32_t slot = blocks.slot_of_row(bucket);
    const uint32_t stripe = context_.stripe_of(slot);
    const bool is_in_own =
        is_own(slot) || (context_.settings.serves(context_.self) && blocks.is_parity(original_));
    if (is_in_own && std::exchange(last, stripe) != stripe)
      update(context_.slot_of(stripe, original_), context_.storage.edit(column_key(stripe)),
             own_bytes_);
    if (const auto found = adopted_.find(slot); found != adopted_.end())
      update(slot, found->second, adopted_bytes_);
  }
}

void Shard::adopt(uint32_t slot, Round round, Bytes bucket) {
  if (has(slot)) return;
  journal_.carry(slot, round, journal_.round(), bucket);
  adopted_bytes_ += stored_size(adopted_[slot] = std::move(bucket));
}

void Shard::release_if(const std::function<bool(uint32_t slot)>& is_needless) {
  std::erase_if(adopted_, [&](const auto& entry) {
    const bool goes = is_needless(entry.first);
    if (goes) adopted_bytes_ -= stored_size(entry.second);
    return goes;
  });
}

}  // namespace interpol
