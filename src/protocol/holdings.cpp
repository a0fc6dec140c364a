#include "protocol/holdings.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr size_t kRoundsInPeriod = 64;
// Each product prepares z anew, so shorter runs of rows are copied together first.
constexpr size_t kShortestRun = 16;

}  // namespace

Holdings::Holdings(const Field& field, Job& job, const Settings& settings, NodeId self)
    : field_(field),
      settings_(settings),
      self_(self),
      stored_(field, job, settings.blocks),
      block_(field.zeros(0, job.cols())) {}

void Holdings::update(size_t rows) {
  if (++updates_ % kRoundsInPeriod == 0) release_if_idle();
  const Blocks& blocks = settings_.blocks;
  if (std::exchange(slot_count_, blocks.slot_count(rows)) == blocks.slot_count(rows)) return;
  block_slots_ = blocks.slots(self_, rows);
  if (settings_.frugal && blocks.has_copies()) return;
  const auto fresh = std::span(block_slots_).subspan(block_.rows());
  stored_.read(fresh, block_.append_rows(fresh.size()));
}

void Holdings::release_if_idle() {
  size_t in_use = 0;
  for (Borrowed& row : borrowed_)
    in_use += std::exchange(row.was_needed, false) && row.is_kept ? 1 : 0;
  if (2 * in_use >= kept_rows_) return;
  borrowed_.clear();
  slabs_.clear();
  kept_rows_ = 0;
}

const uint8_t* Holdings::address_of(uint32_t slot) const {
  if (settings_.blocks.owner(slot) != self_) return borrowed_[slot].address;
  const size_t index = std::ranges::lower_bound(block_slots_, slot) - block_slots_.begin();
  return index < block_.rows() ? block_.view().address(index) : nullptr;
}

void Holdings::keep_repeated(const RowList& slots) {
  borrowed_.resize(slot_count_);
  const size_t most_rows = settings_.most_borrowed_bytes / row_bytes();
  RowList fresh;
  for (const uint32_t slot : slots) {
    Borrowed& row = borrowed_[slot];
    if (!std::exchange(row.was_needed, true) || row.is_kept || kept_rows_ == most_rows ||
        settings_.blocks.owner(slot) == self_)
      continue;
    row.is_kept = true;
    ++kept_rows_;
    fresh.push_back(slot);
  }
  if (fresh.empty() || settings_.frugal) return;
  Matrix& slab = slabs_.emplace_back(field_.zeros(fresh.size(), block_.cols()));
  stored_.read(fresh, slab);
  for (size_t i = 0; i < fresh.size(); ++i) borrowed_[fresh[i]].address = slab.view().address(i);
}

Matrix Holdings::multiply_block(ConstView z) {
  return block_.rows() == block_slots_.size() ? field_.dots(block_, z)
                                              : stored_.multiply(block_slots_, z);
}

Matrix Holdings::multiply(const RowList& slots, ConstView z) {
  Matrix values = field_.zeros(z.rows, slots.size());
  if (slots.empty()) return values;
  keep_repeated(slots);
  RowList scattered;
  for (uint32_t first = 0, end = 1; first < slots.size(); first = end++) {
    ConstView run{address_of(slots[first]), 1, block_.cols(), z.element_bytes, row_bytes()};
    while (run.data != nullptr && end < slots.size() &&
           address_of(slots[end]) == run.address(end - first))
      ++end;
    run.rows = end - first;
    if (run.rows >= kShortestRun) {
      field_.add_dots(run, z, values.view().col_range(first, run.rows));
    } else {
      for (uint32_t position = first; position < end; ++position) scattered.push_back(position);
    }
  }
  multiply_scattered(slots, scattered, z, values);
  return values;
}

void Holdings::multiply_scattered(const RowList& slots, const RowList& positions, ConstView z,
                                  View out) {
  Matrix buffer = field_.zeros(std::min(stored_.chunk_rows(), positions.size()), block_.cols());
  for (size_t first = 0; first < positions.size(); first += buffer.rows()) {
    const size_t count = std::min(buffer.rows(), positions.size() - first);
    for (size_t i = 0; i < count; ++i) {
      const uint32_t& slot = slots[positions[first + i]];
      if (const uint8_t* held = address_of(slot)) {
        std::memcpy(buffer.view().address(i), held, row_bytes());
      } else {
        stored_.read({&slot, 1}, buffer.row(i));
      }
    }
    scatter_columns(field_.dots(buffer.view().row_range(0, count), z),
                    std::span(positions).subspan(first, count), out);
  }
}

size_t Holdings::block_bytes() const { return (block_slots_.size() + kept_rows_) * row_bytes(); }

}  // namespace interpol
