#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

namespace interpol {

using NodeId = uint32_t;
/// Ascending, with no repeats.
using NodeList = std::vector<NodeId>;
using RowList = std::vector<uint32_t>;

inline NodeList all_nodes(size_t count) {
  NodeList nodes(count);
  std::iota(nodes.begin(), nodes.end(), 0);
  return nodes;
}

template <class Test>
NodeList nodes_where(size_t count, const Test& test) {
  NodeList nodes = all_nodes(count);
  std::erase_if(nodes, [&](NodeId node) { return !test(node); });
  return nodes;
}

}  // namespace interpol
