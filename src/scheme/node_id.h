#pragma once

#include <cstdint>
#include <vector>

namespace interpol {

using NodeId = uint16_t;
/// Ascending, with no repeats.
using NodeList = std::vector<NodeId>;
using RowList = std::vector<uint32_t>;

}  // namespace interpol
