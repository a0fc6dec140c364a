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

}  // namespace interpol::evm
