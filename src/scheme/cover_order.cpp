#include "scheme/cover_order.h"

#include <algorithm>

#include <bit>
#include "support/invariant.h"
#include "support/random.h"

namespace interpol {
namespace {

NodeList shuffled(std::string_view purpose, size_t count) {
  SeededRandom random(purpose, {count});
  NodeList list(count);
  for (size_t i = 0; i < count; ++i) {
    list[i] = static_cast<NodeId>(i);
    std::swap(list[i], list[random.below(i + 1)]);
  }
  return list;
}

}  // namespace

CoverOrder::CoverOrder(const Blocks& blocks)
    : blocks_(blocks),
      offsets_(shuffled("cover offsets", blocks.nodes - 1)),
      turns_(shuffled("cover turns", blocks.nodes - 1)) {}

size_t CoverOrder::places_served() const {
  return std::max<size_t>(std::bit_width(blocks_.nodes - 1), kLeastPlaces + 2) - 2;
}

NodeId CoverOrder::node_at(uint32_t row, size_t place) const {
  invariant(place < blocks_.nodes, "a cover order has one place for each node");
  const NodeId owner = blocks_.owner(row);
  if (place == 0) return owner;
  // A division is slow, and a round asks this for every row that is covered.
  const auto wrapped = [](size_t sum, size_t end) { return sum < end ? sum : sum % end; };
  const size_t others = offsets_.size();
  const size_t stripe = row / static_cast<uint32_t>(blocks_.rows_together * blocks_.nodes);
  const size_t turn = turns_[wrapped(place + (stripe < others ? 0 : stripe / others), others)];
  const size_t place_of_heir = owner + 1 + offsets_[wrapped(stripe + turn, others)];
  return static_cast<NodeId>(place_of_heir - (place_of_heir < blocks_.nodes ? 0 : blocks_.nodes));
}

RowList CoverOrder::covered_rows(NodeId member, const NodeList& absent, size_t rows,
                                 size_t places) const {
  if (absent.empty() || member >= blocks_.nodes || std::ranges::binary_search(absent, member))
    return {};
  std::vector<uint8_t> is_absent(blocks_.nodes + 1);
  for (const NodeId node : absent) is_absent[node] = 1;
  const size_t together = blocks_.rows_together;
  RowList list;
  for (size_t stripe_start = 0; stripe_start < rows; stripe_start += blocks_.nodes * together) {
    for (const NodeId owner : absent) {
      const auto row = static_cast<uint32_t>(stripe_start + owner * together);
      if (row >= rows || owner == blocks_.nodes) break;
      NodeId heir = owner;
      for (size_t place = 1; place < places && is_absent[heir] != 0; ++place)
        heir = node_at(row, place);
      for (uint32_t i = 0; heir == member && i < together; ++i) list.push_back(row + i);
    }
  }
  return list;
}

}  // namespace interpol
