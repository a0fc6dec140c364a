#include "protocol/verifying/discrepancy.h"

#include "field/elements.h"

namespace interpol {

std::shared_ptr<const Discrepancy> find_discrepancy(const Field& field, Delta& delta,
                                                    const Blocks& blocks, NodeId signer,
                                                    const Share& share) {
  constexpr size_t kMostProducts = size_t{1} << 27;
  StoredRows stored(field, delta, blocks);
  const std::optional<ConstView> claimed = stored.values_of(signer, share);
  if (!claimed) return nullptr;
  RowList slots = slots_of(blocks, signer, share);
  const size_t row_cost =
      std::max<size_t>(1, delta.products(share.rows) / std::max<size_t>(1, share.rows)) *
      (claimed->rows + (blocks.is_parity(signer) ? blocks.data_blocks : 0));
  slots.resize(std::min(slots.size(), kMostProducts / row_cost));
  const Matrix right = stored.multiply(slots, delta.expand(field, share.round));
  Discrepancy found;
  for (size_t i = 0; i < slots.size(); ++i) {
    if (equal(claimed->col(i), right.view().col(i))) continue;
    if (found.wrong_rows++ < Discrepancy::kMostRowsNamed) found.rows.push_back(slots[i]);
    for (size_t input = 0; found.claimed == found.right; ++input) {
      found.claimed = format_elements(claimed->at(input, i));
      found.right = format_elements(right.at(input, i));
    }
  }
  return found.wrong_rows == 0 ? nullptr : std::make_shared<const Discrepancy>(std::move(found));
}

}  // namespace interpol
