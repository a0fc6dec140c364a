#include "scheme/blocks.h"

#include "support/bytes.h"

namespace interpol {

size_t Blocks::stripes(size_t rows) const { return divide_up(rows, data_blocks); }

size_t Blocks::height(NodeId node, size_t rows) const {
  if (node >= nodes) return 0;
  if (!is_split()) return stripes(rows);
  if (tree) return tree->rows(tree->group_of(node, 0), rows).size();
  return (rows / rows_together + nodes - 1 - node) / nodes * rows_together;
}

size_t Blocks::slot_count(size_t rows) const { return is_split() ? rows : stripes(rows) * nodes; }

RowList Blocks::slots(NodeId node, size_t rows) const {
  if (tree) return tree->rows(tree->group_of(node, 0), rows).list();
  RowList list(height(node, rows));
  size_t first = node * rows_together;
  for (size_t filled = 0; filled < list.size(); first += nodes * rows_together) {
    for (size_t i = 0; i < rows_together; ++i) list[filled++] = static_cast<uint32_t>(first + i);
  }
  return list;
}

}  // namespace interpol
