#include <set>

#include "formats/ethereum/opening_builder.h"
#include "helpers/evm.h"
#include "ledger/evm/drawers.h"
#include "ledger/evm/trie_builder.h"

namespace interpol::evm {
namespace {

using State = std::map<Key, Bytes>;

Hash whole_root(const std::map<Hash, Bytes>& leaves, TrieKind kind) {
  Parts parts;
  for (const auto& [path, value] : leaves) {
    parts.push_back(
        {path, kPathNibbles, TriePart::Kind::kLeaf, 1, static_cast<uint8_t>(value.size()), {}});
    std::ranges::copy(value, parts.back().value.begin());
  }
  Hash root{};
  hash_parts(parts, 0, kind, root);
  return root;
}

// Each trie goes to the library whole, so no unit, upper node or bucket has a part in the result.
Hash root_of(const State& state) {
  std::map<Key, std::map<Hash, Bytes>> storage;
  for (const auto& [key, value] : state) {
    if (family_of(key) == Family::kSlot) storage[Subtrie{key}.account_key()][path_of(key)] = value;
  }
  std::map<Hash, Bytes> accounts;
  for (const auto& [key, value] : state) {
    if (family_of(key) != Family::kAccount) continue;
    Bytes& leaf = accounts[path_of(key)] = value;
    if (!storage.contains(key)) continue;
    const Hash root = whole_root(storage[key], TrieKind::kStorage);
    leaf[0] |= kHasStorage;
    leaf.insert(leaf.end(), root.begin(), root.end());
  }
  return whole_root(accounts, TrieKind::kAccounts);
}

class Shelves final : public Storage {
 public:
  std::map<Key, Bytes> all() const { return {changes_.begin(), changes_.end()}; }
};

// A bucket is at hand only once it has been wanted and waited for.
class Node final : public Buckets {
 public:
  static Node from(const Entries& entries, size_t bucket_entries) {
    Opening opening;
    cut_opening(entries_in(entries), {bucket_entries}, opening);
    Chain chain;
    start_from(opening, chain);
    return Node(chain);
  }

  const Bytes* fetch(uint32_t bucket) override {
    if (at_hand_.contains(bucket)) return &packed[bucket];
    wanted_.insert(bucket);
    return nullptr;
  }
  void wait() override { at_hand_.merge(wanted_); }

  size_t unit_leaves() const { return sizes_.unit_leaves; }
  Draft draft() { return {*this, storage, unit_leaves()}; }
  void commit(Draft& draft, const Entries& more) {
    Entries changes = draft.entries();
    changes.insert(changes.end(), more.begin(), more.end());
    std::move(draft.upper).commit(storage);
    for (auto& [number, bucket] : rewrite(changes)) {
      packed.resize(std::max<size_t>(packed.size(), number + 1));
      packed[number] = std::move(bucket);
    }
    at_hand_.clear();
  }

  Shelves storage;
  std::vector<Bytes> packed;

 private:
  explicit Node(const Chain& chain)
      : Buckets(chain), packed(chain.buckets.read(0, chain.buckets.size())) {
    for (const Bytes& bucket : packed) directory_.add(fence_of(bucket));
    chain.copy_upper_nodes(storage);
  }

  std::set<uint32_t> at_hand_;
  std::set<uint32_t> wanted_;
};

class Author {
 public:
  explicit Author(uint64_t seed) : random("trie", {seed}) {}

  /// Changes `state`, and returns the changes as the EVM would give them.
  Entries block(State& state) {
    State changes;
    const bool shrinks = random.below(4) == 0;
    for (size_t count = random.below(60); count > 0; --count) {
      const Key account = pick(state, Subtrie(), shrinks ? 1 : 3);
      const Subtrie storage = Subtrie::storage_of(account);
      const bool is_removal = random.below(8) < (shrinks ? 6U : 1U);
      if (!state.contains(account) || random.below(3) == 0) {
        changes[account] = is_removal ? Bytes() : Bytes{1, 1, byte(), 1, byte()};
        if (is_removal || random.below(8) == 0) clear(storage, state, changes);
        put(account, changes[account], state);
        continue;
      }
      for (size_t slots = random.below(account[1] < 32 ? 80 : 4); slots > 0; --slots) {
        const Key slot = pick(state, storage, is_removal ? 1 : 3);
        // A short value under a long prefix makes a node that is not hashed.
        changes[slot] =
            is_removal ? Bytes() : Bytes(random.below(2) == 0 ? 1 : 1 + random.below(32), byte());
        put(slot, changes[slot], state);
      }
    }
    Entries list;
    for (auto& [key, value] : changes) list.push_back({key, std::move(value)});
    return list;
  }

  SeededRandom random;

 private:
  uint8_t byte() { return static_cast<uint8_t>(1 + random.below(255)); }

  static void put(const Key& key, const Bytes& value, State& state) {
    value.empty() ? void(state.erase(key)) : void(state[key] = value);
  }

  static void clear(const Subtrie& storage, State& state, State& changes) {
    for (State* map : {&state, &changes})
      map->erase(map->lower_bound(storage.first), map->upper_bound(storage.keys().last));
    changes[storage.first] = {};
  }

  // One time in `odds` it is a key that the state has. A new key may share any prefix with one.
  Key pick(const State& state, const Subtrie& trie, uint64_t odds) {
    Hash path{};
    random.fill(path);
    const auto near = state.lower_bound(with_path(trie.first, path));
    if (near == state.end() || !trie.keys().has(near->first)) return with_path(trie.first, path);
    if (random.below(odds) == 0) return near->first;
    const Hash old = path_of(near->first);
    if (random.below(2) == 0)
      std::copy_n(old.begin(), random.below(2) == 0 ? 31 : random.below(32), path.begin());
    return with_path(trie.first, path);
  }
};

void check_rebuilt(const Node& node, const Hash& root, SeededRandom& random) {
  std::vector<Bytes> buckets = node.packed;
  for (size_t i = buckets.size(); i > 1; --i) std::swap(buckets[i - 1], buckets[random.below(i)]);
  Shelves storage;
  TrieBuilder builder(storage, node.unit_leaves());
  for (const Bytes& bucket : buckets) builder.add(bucket);
  CHECK(builder.finish() == root);
  CHECK((storage.all() == node.storage.all()));
}

Key account_at(std::initializer_list<uint8_t> start) {
  Key key{};
  std::ranges::copy(start, &key[1]);
  return key;
}

}  // namespace

TEST_CASE("the root is that of the whole trie, through changes, splits and reorganisations") {
  constexpr uint8_t kBlocks = 40;
  for (int seed = 0; seed < test::seeds(24); ++seed) {
    INFO("seed ", seed);
    Author author(seed);
    Node node = Node::from({}, std::array<size_t, 4>{1, 2, 5, kUsualBucket}.at(seed % 4));
    // Block i keeps its changes in drawer i. Block 0 is the empty opening.
    std::vector<State> states{{}};
    std::vector<uint8_t> parents{0};
    for (uint8_t block = 1; block <= kBlocks; ++block) {
      const auto parent = static_cast<uint8_t>(
          block - 1 -
          (author.random.below(4) == 0 ? author.random.below(std::min<size_t>(block, 9)) : 0));
      Bytes undone;
      Bytes redone;
      for (uint8_t from = block - 1, to = parent; from != to;)
        from > to ? undone.push_back(std::exchange(from, parents[from]))
                  : redone.push_back(std::exchange(to, parents[to]));
      Route route{{},
                  static_cast<uint16_t>(undone.size()),
                  static_cast<uint16_t>(undone.size() + redone.size()),
                  {}};
      std::ranges::reverse_copy(redone, std::ranges::copy(undone, route.drawers.begin()).out);

      Draft draft = node.draft();
      node.want(keys_of_drawer(block));
      REQUIRE(draft.apply(changes_along(route, node)) == root_of(states[parent]));
      draft.take_changes();
      State state = states[parent];
      const Entries changes = author.block(state);
      REQUIRE(draft.apply(changes) == root_of(state));
      node.commit(draft, fill_drawer(block, draft.take_changes(), node));
      states.push_back(std::move(state));
      parents.push_back(parent);
    }
    CHECK(node.packed.size() > 20);
    size_t leaves = 0;
    for (const Bytes& bucket : node.packed)
      leaves += std::ranges::count_if(Bucket::unpack(bucket).entries, is_in_trie, &EntryView::key);
    CHECK(leaves == states.back().size());
    check_rebuilt(node, root_of(states.back()), author.random);
  }
}

TEST_CASE("buckets in any order give the same upper nodes, also when there are many batches") {
  Author author(0);
  State state;
  Node node = Node::from({}, 3);
  while (state.size() < 20'000) {
    Draft draft = node.draft();
    const Entries changes = author.block(state);
    const std::optional<Hash> root = draft.apply(changes);
    if (state.size() >= 20'000) CHECK(root == root_of(state));
    node.commit(draft, {});
  }
  check_rebuilt(node, root_of(state), author.random);
}

TEST_CASE("what lies under a stub is hidden, and a root that needs it is not known") {
  const Bytes account{1, 1, 1, 1, 9};
  const Key open = account_at({0x10, 1});
  const Key hidden = account_at({0x20, 2});
  const Key other = account_at({0x30, 3});
  TriePart leaf{path_of(hidden), kPathNibbles, TriePart::Kind::kLeaf, 1, 5, {1, 1, 1, 1, 9}};
  Gap stub{TriePart::Kind::kStub, 1};
  hash_parts({&leaf, 1}, 1, TrieKind::kAccounts, stub.hash);
  Node node = Node::from({{open, account}, {account_at({0x20}), stub.value()}}, kUsualBucket);

  Draft draft = node.draft();
  CHECK(draft.apply({{other, account}}) ==
        root_of({{open, account}, {hidden, account}, {other, account}}));
  CHECK(Gap::in(draft.read(hidden).value()));
  CHECK(Gap::in(draft.read(account_at({0x2f})).value()));
  CHECK(draft.read(account_at({0x40})).value().empty());
  CHECK(draft.apply({{open, {}}}) == root_of({{hidden, account}, {other, account}}));
  // A stub that is taken out hides nothing, and hides again once it is brought back.
  CHECK(draft.apply({{account_at({0x20}), {}}}) == root_of({{other, account}}));
  CHECK(draft.read(hidden).value().empty());
  draft.apply({{account_at({0x20}), stub.value()}});
  CHECK(Gap::in(draft.read(hidden).value()));
  // The stub would be the only child left, and so would have to merge with its parent.
  CHECK_FALSE(draft.apply({{other, {}}}));
}

}  // namespace interpol::evm
