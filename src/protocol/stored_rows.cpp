#include "protocol/stored_rows.h"

#include <algorithm>
#include <numeric>

#include "scheme/reed_solomon.h"
#include "workload/source.h"

namespace interpol {

size_t StoredRows::chunk_rows() const {
  return std::max<size_t>(1, kBufferBytes / field_.element_bytes() / job_.cols());
}

const Matrix& StoredRows::parity_weights() {
  if (!parity_weights_) {
    NodeList data(blocks_.data_blocks);
    NodeList parity(blocks_.nodes - blocks_.data_blocks);
    std::iota(data.begin(), data.end(), 0);
    std::iota(parity.begin(), parity.end(), data.size());
    parity_weights_ = interpolation_matrix(field_, data, parity);
  }
  return *parity_weights_;
}

void StoredRows::read(std::span<const uint32_t> slots, View out) {
  const size_t data_blocks = blocks_.data_blocks;
  Matrix stripe;
  for (size_t i = 0; i < slots.size(); ++i) {
    const size_t node = slots[i] % blocks_.nodes;
    const size_t first_row = slots[i] / blocks_.nodes * data_blocks;
    if (!blocks_.is_parity(static_cast<NodeId>(node))) {
      job_.read_row(first_row + node % data_blocks, out.row(i));
      continue;
    }
    if (stripe.rows() == 0) stripe = field_.zeros(data_blocks, job_.cols());
    for (size_t block = 0; block < data_blocks; ++block)
      job_.read_row(first_row + block, stripe.row(block));
    set_zero(out.row(i));
    field_.add_product(parity_weights().row(node - data_blocks), stripe, out.row(i));
  }
}

void StoredRows::for_each_chunk(std::span<const uint32_t> slots,
                                const std::function<void(size_t, ConstView)>& visit) {
  Matrix buffer = field_.zeros(std::min(chunk_rows(), slots.size()), job_.cols());
  for (size_t first = 0; first < slots.size(); first += buffer.rows()) {
    const View chunk = buffer.view().row_range(0, std::min(buffer.rows(), slots.size() - first));
    read(slots.subspan(first, chunk.rows), chunk);
    visit(first, chunk);
  }
}

void StoredRows::for_each_new_slot(
    size_t old_rows, size_t rows,
    const std::function<void(std::span<const uint32_t>, ConstView)>& visit) {
  if (!blocks_.is_coded()) {
    for (NodeId node = 0; node < blocks_.nodes; ++node) {
      const RowList all = blocks_.slots(node, rows);
      const auto fresh = std::span(all).subspan(blocks_.height(node, old_rows));
      for_each_chunk(fresh, [&](size_t first, ConstView chunk) {
        visit(fresh.subspan(first, chunk.rows), chunk);
      });
    }
    return;
  }
  const size_t cols = job_.cols();
  const size_t data_blocks = blocks_.data_blocks;
  const size_t most = std::max<size_t>(1, chunk_rows() / blocks_.nodes);
  for (size_t first = blocks_.stripes(old_rows); first < blocks_.stripes(rows); first += most) {
    // One row of `coded` is one node's slots for these stripes, so one product encodes them all.
    const size_t count = std::min(most, blocks_.stripes(rows) - first);
    Matrix coded = field_.zeros(blocks_.nodes, count * cols);
    for (size_t row = 0; row < count * data_blocks; ++row) {
      job_.read_row(first * data_blocks + row,
                    coded.row(row % data_blocks).col_range(row / data_blocks * cols, cols));
    }
    field_.add_product(parity_weights(), coded.view().row_range(0, data_blocks),
                       coded.view().row_range(data_blocks, blocks_.nodes - data_blocks));
    RowList slots(count);
    for (size_t node = 0; node < blocks_.nodes; ++node) {
      for (size_t i = 0; i < count; ++i)
        slots[i] = static_cast<uint32_t>((first + i) * blocks_.nodes + node);
      visit(slots, coded.row(node).reshaped(count, cols));
    }
  }
}

Matrix StoredRows::multiply(std::span<const uint32_t> slots, ConstView z) {
  Matrix values = field_.zeros(z.rows, slots.size());
  for_each_chunk(slots, [&](size_t first, ConstView chunk) {
    field_.add_dots(chunk, z, values.view().col_range(first, chunk.rows));
  });
  return values;
}

RowList StoredRows::slots_of(NodeId signer, const Share& share) const {
  RowList slots = blocks_.slots(signer, share.rows);
  slots.insert(slots.end(), share.covered.begin(), share.covered.end());
  return slots;
}

std::optional<ConstView> StoredRows::view_of(const Bytes& values, Round round, size_t count) const {
  const size_t bytes = field_.element_bytes();
  const ConstView view{values.data(), job_.batch(round), count, bytes, count * bytes};
  if (values.size() != view.rows * view.stride_bytes || !field_.is_canonical(view))
    return std::nullopt;
  return view;
}

std::optional<ConstView> StoredRows::values_of(NodeId signer, const Share& share) const {
  const auto cannot_be_covered = [&](uint32_t row) {
    return row >= share.rows || blocks_.owner(row) == signer;
  };
  if (share.rows != job_.rows(share.round) ||
      share.covered.size() > most_covered(blocks_, share.rows) ||
      std::ranges::any_of(share.covered, cannot_be_covered))
    return std::nullopt;
  return view_of(share.values, share.round,
                 blocks_.height(signer, share.rows) + share.covered.size());
}

std::optional<ConstView> StoredRows::values_of(const Supplement& supplement,
                                               const Share& beside) const {
  if (!blocks_.is_split() || supplement.rows.empty() || supplement.rows.back() >= beside.rows)
    return std::nullopt;
  return view_of(supplement.values, beside.round, supplement.rows.size());
}

}  // namespace interpol
