#include "scheme/blocks.h"

#include <algorithm>

#include "support/bytes.h"

namespace interpol {

size_t Blocks::stripes(size_t rows) const { return divide_up(rows, data_blocks); }

size_t Blocks::height(NodeId node, size_t rows) const {
  if (placement != Placement::kSplit) return stripes(rows);
  return (rows / rows_together + nodes - 1 - node) / nodes * rows_together;
}

size_t Blocks::slot_count(size_t rows) const {
  return placement == Placement::kSplit ? rows : stripes(rows) * nodes;
}

RowList Blocks::slots(NodeId node, size_t rows) const {
  RowList list(height(node, rows));
  size_t first = node * rows_together;
  for (size_t filled = 0; filled < list.size(); first += nodes * rows_together) {
    for (size_t i = 0; i < rows_together; ++i) list[filled++] = static_cast<uint32_t>(first + i);
  }
  return list;
}

RowList Blocks::covered_rows(NodeId member, const NodeList& absent, size_t rows) const {
  const auto later = std::ranges::lower_bound(absent, member);
  if (absent.empty() || (later != absent.end() && *later == member)) return {};
  // The last members have the shortest blocks, so they are dealt to first.
  const size_t members_after = nodes - 1 - member - static_cast<size_t>(absent.end() - later);
  RowList list;
  for (size_t turn = members_after;; turn += nodes - absent.size()) {
    const size_t row =
        (turn / absent.size() * nodes + absent[turn % absent.size()]) * rows_together;
    if (row >= rows) return list;
    for (size_t i = 0; i < rows_together; ++i) list.push_back(static_cast<uint32_t>(row + i));
  }
}

}  // namespace interpol
