#include "protocol/holdings.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr size_t kLeastCoverBytes = size_t{16} << 20;

}  // namespace

Holdings::Holdings(const Field& field, Job& job, const Settings& settings, NodeId self)
    : field_(field),
      settings_(settings),
      self_(self),
      stored_(field, job, settings.blocks),
      block_(field.zeros(0, job.cols())),
      covered_(block_) {}

void Holdings::load(const RowList& slots, size_t limit, Matrix& held) {
  const size_t first = held.rows();
  const size_t count = std::min(limit, slots.size()) - first;
  stored_.read(std::span(slots).subspan(first, count), held.append_rows(count));
}

void Holdings::update(size_t rows, const NodeList& absent) {
  const Blocks& blocks = settings_.blocks;
  block_slots_ = blocks.slots(self_, rows);
  const bool reads_through = settings_.frugal && blocks.placement == Placement::kRepeated;
  load(block_slots_, reads_through ? 0 : block_slots_.size(), block_);

  RowList covered = blocks.covered_rows(self_, absent, rows);
  if (std::ranges::mismatch(covered_slots_, covered).in1 != covered_slots_.end())
    covered_ = field_.zeros(0, block_.cols());
  covered_slots_ = std::move(covered);
  load(covered_slots_, std::max(block_.rows(), kLeastCoverBytes / block_.view().stride_bytes),
       covered_);
}

void Holdings::multiply_into(const RowList& slots, const Matrix& held, ConstView z, View out) {
  field_.add_dots(held, z, out.col_range(0, held.rows()));
  const auto rest = std::span(slots).subspan(held.rows());
  if (!rest.empty()) copy(stored_.multiply(rest, z), out.col_range(held.rows(), rest.size()));
}

Matrix Holdings::multiply(ConstView z) {
  Matrix values = field_.zeros(z.rows, block_slots_.size() + covered_slots_.size());
  multiply_into(block_slots_, block_, z, values);
  multiply_into(covered_slots_, covered_, z,
                values.view().col_range(block_slots_.size(), covered_slots_.size()));
  return values;
}

size_t Holdings::block_bytes() const {
  return (block_slots_.size() + covered_.rows()) * block_.view().stride_bytes;
}

}  // namespace interpol
