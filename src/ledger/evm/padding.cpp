#include "ledger/evm/padding.h"

#include <cmath>

#include "ledger/evm/upper_trie.h"
#include "support/random.h"

namespace interpol::evm {
namespace {

// What a first look at one trie finds.
struct Census {
  // Among N leaves with random paths, a leaf's mean depth is log₁₆ N + 0.71.
  double size_by_depth() const {
    constexpr double kExtraDepth = 0.71;
    const double depth = leaves > 0 ? static_cast<double>(leaf_depths) / static_cast<double>(leaves)
                                    : deepest_stub + 1;
    return std::pow(16.0, depth - kExtraDepth);
  }

  Subtrie trie;
  uint64_t entries = 0;
  uint64_t leaves = 0;
  uint64_t leaf_bytes = 0;
  uint64_t leaf_depths = 0;
  uint8_t deepest_stub = 0;
};

// The trie of accounts comes first, even if it is empty.
std::vector<Census> survey(const EntryStream& entries) {
  std::vector<Census> tries{{}};
  // A leaf's depth follows from the paths of both its neighbours, so it is counted one entry late.
  std::optional<size_t> open_leaf;
  Key last{};
  const auto close_leaf = [&](size_t common) {
    if (open_leaf) tries.back().leaf_depths += std::max(*open_leaf, common) + 1;
  };
  entries([&](const EntryView& entry) {
    if (!is_in_trie(entry.key)) return;
    const bool goes_on = tries.back().entries > 0 && tries.back().trie.keys().has(entry.key);
    const size_t common = goes_on ? common_nibbles(path_of(last), path_of(entry.key)) : 0;
    close_leaf(common);
    if (!goes_on && family_of(entry.key) == Family::kSlot)
      tries.push_back({Subtrie::around(entry.key, 0)});
    Census& census = tries.back();
    ++census.entries;
    last = entry.key;
    const std::optional<Gap> stub = Gap::in(entry.value);
    open_leaf = stub ? std::nullopt : std::optional(common);
    if (stub) return void(census.deepest_stub = std::max(census.deepest_stub, stub->depth));
    ++census.leaves;
    census.leaf_bytes += entry.value.size();
  });
  close_leaf(0);
  return tries;
}

uint64_t entries_in(std::span<const Census> tries) {
  uint64_t count = 0;
  for (const Census& census : tries) count += census.entries;
  return count;
}

// Shows the entries, with the fillers that `next_filler` gives in order between them.
void merge(const EntryStream& entries, const std::function<std::optional<Entry>()>& next_filler,
           const EntryVisitor& visit) {
  std::optional<Entry> filler = next_filler();
  std::optional<Subtrie> last_stub;
  const auto fill_up_to = [&](const Key& key) {
    for (; filler && filler->key <= key; filler = next_filler()) {
      if (filler->key == key) continue;
      if (last_stub && last_stub->keys().has(filler->key))
        filler->value =
            Gap{.depth = static_cast<uint8_t>(last_stub->depth)}.value(filler->value.size());
      visit({filler->key, filler->value});
    }
  };
  entries([&](const EntryView& entry) {
    fill_up_to(entry.key);
    if (const auto stub = Gap::in(entry.key, entry.value))
      last_stub = Subtrie{entry.key, stub->depth};
    visit(entry);
  });
  fill_up_to(first_key_of(Family::kEnd));
}

// Gives a gap the weight of so many leaves. It also gets their bytes, unless it is too heavy ever
// to be fetched as a part of a unit.
Bytes weighed(Gap gap, uint64_t leaves, const Layout& layout) {
  constexpr size_t kGapKeyBytes = 5;
  gap.weight = static_cast<uint8_t>(std::min<uint64_t>(leaves, UINT8_MAX));
  return gap.value(leaves <= layout.unit_leaves() ? leaves * CountedState::kLeafBytes - kGapKeyBytes
                                                  : 0);
}

// Rounds up or down, so that the mean is right.
uint64_t draw_around(double mean, SeededRandom& random) {
  return static_cast<uint64_t>(std::min(mean, 1e18) + random.fraction());
}

void weigh_stubs(const EntryStream& entries, std::span<const Census> tries, const Layout& layout,
                 const EntryVisitor& visit) {
  SeededRandom random("mainnet", {});
  entries([&](const EntryView& entry) {
    const std::optional<Gap> stub = Gap::in(entry.key, entry.value);
    if (!stub) return visit(entry);
    while (!tries.front().trie.keys().has(entry.key)) tries = tries.subspan(1);
    const bool has_accounts = tries.front().trie.kind() == TrieKind::kAccounts;
    const double size = has_accounts
                            ? kMainnet.accounts
                            : std::min<double>(tries.front().size_by_depth(), kMainnet.slots);
    // The mean of a Poisson variable that is known not to be zero.
    const double mean = size / std::pow(16.0, stub->depth);
    const Bytes value = weighed(
        *stub, std::max<uint64_t>(1, draw_around(mean / -std::expm1(-mean), random)), layout);
    visit({entry.key, value});
  });
}

// Adds a filler for each sibling on the way to some keys, in a subtrie of so many leaves.
void fill_around(const Subtrie& subtrie, double leaves, std::span<const Key> keys,
                 const Layout& layout, SeededRandom& random, Entries& fillers) {
  if (keys.empty() || leaves < 1) {
    if (const uint64_t drawn = draw_around(leaves, random); drawn > 0)
      fillers.push_back({subtrie.first, weighed({}, drawn, layout)});
    return;
  }
  for (unsigned nibble = 0; nibble < 16; ++nibble) {
    const Subtrie child = subtrie.child(nibble);
    const auto end = std::ranges::upper_bound(keys, child.keys().last);
    fill_around(child, leaves / 16, {keys.begin(), end}, layout, random, fillers);
    keys = {end, keys.end()};
  }
}

}  // namespace

EntryStream padded(EntryStream entries, uint64_t count) {
  if (count == 0) return entries;
  return [count, entries = std::move(entries)](const EntryVisitor& visit) {
    constexpr size_t kUsualValueBytes = 12;
    std::vector<Census> tries = survey(entries);
    tries.front().entries = std::max<uint64_t>(tries.front().entries, 1);
    const uint64_t all = entries_in(tries);
    SeededRandom random("padding", {});
    auto census = tries.begin();
    uint64_t passed = 0;
    // Of the open trie: the first 64 bits of the paths of the fillers that are left, which descend.
    std::vector<uint64_t> starts;
    Entry model;
    const auto next_filler = [&]() -> std::optional<Entry> {
      for (; starts.empty(); ++census) {
        if (census == tries.end()) return std::nullopt;
        starts.resize(count * (passed + census->entries) / all - count * passed / all);
        passed += census->entries;
        for (uint64_t& start : starts) start = random.next();
        std::ranges::sort(starts, std::greater());
        model = {census->trie.first,
                 Gap().value(census->leaves > 0 ? census->leaf_bytes / census->leaves
                                                : kUsualValueBytes)};
      }
      Hash path{};
      random.fill(path);
      store_unaligned(__builtin_bswap64(starts.back()), path.data());
      starts.pop_back();
      return Entry{with_path(model.key, path), model.value};
    };
    merge(entries, next_filler, visit);
  };
}

EntryStream at_mainnet_size(EntryStream entries, std::vector<Key> touched, const Layout& layout) {
  return [layout, entries = std::move(entries),
          touched = std::move(touched)](const EntryVisitor& visit) {
    const std::vector<Census> tries = survey(entries);
    if (std::ranges::any_of(tries, [](const Census& each) { return each.leaves < each.entries; }))
      return weigh_stubs(entries, tries, layout, visit);
    const auto slots = static_cast<double>(entries_in(std::span(tries).subspan(1)));
    SeededRandom random("mainnet", {});
    Entries fillers;
    for_each_trie(touched, [&](const Subtrie& trie, std::span<const Key> keys) {
      const auto census = std::ranges::lower_bound(
          tries, trie.first, {}, [](const Census& each) { return each.trie.first; });
      if (census == tries.end() || census->trie.first != trie.first) return;
      const double size = census == tries.begin()
                              ? kMainnet.accounts
                              : kMainnet.slots * static_cast<double>(census->entries) / slots;
      fill_around(trie, size, keys, layout, random, fillers);
    });
    auto next = fillers.begin();
    merge(
        entries,
        [&] { return next != fillers.end() ? std::optional(std::move(*next++)) : std::nullopt; },
        visit);
  };
}

uint64_t CountedState::node_bytes(const Layout& layout, size_t shards, size_t tag_bytes) const {
  // A bucket's heading, the longest bucket's excess over the mean, and a stored column's key.
  constexpr double kColumnExtraBytes = 40 + 15 + 24;
  constexpr double kFenceBytes = 7;
  // A unit's summary in its parent, with a share of that parent's key and of the nodes above it.
  constexpr double kUnitBytes = (35 + 40.0 / 16) * 16 / 15;
  const auto unit = static_cast<double>(layout.unit_leaves());
  const double buckets = static_cast<double>(leaves()) / static_cast<double>(layout.bucket_entries);
  const double account_units =
      std::pow(16.0, std::ceil(std::log2(static_cast<double>(accounts) / unit) / 4));
  // Contracts are taken to be large and of all sizes, so units have from unit / 16 to unit leaves.
  const double slot_units = static_cast<double>(slots) * 15 / std::log(16.0) / unit;
  return static_cast<uint64_t>((static_cast<double>(bytes()) + buckets * kColumnExtraBytes) /
                                   static_cast<double>(shards) +
                               buckets * (static_cast<double>(tag_bytes) + kFenceBytes) +
                               (account_units + slot_units) * kUnitBytes) +
         Chain::Sizes::cache_bytes_for(bytes());
}

}  // namespace interpol::evm
