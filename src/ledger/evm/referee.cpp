#include "ledger/evm/referee.h"

namespace interpol::evm {
namespace {

// In RLP, a branch is a list of 16 children and an empty value. An upper node with one child is a
// part of an extension, which is left out.
size_t branch_bytes(size_t children) {
  const size_t payload = children * sizeof(Hash) + 17;
  return children < 2 ? 0 : payload + (payload <= UINT8_MAX ? 2 : 3);
}

}  // namespace

Referee::Referee(const Chain& chain)
    : LocalNode(chain, {chain.sizes.cache_bytes, chain.sizes.unit_leaves}) {
  chain.buckets.for_each([&](ByteSpan packed) { directory_.add(fence_of(packed)); });
  chain.copy_upper_nodes(storage_);
}

void Referee::note(const Key& key, Access access) {
  touched_[key] = std::max(touched_[key], access);
}

// For the state that the node has, which the open block has yet to change.
Referee::Witness Referee::measure_witness() {
  Witness witness;
  std::vector<Key> keys;
  for (const auto& [key, access] : touched_) {
    if (is_in_trie(key)) keys.push_back(key);
    if (family_of(key) == Family::kCode)
      witness.code_bytes += find_value(*fetch_around(key), key).size();
  }
  witness.keys = keys.size();
  UpperTrie upper(storage_, sizes_.unit_leaves);
  const auto add_node = [&](size_t children) { witness.trie_bytes += branch_bytes(children); };
  const auto add_unit = [&](const Subtrie& unit, std::span<const Key> own) {
    std::vector<Hash> paths(own.size());
    std::ranges::transform(own, paths.begin(), path_of);
    Parts parts = upper.parts_of(scan(unit.keys()));
    // A stub may have fillers under it. In its parent, it takes as much room as any one of them.
    for (TriePart& part : parts) {
      if (part.kind != TriePart::Kind::kLeaf) part.kind = TriePart::Kind::kFiller;
    }
    if (parts.empty()) return;
    for (const Bytes& node : prove(parts, unit.depth, unit.kind(), paths))
      witness.unit_bytes += node.size();
  };
  for_each_trie(keys, [&](const Subtrie& trie, std::span<const Key> own) {
    upper.walk(trie, own, add_node, add_unit);
  });
  witness.trie_bytes += witness.unit_bytes;
  return witness;
}

Referee::Finding Referee::decide(const Chain::Block& block) {
  touched_.clear();
  executor_.want({});
  Finding finding{executor_.decide(block), executor_.validator.describe(), {}, measure_witness()};
  for (const auto& [key, access] : touched_)
    finding.hints.push_back({key, {static_cast<uint8_t>(access)}});
  commit();
  return finding;
}

}  // namespace interpol::evm
