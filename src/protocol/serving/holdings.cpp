#include "protocol/serving/holdings.h"

#include <algorithm>
#include "support/invariant.h"

namespace interpol {
namespace {

// Longer than most absences, so that a peer which comes and goes does not get its rows read anew.
constexpr size_t kRoundsInPeriod = 64;
// Each product prepares z anew, so shorter runs of rows are copied together first.
constexpr size_t kShortestRun = 16;

}  // namespace

Holdings::Holdings(const Field& field, Delta& delta, const Settings& settings, NodeId self)
    : field_(field),
      delta_(delta),
      settings_(settings),
      self_(self),
      stored_(field, delta, settings.blocks),
      block_(stored_.make_block(self)) {}

void Holdings::update(size_t rows) {
  invariant(block_.rows() == block_slots_.size() || block_.rows() == 0, "a block is held whole");
  invariant(kept_bytes_ <= settings_.most_borrowed_bytes && kept_rows_ <= borrowed_.size(),
            "borrowed rows stay within their limit");
  if (++updates_ % kRoundsInPeriod == 0) release_if_idle();
  const Blocks& blocks = settings_.blocks;
  if (std::exchange(slot_count_, blocks.slot_count(rows)) == blocks.slot_count(rows)) return;
  block_slots_ = blocks.slots(self_, rows);
  if (settings_.frugal && blocks.has_copies()) {
    own_bytes_ = 0;
    for (const uint32_t slot : block_slots_) own_bytes_ += bytes_of_slot(slot);
    return;
  }
  stored_.append(std::span(block_slots_).subspan(block_.rows()), block_);
  own_bytes_ = block_.size_bytes();
}

void Holdings::release_if_idle() {
  size_t in_use = 0;
  for (Borrowed& row : borrowed_)
    in_use += std::exchange(row.was_needed, false) && row.is_kept ? 1 : 0;
  if (2 * in_use >= kept_rows_) return;
  borrowed_.clear();
  slabs_.clear();
  kept_rows_ = 0;
  kept_bytes_ = 0;
}

Holdings::Place Holdings::place_of(uint32_t slot) const {
  if (settings_.blocks.owner(slot) != self_) return borrowed_[slot].place;
  const size_t index = std::ranges::lower_bound(block_slots_, slot) - block_slots_.begin();
  return {index < block_.rows() ? &block_ : nullptr, index};
}

// Nobody borrows a parity row, so this is a row of Δ.
size_t Holdings::bytes_of_slot(uint32_t slot) const {
  const Blocks& blocks = settings_.blocks;
  const Layout layout = delta_.layout();
  if (!layout.is_sparse()) return layout.size_bytes(1, delta_.cols(), field_.element_bytes());
  const ElementSource& source = *delta_.row_source();
  const size_t row =
      blocks.first_row_of(slot) + (blocks.is_split() ? 0 : blocks.original_of(blocks.owner(slot)));
  const uint64_t entries =
      row < delta_.most_rows() ? source.entries_before(row + 1) - source.entries_before(row) : 0;
  return layout.size_bytes(1, entries, field_.element_bytes());
}

void Holdings::keep_repeated(const RowList& slots) {
  borrowed_.resize(slot_count_);
  RowList fresh;
  for (const uint32_t slot : slots) {
    Borrowed& row = borrowed_[slot];
    if (!row.is_kept && settings_.blocks.owner(slot) != self_) bytes_read_ += bytes_of_slot(slot);
    if (!std::exchange(row.was_needed, true) || row.is_kept ||
        settings_.blocks.owner(slot) == self_ ||
        kept_bytes_ + bytes_of_slot(slot) > settings_.most_borrowed_bytes)
      continue;
    row.is_kept = true;
    ++kept_rows_;
    kept_bytes_ += bytes_of_slot(slot);
    fresh.push_back(slot);
  }
  if (fresh.empty() || settings_.frugal) return;
  RowBlock& slab = slabs_.emplace_back(stored_.make_block(settings_.blocks.owner(fresh.front())));
  stored_.append(fresh, slab);
  for (size_t i = 0; i < fresh.size(); ++i) borrowed_[fresh[i]].place = {&slab, i};
}

Matrix Holdings::multiply_block(ConstView z) {
  Matrix values = field_.zeros(z.rows, block_height());
  multiply_part_of_block(0, z, values);
  return values;
}

void Holdings::multiply_part_of_block(size_t first, ConstView z, View out) {
  if (block_.rows() != block_slots_.size())
    return copy(stored_.multiply(std::span(block_slots_).subspan(first, out.cols), z), out);
  block_.view().range(first, out.cols).add_dots(field_, z, out);
}

Matrix Holdings::multiply(const RowList& slots, ConstView z) {
  Matrix values = field_.zeros(z.rows, slots.size());
  if (slots.empty()) return values;
  keep_repeated(slots);
  RowList scattered;
  for (uint32_t first = 0, end = 1; first < slots.size(); first = end++) {
    const Place start = place_of(slots[first]);
    const auto follows = [&](const Place& next) {
      return next.block == start.block && next.row == start.row + (end - first);
    };
    while (start.block != nullptr && end < slots.size() && follows(place_of(slots[end]))) ++end;
    if (end - first >= kShortestRun) {
      start.block->view()
          .range(start.row, end - first)
          .add_dots(field_, z, values.view().col_range(first, end - first));
    } else {
      for (uint32_t position = first; position < end; ++position) scattered.push_back(position);
    }
  }
  multiply_scattered(slots, scattered, z, values);
  return values;
}

void Holdings::multiply_scattered(const RowList& slots, const RowList& positions, ConstView z,
                                  View out) {
  const size_t most = stored_.chunk_rows();
  for (size_t first = 0; first < positions.size(); first += most) {
    const auto some = std::span(positions).subspan(first, std::min(most, positions.size() - first));
    RowBlock together = stored_.make_block(settings_.blocks.owner(slots.front()));
    together.reserve(some.size());
    RowList unheld;
    for (const uint32_t position : some) {
      const Place held = place_of(slots[position]);
      if (held.block == nullptr) {
        unheld.push_back(slots[position]);
        continue;
      }
      stored_.append(std::exchange(unheld, {}), together);
      together.append(held.block->view().range(held.row, 1));
    }
    stored_.append(unheld, together);
    Matrix values = field_.zeros(z.rows, some.size());
    together.view().add_dots(field_, z, values);
    scatter_columns(values, some, out);
  }
}

}  // namespace interpol
