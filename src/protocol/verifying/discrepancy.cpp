#include "protocol/verifying/discrepancy.h"

#include "field/elements.h"
#include "scheme/reed_solomon.h"

namespace interpol {
namespace {

Matrix coded_block(const Field& field, const Blocks& blocks, NodeId owner, ConstView w) {
  const size_t stripes = blocks.stripes(w.cols);
  Matrix padded = field.zeros(w.rows, stripes * blocks.data_blocks);
  copy(w, padded.view().col_range(0, w.cols));
  const ConstView by_stripe = padded.view().reshaped(w.rows * stripes, blocks.data_blocks);
  const Matrix values =
      blocks.is_parity(owner)
          ? field.dots(by_stripe,
                       interpolation_matrix(field, all_nodes(blocks.data_blocks), {owner}))
          : transposed(by_stripe.col(owner));
  return Matrix(values.view().reshaped(w.rows, stripes));
}

}  // namespace

std::shared_ptr<const Discrepancy> find_discrepancy(const Field& field, const Blocks& blocks,
                                                    NodeId signer, const Share& share,
                                                    ConstView claimed, ConstView w) {
  const RowList slots = slots_of(blocks, signer, share);
  const Matrix right =
      blocks.is_split() ? gather_columns(w, slots) : coded_block(field, blocks, signer, w);
  return find_discrepancy(slots, claimed, right);
}

std::shared_ptr<const Discrepancy> find_discrepancy(const RowList& slots, ConstView claimed,
                                                    ConstView right) {
  Discrepancy found;
  for (size_t i = 0; i < slots.size(); ++i) {
    if (equal(claimed.col(i), right.col(i))) continue;
    if (found.wrong_rows++ < Discrepancy::kMostRowsNamed) found.rows.push_back(slots[i]);
    for (size_t input = 0; found.claimed == found.right; ++input) {
      found.claimed = format_elements(claimed.at(input, i));
      found.right = format_elements(right.at(input, i));
    }
  }
  return found.wrong_rows == 0 ? nullptr : std::make_shared<const Discrepancy>(std::move(found));
}

}  // namespace interpol
