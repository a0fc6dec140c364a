#include "ledger/evm/upper_trie.h"

#include "ledger/evm/bucket.h"

namespace interpol::evm {
namespace {

using Kind = TriePart::Kind;

// In a stored node, a part starts with this if it is a leaf, and otherwise with its kind and depth.
constexpr uint8_t kLeafTag = UINT8_MAX;
constexpr size_t kDepths = kPathNibbles + 1;

Hash path_in(const TriePart& part) { return part.path; }
Hash path_in(const Key& key) { return path_of(key); }

// Takes from the front of `items` those that lie under one child of a node.
template <class Item>
std::span<const Item> take_child(std::span<const Item>& items, size_t depth, unsigned nibble) {
  size_t count = 0;
  while (count < items.size() && nibble_of(path_in(items[count]), depth) == nibble) ++count;
  return std::exchange(items, items.subspan(count)).first(count);
}

void append(Parts& parts, std::span<const TriePart> more) {
  parts.insert(parts.end(), more.begin(), more.end());
}

size_t weight_of(std::span<const TriePart> parts) {
  size_t weight = 0;
  for (const TriePart& part : parts) weight += part.weight;
  return weight;
}

TriePart part_at(const Subtrie& place, Kind kind, ByteSpan value) {
  const size_t size = std::min(value.size(), TriePart::kMostValueBytes);
  TriePart part{path_of(place.first),
                static_cast<uint8_t>(place.depth),
                kind,
                1,
                static_cast<uint8_t>(size),
                {}};
  std::copy_n(value.begin(), size, part.value.begin());
  return part;
}

// The depth goes last, so that a node's key is near its children's.
Storage::Key record_key(const Subtrie& place) {
  const ByteSpan prefix = ByteSpan(place.first).first(divide_up(place.key_nibbles(), 2));
  return Storage::key(Storage::Shelf::kTrie, prefix) + static_cast<char>(place.depth);
}

// The bytes of a part's path that its node's place does not give.
std::span<uint8_t> own_path(TriePart& part, const Subtrie& place) {
  const size_t start = place.depth / 2;
  return std::span(part.path).subspan(start, std::max(start, divide_up(part.depth, 2)) - start);
}

// A filler for several leaves takes the room of the hash that real leaves would have.
uint8_t stored_size(const TriePart& part) {
  if (part.kind == Kind::kLeaf) return part.size;
  return part.kind == Kind::kFiller && part.weight == 1 ? 0 : sizeof(Hash);
}

Bytes pack(Parts& parts, const Subtrie& place) {
  ByteWriter record;
  for (TriePart& part : parts) {
    if (part.kind == Kind::kLeaf) {
      record.put(kLeafTag).put(part.size);
    } else {
      record.put(static_cast<uint8_t>(static_cast<size_t>(part.kind) * kDepths + part.depth));
    }
    record.put(part.weight)
        .put_raw(own_path(part, place))
        .put_raw(ByteSpan(part.value).first(stored_size(part)));
  }
  return record.take();
}

Parts unpack(ByteSpan packed, const Subtrie& place) {
  Parts parts;
  parts.reserve(packed.empty() ? 0 : 16);
  for (ByteReader record(packed); record.remaining() > 0;) {
    TriePart& part = parts.emplace_back(part_at({place.first, kPathNibbles}, Kind::kLeaf, {}));
    if (const auto tag = record.get<uint8_t>(); tag == kLeafTag) {
      part.size = record.get<uint8_t>();
    } else {
      part.kind = static_cast<Kind>(tag / kDepths);
      part.depth = tag % kDepths;
    }
    part.weight = record.get<uint8_t>();
    part.size = stored_size(part);
    const std::span path = own_path(part, place);
    std::ranges::copy(record.get_raw(path.size()), path.begin());
    std::ranges::copy(record.get_raw(part.size), part.value.begin());
  }
  return parts;
}

}  // namespace

UpperTrie::Node& UpperTrie::load(std::unique_ptr<Node>& node, const Subtrie& place) const {
  if (node) return *node;
  const Storage::Key key = record_key(place);
  const ByteSpan record = storage_->get(key);
  node = std::make_unique<Node>(
      Node{place, unpack(record, place), record.empty() ? 0 : key.size() + record.size()});
  return *node;
}

UpperTrie::Node& UpperTrie::child_of(Node& node, unsigned nibble) const {
  std::unique_ptr<Node>& child = node.children.at(nibble);
  return child ? *child : load(child, node.place.child(nibble));
}

bool UpperTrie::is_heavy(std::span<const TriePart> parts) const {
  return weight_of(parts) > unit_leaves_;
}

// No single entry is heavy, so every upper node has at least two entries under it.
Parts UpperTrie::parts_of(std::span<const EntryView> entries) const {
  Parts parts;
  parts.reserve(entries.size());
  for (const auto& [key, value] : entries) {
    const std::optional<Gap> gap = Gap::in(value);
    if (!gap) {
      parts.push_back(part_at({key, kPathNibbles}, Kind::kLeaf, value));
      continue;
    }
    parts.push_back(gap->kind == Kind::kFiller ? part_at({key, kPathNibbles}, gap->kind, {})
                                               : part_at({key, gap->depth}, gap->kind, gap->hash));
    parts.back().weight = static_cast<uint8_t>(std::min<size_t>(gap->weight, unit_leaves_));
  }
  return parts;
}

Subtrie UpperTrie::unit_of(const Key& key) {
  const Subtrie trie = Subtrie::around(key, 0);
  const Hash path = path_of(key);
  Node* node = &load(tries_[trie.first], trie);
  while (!node->parts.empty()) node = &child_of(*node, nibble_of(path, node->place.depth));
  return node->place;
}

Parts UpperTrie::parts_around(const Key& key, const Scanner& scan) {
  const Subtrie trie = Subtrie::around(key, 0);
  Parts parts;
  Node* node = &load(tries_[trie.first], trie);
  while (!node->parts.empty()) {
    const size_t depth = node->place.depth;
    const unsigned nibble = nibble_of(path_of(key), depth);
    std::ranges::copy_if(node->parts, std::back_inserter(parts), [&](const TriePart& part) {
      return nibble_of(part.path, depth) != nibble;
    });
    node = &child_of(*node, nibble);
  }
  append(parts, parts_of(scan(node->place)));
  std::erase_if(parts, [](const TriePart& part) { return part.kind == Kind::kFiller; });
  std::ranges::sort(parts, {}, &TriePart::path);
  return parts;
}

std::optional<Hash> UpperTrie::update(const Subtrie& trie, std::span<const Key> changed,
                                      const Scanner& scan) {
  has_met_stub_ = false;
  Parts top = refresh(load(tries_[trie.first], trie), changed, scan);
  std::erase_if(top, [](const TriePart& part) { return part.kind == Kind::kFiller; });
  Hash root{};
  hash(top, trie, root);
  return has_met_stub_ ? std::nullopt : std::optional(root);
}

Parts UpperTrie::refresh(Node& node, std::span<const Key> changed, const Scanner& scan) {
  if (node.parts.empty()) {
    Parts leaves = parts_of(scan(node.place));
    leaves_hashed += weight_of(leaves);
    return build(node, std::move(leaves));
  }
  Parts parts;
  parts.reserve(16);
  std::span<const TriePart> old = node.parts;
  for (unsigned nibble = 0; nibble < 16; ++nibble) {
    const std::span summary = take_child(old, node.place.depth, nibble);
    const std::span keys = take_child(changed, node.place.depth, nibble);
    keys.empty() ? append(parts, summary)
                 : append(parts, refresh(child_of(node, nibble), keys, scan));
  }
  return settle(node, std::move(parts));
}

Parts UpperTrie::build(Node& node, Parts leaves) {
  if (!is_heavy(leaves) || node.place.depth == kPathNibbles)
    return summarise(node.place, std::move(leaves));
  Parts parts;
  std::span<const TriePart> rest = leaves;
  for (unsigned nibble = 0; nibble < 16; ++nibble) {
    const std::span group = take_child(rest, node.place.depth, nibble);
    Parts own(group.begin(), group.end());
    append(parts, is_heavy(own) ? build(child_of(node, nibble), std::move(own))
                                : summarise(node.place.child(nibble), std::move(own)));
  }
  return settle(node, std::move(parts));
}

Parts UpperTrie::settle(Node& node, Parts parts) {
  leaves_hashed += divide_up(parts.size(), 4);
  node.parts = is_heavy(parts) ? parts : Parts();
  node.has_changed = true;
  return summarise(node.place, std::move(parts));
}

Parts UpperTrie::summarise(const Subtrie& place, Parts parts) {
  const size_t weight = weight_of(parts);
  if (weight == 0) return parts;
  std::erase_if(parts, [](const TriePart& part) { return part.kind == Kind::kFiller; });
  if (parts.empty()) parts.push_back(part_at(place, Kind::kFiller, {}));
  if (parts.size() > 1) {
    const Subtrie branch = Subtrie::around(with_path(place.first, parts.front().path),
                                           common_nibbles(parts.front().path, parts.back().path));
    if (Hash top{}; hash(parts, branch, top) != Hashed::kShort)
      parts = {part_at(branch, Kind::kBranch, top)};
  }
  // The first part takes on the weight of the fillers.
  const size_t others = weight_of(std::span(parts).subspan(1));
  parts.front().weight = static_cast<uint8_t>(std::min<size_t>(weight - others, UINT8_MAX));
  return parts;
}

// A stub that may be a leaf or an extension cannot follow an extension, since the two would merge.
Hashed UpperTrie::hash(std::span<const TriePart> parts, const Subtrie& place, Hash& out) {
  for (size_t i = 0; i < parts.size(); ++i) {
    if (parts[i].kind != Kind::kStub) continue;
    size_t depth = place.depth;
    if (i > 0) depth = common_nibbles(parts[i - 1].path, parts[i].path) + 1;
    if (i + 1 < parts.size())
      depth = std::max(depth, common_nibbles(parts[i].path, parts[i + 1].path) + 1);
    has_met_stub_ |= parts[i].depth != depth;
  }
  const Hashed hashed = hash_parts(parts, place.depth, place.kind(), out);
  has_met_stub_ |= hashed == Hashed::kNoTrie;
  return hashed;
}

int64_t UpperTrie::commit(Storage& storage, const OnChange& on_change) && {
  int64_t growth = 0;
  std::vector<Node*> left;
  for (const auto& [key, top] : tries_) left.push_back(top.get());
  while (!left.empty()) {
    Node* node = left.back();
    left.pop_back();
    if (node == nullptr || !node->has_changed) continue;
    for (const std::unique_ptr<Node>& child : node->children) left.push_back(child.get());
    const Storage::Key key = record_key(node->place);
    Bytes record = pack(node->parts, node->place);
    growth += static_cast<int64_t>((record.empty() ? 0 : key.size() + record.size()) -
                                   node->stored_bytes);
    if (on_change) on_change(key);
    storage.put(key, std::move(record));
  }
  return growth;
}

void UpperTrie::walk(const Subtrie& trie, std::span<const Key> keys,
                     const std::function<void(size_t)>& visit_node,
                     const std::function<void(const Subtrie&, std::span<const Key>)>& visit_unit) {
  const std::function<void(Node&, std::span<const Key>)> descend = [&](Node& node,
                                                                       std::span<const Key> own) {
    if (node.parts.empty()) return visit_unit(node.place, own);
    std::span<const TriePart> parts = node.parts;
    size_t children = 0;
    for (unsigned nibble = 0; nibble < 16; ++nibble) {
      const bool has_child = !take_child(parts, node.place.depth, nibble).empty();
      const std::span below = take_child(own, node.place.depth, nibble);
      if (has_child && !below.empty()) descend(child_of(node, nibble), below);
      children += has_child ? 1 : 0;
    }
    visit_node(children);
  };
  descend(load(tries_[trie.first], trie), keys);
}

void for_each_trie(std::span<const Key> keys,
                   const std::function<void(const Subtrie&, std::span<const Key>)>& visit) {
  while (!keys.empty() && is_in_trie(keys.front())) {
    const Subtrie trie = Subtrie::around(keys.front(), 0);
    const auto end = std::ranges::upper_bound(keys, trie.keys().last);
    visit(trie, {keys.begin(), end});
    keys = {end, keys.end()};
  }
}

}  // namespace interpol::evm
