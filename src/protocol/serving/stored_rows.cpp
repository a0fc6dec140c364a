#include "protocol/serving/stored_rows.h"

#include <algorithm>

#include "scheme/reed_solomon.h"
#include "support/sorted.h"
#include "workload/source.h"

namespace interpol {

size_t StoredRows::chunk_rows() const {
  const size_t rows = std::max<size_t>(1, delta_.most_rows());
  const size_t row_bytes =
      delta_.layout().is_sparse()
          ? delta_.layout().size_bytes(rows, delta_.products(rows), field_.element_bytes()) / rows
          : delta_.cols() * field_.element_bytes();
  return std::max<size_t>(1, kBufferBytes / row_bytes);
}

ConstView StoredRows::weights_of(NodeId node) {
  Matrix& weights = parity_weights_[node];
  if (weights.rows() == 0)
    weights = interpolation_matrix(field_, all_nodes(blocks_.data_blocks), {node});
  return weights;
}

void StoredRows::read(uint32_t slot, View out, Matrix& stripe) {
  const size_t data_blocks = blocks_.data_blocks;
  const auto node = static_cast<NodeId>(slot % blocks_.nodes);
  const size_t first_row = slot / blocks_.nodes * data_blocks;
  if (!blocks_.is_parity(node)) return delta_.read_row(first_row + node % data_blocks, out);
  if (stripe.rows() == 0) stripe = field_.zeros(data_blocks, delta_.cols());
  for (size_t block = 0; block < data_blocks; ++block)
    delta_.read_row(first_row + block, stripe.row(block));
  set_zero(out);
  field_.add_product(weights_of(node), stripe, out);
}

// A combination of narrow rows has entries of any size.
RowBlock StoredRows::make_block(NodeId owner) const {
  const Layout layout = delta_.layout();
  return {field_,
          blocks_.is_parity(owner) && layout.is_narrow() ? Layout::for_field(field_) : layout,
          delta_.cols()};
}

void StoredRows::append_sparse_parity(uint32_t slot, const ElementSource& source, RowBlock& block) {
  const size_t first_row = blocks_.first_row_of(slot);
  const RowBlock stripe = source.read_rows(
      field_, first_row, std::min<size_t>(blocks_.data_blocks, delta_.most_rows() - first_row),
      delta_.cols());
  const Rows rows = stripe.view();
  Matrix values = field_.zeros(0, 1);
  for (size_t row = 0; row < rows.count; ++row)
    field_.scale(weights_of(blocks_.owner(slot)).col(row), rows.values_of(row),
                 values.append_rows(rows.columns_of(row).size()).flat());
  const std::vector<uint64_t> positions(rows.columns, rows.columns + rows.products());
  block.append(RowBlock::from_entries(field_, 1, rows.cols, positions, values).view());
}

void StoredRows::append(std::span<const uint32_t> slots, RowBlock& block) {
  const ElementSource* source = delta_.row_source();
  if (source == nullptr || (delta_.layout().is_narrow() && blocks_.is_coded())) {
    Matrix stripe;
    return block.append_each(slots.size(),
                             [&](size_t i, View out) { read(slots[i], out, stripe); });
  }
  block.reserve(slots.size());
  // Rows of Δ itself are asked for together, since a file gives many in one read.
  RowList plain;
  for (const uint32_t slot : slots) {
    const size_t row =
        slot / blocks_.nodes * blocks_.data_blocks + slot % blocks_.nodes % blocks_.data_blocks;
    const bool is_parity = blocks_.is_parity(blocks_.owner(slot));
    if (!is_parity && row < delta_.most_rows()) {
      plain.push_back(static_cast<uint32_t>(row));
      continue;
    }
    source->append_rows(std::exchange(plain, {}), block);
    is_parity ? append_sparse_parity(slot, *source, block) : block.append_zeros();
  }
  source->append_rows(plain, block);
}

// A node's rows of a split Δ are evenly spaced, so where Δ is in memory they need no copy.
std::optional<ConstView> StoredRows::find_in_memory(std::span<const uint32_t> slots) const {
  const ConstView all = blocks_.is_split() ? delta_.rows_in_memory() : ConstView();
  const uint32_t step = slots.size() > 1 ? slots[1] - slots[0] : 1;
  const auto is_uneven = [step](uint32_t one, uint32_t next) {
    return next <= one || next - one != step;
  };
  if (slots.back() >= all.rows || std::ranges::adjacent_find(slots, is_uneven) != slots.end())
    return std::nullopt;
  return all.every_row(slots.front(), step).row_range(0, slots.size());
}

void StoredRows::for_each_chunk(std::span<const uint32_t> slots,
                                const std::function<void(size_t, const Rows&)>& visit) {
  const bool is_sparse = delta_.layout().is_sparse();
  const size_t most = chunk_rows();
  Matrix buffer;
  Matrix stripe;
  for (size_t first = 0; first < slots.size(); first += most) {
    const auto some = slots.subspan(first, std::min(most, slots.size() - first));
    if (is_sparse) {
      RowBlock block = make_block(0);
      append(some, block);
      visit(first, block.view());
    } else if (const std::optional<ConstView> held = find_in_memory(some)) {
      visit(first, *held);
    } else {
      if (buffer.rows() == 0)
        buffer =
            Matrix(some.size(), delta_.cols(), field_.element_bytes(), Matrix::Content::kUnset);
      for (size_t i = 0; i < some.size(); ++i) read(some[i], buffer.row(i), stripe);
      visit(first, ConstView(buffer.view().row_range(0, some.size())));
    }
  }
}

void StoredRows::for_each_new_slot(
    size_t old_rows, size_t rows,
    const std::function<void(std::span<const uint32_t>, const Rows&)>& visit) {
  if (!blocks_.is_coded() || delta_.layout().is_sparse()) {
    for (NodeId node = 0; node < blocks_.nodes; ++node) {
      const RowList all = blocks_.slots(node, rows);
      const auto fresh = std::span(all).subspan(blocks_.height(node, old_rows));
      for_each_chunk(fresh, [&](size_t first, const Rows& chunk) {
        visit(fresh.subspan(first, chunk.count), chunk);
      });
    }
    return;
  }
  const size_t cols = delta_.cols();
  const size_t data_blocks = blocks_.data_blocks;
  const size_t most = std::max<size_t>(1, chunk_rows() / blocks_.nodes);
  if (!all_parity_weights_) {
    const NodeList data = all_nodes(data_blocks);
    all_parity_weights_ =
        interpolation_matrix(field_, data, without(all_nodes(blocks_.nodes), data));
  }
  for (size_t first = blocks_.stripes(old_rows); first < blocks_.stripes(rows); first += most) {
    // One row of `coded` is one node's slots for these stripes, so one product encodes them all.
    const size_t count = std::min(most, blocks_.stripes(rows) - first);
    Matrix coded = field_.zeros(blocks_.nodes, count * cols);
    for (size_t row = 0; row < count * data_blocks; ++row) {
      delta_.read_row(first * data_blocks + row,
                      coded.row(row % data_blocks).col_range(row / data_blocks * cols, cols));
    }
    field_.add_product(*all_parity_weights_, coded.view().row_range(0, data_blocks),
                       coded.view().row_range(data_blocks, blocks_.nodes - data_blocks));
    RowList slots(count);
    for (size_t node = 0; node < blocks_.nodes; ++node) {
      for (size_t i = 0; i < count; ++i)
        slots[i] = static_cast<uint32_t>((first + i) * blocks_.nodes + node);
      visit(slots, ConstView(coded.row(node).reshaped(count, cols)));
    }
  }
}

Matrix StoredRows::multiply(std::span<const uint32_t> slots, ConstView z) {
  Matrix values = field_.zeros(z.rows, slots.size());
  for_each_chunk(slots, [&](size_t first, const Rows& chunk) {
    bytes_read_ += chunk.products() * field_.element_bytes();
    chunk.add_dots(field_, z, values.view().col_range(first, chunk.count));
  });
  return values;
}

Matrix StoredRows::weigh(ConstView lambda, std::span<const uint32_t> slots) {
  Matrix gamma = field_.zeros(lambda.rows, delta_.cols());
  for_each_chunk(slots, [&](size_t first, const Rows& chunk) {
    chunk.add_product(field_, gather_columns(lambda, slots.subspan(first, chunk.count)), gamma);
  });
  return gamma;
}

std::optional<ConstView> StoredRows::view_of(const Bytes& values, Round round, size_t count) const {
  const size_t bytes = field_.element_bytes();
  const ConstView view{values.data(), delta_.batch(round), count, bytes, count * bytes};
  if (values.size() != view.rows * view.stride_bytes || !field_.is_canonical(view))
    return std::nullopt;
  return view;
}

std::optional<ConstView> StoredRows::values_of(NodeId signer, const Share& share) const {
  if (const auto& tree = blocks_.tree) {
    if (share.rows != delta_.rows(share.round) || !tree->can_send(signer, share.covered))
      return std::nullopt;
    size_t count = 0;
    for (const Group group : share.covered) count += tree->rows(group, share.rows).size();
    return view_of(share.values, share.round, count);
  }
  const auto cannot_be_covered = [&](uint32_t row) {
    return row >= share.rows || blocks_.owner(row) == signer;
  };
  if (share.rows != delta_.rows(share.round) ||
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
