#include "protocol/serving/supplier.h"

#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {
namespace {

RowList columns_for(const RowList& rows, const RowList& all) {
  RowList columns;
  for (const uint32_t row : rows) {
    const auto found = std::ranges::lower_bound(all, row);
    invariant(found != all.end() && *found == row, "a node sends what it computed");
    columns.push_back(static_cast<uint32_t>(found - all.begin()));
  }
  return columns;
}

// `block`, and beside it the covered `rows`.
Bytes values_of(const Served& served, ConstView block, const RowList& rows) {
  Matrix values(block.rows, block.cols + rows.size(), block.element_bytes);
  copy(block, values.view().col_range(0, block.cols));
  if (!rows.empty())
    copy(gather_columns(served.covered_values, columns_for(rows, served.covered_rows)),
         values.view().col_range(block.cols, rows.size()));
  return {values.bytes().begin(), values.bytes().end()};
}

}  // namespace

void Supplier::cover(Served& served, const RowList& rows) {
  const RowList fresh = without(rows, served.covered_rows);
  if (fresh.empty()) return;
  const RowList all = united(served.covered_rows, fresh);
  Matrix values(served.z.rows(), all.size(), served.z.view().element_bytes);
  scatter_columns(holdings.multiply(fresh, served.z), columns_for(fresh, all), values);
  if (!served.covered_rows.empty())
    scatter_columns(served.covered_values, columns_for(served.covered_rows, all), values);
  served.covered_rows = all;
  served.covered_values = std::move(values);
}

SharePtr Supplier::sign(Served& served, RowList rows) {
  invariant(served.block.has_value(), "a share begins with the node's own block");
  rows.resize(std::min(rows.size(), most_covered(blocks_, served.rows)));
  if (!served.share || served.share->covered != rows)
    served.share = signer_.sign({served.round,
                                 static_cast<uint32_t>(served.rows),
                                 rows,
                                 values_of(served, *served.block, rows),
                                 {},
                                 feed_.inputs_digest(served.round)});
  return served.share;
}

SupplementPtr Supplier::supplement(const Served& served, const RowList& rows) {
  if (rows.empty()) return nullptr;
  return std::make_shared<const Supplement>(
      Supplement{rows, values_of(served, served.z.view().col_range(0, 0), rows)});
}

}  // namespace interpol
