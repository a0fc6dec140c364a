#include "ledger/evm/chain.h"

#include "ledger/evm/directory.h"
#include "ledger/evm/full_node.h"
#include "workload/table.h"

namespace interpol::evm {
namespace {

// Cuts entries that come in order into buckets of equal bytes. A coded column is as long as the
// longest bucket of its stripe, so unequal ones would cost a parity node half as much again.
class Cutter {
 public:
  Cutter(size_t target_bytes, size_t expected_bytes) : target_bytes_(target_bytes) {
    all_.reserve(expected_bytes);
    open({});
  }

  void add(const EntryView& entry) {
    if (entry.key >= kFirstCodeKey && !has_code_) {
      begin_code();
    } else if (is_full(bytes_, entry.value.size(), target_bytes_)) {
      open(fence_between(last_, entry.key));
    }
    pack_entry(entry, all_);
    bytes_ += packed_bytes(entry.value.size());
    state_bytes += packed_bytes(entry.value.size());
    last_ = entry.key;
  }

  Records finish() && {
    if (!has_code_) begin_code();
    starts_.push_back(all_.size());
    return Records::of(all_, starts_);
  }

  uint64_t state_bytes = 0;

 private:
  void open(const Key& fence) {
    starts_.push_back(all_.size());
    Bucket{fence}.pack(all_);
    bytes_ = 0;
  }

  // No bucket has both kinds, so that looking up an account never brings code.
  void begin_code() {
    open(kFirstCodeKey);
    has_code_ = true;
  }

  size_t target_bytes_;
  Bytes all_;
  std::vector<uint64_t> starts_;
  size_t bytes_ = 0;
  Key last_{};
  bool has_code_ = false;
};

Key random_key(SeededRandom& random) {
  Key key{};
  random.fill(key);
  key[0] &= kFirstCodeKey[0] - 1;
  return key;
}

// Each made-up entry has the value of a real account or slot, so that they take as much room.
void cut_opening(const std::vector<Entry>& entries, const Layout& layout, Chain& chain) {
  const std::vector<Entry> stand_in{{{}, Bytes(12, 1)}};
  const auto first_code = std::ranges::lower_bound(entries, kFirstCodeKey, {}, &Entry::key);
  const std::span<const Entry> models =
      first_code == entries.begin() ? std::span(stand_in) : std::span(entries.begin(), first_code);
  size_t model_bytes = 0;
  for (const Entry& model : models) model_bytes += packed_bytes(model.value.size());
  chain.sizes.target_bytes = divide_up(layout.bucket_entries * model_bytes, models.size());
  chain.sizes.entries = entries.size() + layout.padding;

  SeededRandom random("padding", {});
  std::vector<uint64_t> starts(layout.padding);
  for (uint64_t& start : starts) start = start_of(random_key(random));
  std::ranges::sort(starts);
  Cutter cutter(chain.sizes.target_bytes, chain.sizes.entries * (model_bytes / models.size() + 4));
  auto real = entries.begin();
  for (const uint64_t start : starts) {
    for (; real != entries.end() && start_of(real->key) < start; ++real)
      cutter.add({real->key, real->value});
    Key key = random_key(random);
    store_unaligned(__builtin_bswap64(start), key.data());
    cutter.add({key, models[random.below(models.size())].value});
  }
  for (; real != entries.end(); ++real) cutter.add({real->key, real->value});
  chain.sizes.state_bytes = cutter.state_bytes;
  chain.buckets = std::move(cutter).finish();
}

// A third of them are replaced by keys that the block does not touch.
void spoil(std::vector<Key>& hints, Round round) {
  SeededRandom random("hints", {round});
  for (size_t i = 0; i < hints.size(); i += 3) hints[i] = random_key(random);
}

// Hints are the work of whoever built the block, who has the whole state.
Records with_hints(const Results& prepared, Hints kind, const Chain& chain) {
  std::optional<FullNode> builder;
  if (kind != Hints::kNone) {
    builder.emplace(chain.setup, chain.sizes.cache_bytes, prepared.entries.size(), 0);
    for (const Entry& entry : prepared.entries) builder->set({entry.key, entry.value});
  }
  ByteWriter all;
  std::vector<uint64_t> starts{0};
  for (Round round = 0; round < prepared.blocks.size(); ++round) {
    std::vector<Key> hints;
    if (builder)
      builder->decide(prepared.blocks[round], round + 1 == prepared.blocks.size(), &hints);
    std::ranges::sort(hints);
    hints.erase(std::unique(hints.begin(), hints.end()), hints.end());
    if (kind == Hints::kWrong) spoil(hints, round);
    all.put_sized(bytes_of(std::span(hints))).put_raw(prepared.blocks[round]);
    starts.push_back(all.bytes().size());
  }
  return Records::of(all.bytes(), starts);
}

}  // namespace

std::vector<Bytes> Records::read(size_t first, size_t count) const {
  std::vector<Bytes> list;
  if (first < size()) {
    const auto ends = starts->read_records<uint64_t>(first, std::min(count, size() - first) + 1);
    const Bytes all = bytes->read_records<uint8_t>(ends.front(), ends.back() - ends.front());
    for (size_t i = 0; i + 1 < ends.size(); ++i)
      list.emplace_back(all.data() + (ends[i] - ends.front()),
                        all.data() + (ends[i + 1] - ends.front()));
  }
  list.resize(count);
  return list;
}

size_t Chain::Sizes::most_touched() const {
  // No entry can be read for less, so only code and old prices can need more.
  constexpr uint64_t kGasPerEntry = 2000;
  constexpr uint64_t kMostExchangeBytes = uint64_t{32} << 20;
  return std::max<uint64_t>(
      Table::kStripesRepairedAtOnce,
      std::min(gas_limit / kGasPerEntry, kMostExchangeBytes / most_bucket_bytes()));
}

Chain::Block Chain::block(Round round) const {
  const Bytes record = std::move(blocks.read(round, 1).front());
  ByteReader reader(record);
  Block found;
  for (ByteReader hints(reader.get_sized()); hints.remaining() > 0;)
    found.hints.push_back(hints.get<Key>());
  const ByteSpan content = reader.get_raw(reader.remaining());
  found.content.assign(content.begin(), content.end());
  return found;
}

Digest Chain::digest() const {
  Hasher hasher("evm chain");
  hasher.add(bytes_of(std::span(&sizes, 1))).add(as_bytes(setup));
  for (const SourcePtr& source : {blocks.bytes, blocks.starts, buckets.bytes, buckets.starts})
    hasher.add(source->digest());
  return hasher.finish();
}

void lay_out(const Results& prepared, const Layout& layout, Chain& chain) {
  // Small beside a shard, and enough for about ten mainnet blocks.
  constexpr uint64_t kStatePerCacheByte = 64;
  constexpr uint64_t kMostCacheBytes = uint64_t{16} << 20;
  cut_opening(prepared.entries, layout, chain);
  chain.sizes.cache_bytes = std::min(kMostCacheBytes, chain.sizes.state_bytes / kStatePerCacheByte);
  chain.blocks = with_hints(prepared, layout.hints, chain);
}

}  // namespace interpol::evm
