#include "ledger/evm/subtrie.h"

namespace interpol::evm {
namespace {

constexpr size_t kGapHeadingBytes = 4;

size_t path_start(const Key& key) { return family_of(key) == Family::kSlot ? 1 + sizeof(Hash) : 1; }

}  // namespace

Subtrie Subtrie::around(const Key& key, size_t depth) {
  return {Subtrie{key, depth}.keys().first, depth};
}

Subtrie Subtrie::storage_of(const Key& account) {
  Subtrie storage{account};
  storage.first[0] = static_cast<uint8_t>(Family::kSlot);
  return around(storage.first, 0);
}

size_t Subtrie::key_nibbles() const { return 2 * path_start(first) + depth; }

Subtrie Subtrie::child(unsigned nibble) const {
  Subtrie below{first, depth + 1};
  below.first.at(path_start(first) + depth / 2) |=
      static_cast<uint8_t>(depth % 2 == 0 ? nibble << 4 : nibble);
  return below;
}

Key Subtrie::account_key() const { return with_path({}, load_unaligned<Hash>(&first[1])); }

Hash path_of(const Key& key) { return load_unaligned<Hash>(&key.at(path_start(key))); }

Key with_path(const Key& key, const Hash& path) {
  Key changed = key;
  store_unaligned(path, &changed.at(path_start(key)));
  return changed;
}

unsigned nibble_of(const Hash& path, size_t depth) {
  const unsigned byte = path.at(depth / 2);
  return depth % 2 == 0 ? byte >> 4 : byte & 0x0fU;
}

size_t common_nibbles(const Hash& one, const Hash& other) {
  const auto [here, there] = std::ranges::mismatch(one, other);
  const auto whole = static_cast<size_t>(here - one.begin());
  return 2 * whole + (here != one.end() && (*here ^ *there) < 0x10 ? 1 : 0);
}

std::optional<Gap> Gap::in(ByteSpan value) {
  if (value.size() < kGapHeadingBytes || value[0] != 0) return std::nullopt;
  Gap gap{static_cast<TriePart::Kind>(value[1] % 3), std::min<uint8_t>(value[2], kPathNibbles),
          std::max<uint8_t>(value[3], 1)};
  if (gap.kind != TriePart::Kind::kFiller && value.size() >= kGapHeadingBytes + sizeof(Hash))
    gap.hash = load_unaligned<Hash>(&value[kGapHeadingBytes]);
  return gap;
}

Bytes Gap::value(size_t bytes) const {
  Bytes out{0, static_cast<uint8_t>(kind), depth, weight};
  if (kind != TriePart::Kind::kFiller) out.insert(out.end(), hash.begin(), hash.end());
  out.resize(std::clamp(bytes, out.size(), kMostValueBytes), UINT8_MAX);
  return out;
}

std::optional<Hash> storage_root_in(ByteSpan account) {
  if (account.size() <= sizeof(Hash) || (account[0] & kHasStorage) == 0) return std::nullopt;
  return load_unaligned<Hash>(account.last(sizeof(Hash)).data());
}

Bytes with_storage_root(ByteSpan account, const std::optional<Hash>& root) {
  if (account.empty() || Gap::in(account)) return owned(account);
  Bytes value =
      owned(account.first(account.size() - (storage_root_in(account) ? sizeof(Hash) : 0)));
  value[0] = static_cast<uint8_t>(root ? value[0] | kHasStorage : value[0] & ~kHasStorage);
  if (root) value.insert(value.end(), root->begin(), root->end());
  return value;
}

const Hash& empty_root() {
  static const Hash kRoot = [] {
    Hash root{};
    hash_parts({}, 0, TrieKind::kAccounts, root);
    return root;
  }();
  return kRoot;
}

}  // namespace interpol::evm
