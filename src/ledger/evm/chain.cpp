#include "ledger/evm/chain.h"

#include "workload/table.h"

namespace interpol::evm {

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

void Records::for_each(const std::function<void(ByteSpan)>& visit) const {
  constexpr size_t kAtOnce = 256;
  for (size_t first = 0; first < size(); first += kAtOnce)
    std::ranges::for_each(read(first, std::min(kAtOnce, size() - first)), visit);
}

size_t BucketedState::Sizes::most_touched() const {
  // No entry can be read for less, so only code and old prices can need more.
  constexpr uint64_t kGasPerEntry = 2000;
  constexpr uint64_t kMostExchangeBytes = uint64_t{32} << 20;
  return std::max<uint64_t>(
      Table::kStripesRepairedAtOnce,
      std::min(gas_limit / kGasPerEntry, kMostExchangeBytes / most_bucket_bytes()));
}

Bytes Chain::Block::packed_hints() const {
  Bytes packed;
  Key last{};
  for (const auto& [key, access] : hints)
    pack_entry(std::exchange(last, key), {key, access}, packed);
  return packed;
}

Bytes Chain::Block::record() const {
  return ByteWriter().put(hash).put_sized(packed_hints()).put_raw(content).take();
}

static Chain::Block block_in(ByteSpan record) {
  ByteReader reader(record);
  Chain::Block found{reader.get<Hash>(), {}, {}};
  for (EntryCursor cursor(reader.get_sized()); const EntryView* hint = cursor.next();) {
    if (!hint->value.empty()) found.hints.push_back({hint->key, owned(hint->value)});
  }
  found.content = owned(reader.get_raw(reader.remaining()));
  return found;
}

Bytes Chain::Block::announcement() const {
  return ByteWriter().put(rule).put(static_cast<uint8_t>(shows_balances)).put_raw(record()).take();
}

Chain::Block Chain::Block::from_announcement(ByteSpan announcement) {
  ByteReader reader(announcement);
  const auto [rule, shows_balances] = reader.get<std::array<uint8_t, 2>>();
  if (rule > static_cast<uint8_t>(Rule::kChoose)) refuse("a round has the unknown rule {}", rule);
  Block found = block_in(reader.get_raw(reader.remaining()));
  found.rule = static_cast<Rule>(rule);
  found.shows_balances = shows_balances != 0;
  return found;
}

Chain::Block Chain::block(Round round) const {
  Block found = round < block_count ? block_in(blocks.read(round, 1).front())
                                    : Block::from_announcement(live_rounds.at(round - block_count));
  found.shows_balances = round + 1 == rounds();
  return found;
}

uint64_t Chain::copy_upper_nodes(Storage& storage) const {
  uint64_t bytes = 0;
  size_t count = 0;
  upper_nodes.for_each([&](ByteSpan record) {
    ByteReader reader(record);
    const Storage::Key key(as_text(reader.get_sized()));
    bytes += key.size() + reader.remaining();
    storage.put(key, owned(reader.get_raw(reader.remaining())));
    if (++count % Table::kStripesPerCommit == 0) storage.commit();
  });
  return bytes;
}

Digest Chain::digest() const {
  Hasher hasher("evm chain");
  hasher.add(bytes_of(std::span(&sizes, 1))).add(as_bytes(setup));
  for (const SourcePtr& source : {blocks.bytes, blocks.starts, buckets.bytes, buckets.starts})
    hasher.add(source->digest());
  for (const Bytes& round : live_rounds) hasher.add(round);
  return hasher.finish();
}

}  // namespace interpol::evm
