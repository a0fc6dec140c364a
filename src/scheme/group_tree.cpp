#include "scheme/group_tree.h"

#include <algorithm>
#include <bit>

#include "support/bytes.h"
#include "support/invariant.h"
#include "support/random.h"

namespace interpol {

RowList Interval::list() const {
  RowList numbers(size());
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

GroupTree::GroupTree(size_t nodes, size_t group_size, size_t fanout, uint64_t seed)
    : starts_{0, static_cast<Group>(nodes)}, nodes_(all_nodes(nodes)), places_(nodes) {
  invariant(nodes > 0 && group_size > 1 && fanout > 1, "each level joins at least two groups");
  // The groups are halved or cut further, from the top, until they are near enough to the size.
  std::vector<size_t> counts{1};
  while (2 * nodes > 3 * group_size * counts.back()) {
    const size_t wanted = group_size * counts.back();
    counts.push_back(counts.back() * std::clamp<size_t>((nodes + wanted / 2) / wanted, 2, fanout));
  }
  for (; !counts.empty(); counts.pop_back())
    starts_.push_back(static_cast<Group>(starts_.back() + counts.back()));
  SeededRandom random("places", {seed});
  for (size_t i = nodes; i > 1; --i) std::swap(nodes_[i - 1], nodes_[random.below(i)]);
  for (uint32_t place = 0; place < nodes; ++place) places_[nodes_[place]] = place;
}

size_t GroupTree::level_of(Group group) const {
  return std::ranges::upper_bound(starts_, group) - starts_.begin() - 1;
}

Group GroupTree::group_at(uint32_t place, size_t level) const {
  return static_cast<Group>(starts_[level] +
                            ((place + uint64_t{1}) * count_groups(level) - 1) / nodes_.size());
}

Interval GroupTree::places(Group group) const {
  const size_t level = level_of(group);
  const auto start_of = [&](uint64_t index) {
    return static_cast<uint32_t>(index * nodes_.size() / count_groups(level));
  };
  return {start_of(group - starts_[level]), start_of(group - starts_[level] + 1)};
}

uint32_t GroupTree::offset_in_group(NodeId node, size_t level) const {
  return places_[node] - places(group_of(node, level)).first;
}

Interval GroupTree::siblings(NodeId node, size_t level) const {
  const Interval parent = places(group_of(node, level + 1));
  return {group_at(parent.first, level), group_at(parent.end - 1, level) + 1};
}

std::vector<Group> GroupTree::all_siblings(NodeId node) const {
  std::vector<Group> found;
  for (size_t level = 0; level < levels(); ++level) {
    const Interval some = siblings(node, level);
    const Group own = group_of(node, level);
    for (Group sibling = some.first; sibling < some.end; ++sibling) {
      if (sibling != own) found.push_back(sibling);
    }
  }
  return found;
}

NodeList GroupTree::members(Group group) const {
  NodeList found(nodes_.begin() + places(group).first, nodes_.begin() + places(group).end);
  std::ranges::sort(found);
  return found;
}

Interval GroupTree::rows(Group group, size_t height) const {
  const Interval owners = places(group);
  return {static_cast<uint32_t>(uint64_t{owners.first} * height / nodes_.size()),
          static_cast<uint32_t>(uint64_t{owners.end} * height / nodes_.size())};
}

size_t GroupTree::most_members(size_t level) const {
  return divide_up(nodes_.size(), count_groups(level));
}

size_t GroupTree::most_rows(size_t level, size_t height) const {
  return divide_up(most_members(level) * height, nodes_.size());
}

size_t GroupTree::level_between(NodeId one, NodeId other) const {
  size_t level = 0;
  while (group_of(one, level + 1) != group_of(other, level + 1)) ++level;
  return level;
}

// If a third of the nodes cheat, all of 2 log₂ n sources do so with a chance below n⁻³.
size_t GroupTree::count_sources(Group sibling) const {
  if (sibling < nodes_.size())
    return std::min<size_t>(kBlockSources, places(group_at(sibling, 1)).size());
  return std::min<size_t>(2 * std::bit_width(nodes_.size()), places(sibling).size());
}

// A block has one order for all its clients, so that one stand-in computes it for all. A larger
// segment's first source has the client's own offset. From there each group of clients walks with
// a step of its own, so that a cheater's clients fall to different nodes.
NodeId GroupTree::source(NodeId client, Group sibling, size_t rank) const {
  const size_t level = level_of(sibling);
  const Interval among = places(level == 0 ? group_at(sibling, 1) : sibling);
  if (level == 0) return nodes_[among.first + (sibling - among.first + rank) % among.size()];
  size_t step = 0;
  if (rank > 0) step = among.size() * 3 / 8 + 2 * (group_of(client, level) % 64);
  while (rank > 0 && std::gcd<size_t>(step, among.size()) != 1) ++step;
  return nodes_[among.first + (offset_in_group(client, level) + rank * step) % among.size()];
}

std::optional<size_t> GroupTree::rank_of(NodeId source, NodeId client, Group group) const {
  const size_t level = level_of(group);
  if (level >= levels() || !siblings(client, level).contains(group) ||
      group == group_of(client, level))
    return std::nullopt;
  for (size_t rank = 0, count = count_sources(group); rank < count; ++rank) {
    if (this->source(client, group, rank) == source) return rank;
  }
  return std::nullopt;
}

bool GroupTree::can_send(NodeId signer, const RowList& groups) const {
  if (groups.empty() || level_of(groups.back()) >= levels()) return false;
  if (const size_t level = level_of(groups.back()); level > 0)
    return groups.size() == 1 && groups.front() == group_of(signer, level);
  const Interval blocks = siblings(signer, 0);
  return std::ranges::all_of(groups, [&](Group block) {
    return blocks.contains(block) &&
           (places_[signer] + blocks.size() - block) % blocks.size() < kBlockSources;
  });
}

bool GroupTree::is_first_source(NodeId node, NodeId client) const {
  return node != client && source(client, group_of(node, level_between(node, client)), 0) == node;
}

bool GroupTree::are_neighbours(NodeId one, NodeId other) const {
  return is_first_source(one, other) || is_first_source(other, one);
}

NodeList GroupTree::neighbours(NodeId node) const {
  NodeList found;
  for (const Group sibling : all_siblings(node)) {
    const size_t level = level_of(sibling);
    found.push_back(source(node, sibling, 0));
    // The last node of a larger group has no counterpart, and wraps around to the first.
    if (places(sibling).size() > places(group_of(node, level)).size() &&
        offset_in_group(node, level) == 0)
      found.push_back(nodes_[places(sibling).end - 1]);
  }
  std::ranges::sort(found);
  return found;
}

bool GroupTree::is_source(NodeId source, NodeId client, size_t level) const {
  return rank_of(source, client, group_of(source, level)).has_value();
}

bool GroupTree::are_contacts(NodeId one, NodeId other) const {
  if (one == other) return false;
  const size_t level = level_between(one, other);
  return is_source(one, other, level) || is_source(other, one, level);
}

size_t GroupTree::most_siblings() const {
  size_t count = 0;
  for (size_t level = 0; level < levels(); ++level)
    count += divide_up(count_groups(level), count_groups(level + 1)) - 1;
  return count;
}

// In each sibling a node has its sources, and as a client of each rank up to two nodes.
size_t GroupTree::most_contacts() const {
  const size_t sources = 2 * std::bit_width(nodes_.size());
  return std::min(nodes_.size() - 1, 3 * sources * most_siblings());
}

}  // namespace interpol
