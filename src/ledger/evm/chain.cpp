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

Chain::Block Chain::block(Round round) const {
  const Bytes record = std::move(blocks.read(round, 1).front());
  ByteReader reader(record);
  Block found{reader.get<Hash>(), {}, {}};
  for (EntryCursor cursor(reader.get_sized()); const EntryView* hint = cursor.next();)
    found.hints.push_back({hint->key, owned(hint->value)});
  found.content = owned(reader.get_raw(reader.remaining()));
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
  return hasher.finish();
}

}  // namespace interpol::evm
