#include "protocol/table/state_digest.h"

#include <sodium.h>

#include "support/invariant.h"

namespace interpol {

// A shard's part of one then takes about a hundred times what its sum does.
size_t chunk_stripes(const TableContext& context) {
  constexpr size_t kMostChunkBytes = size_t{1} << 19;
  return std::clamp<size_t>(
      kMostChunkBytes / (context.table.most_rows() * context.field.element_bytes()), 1, 256);
}

void BucketSum::add_times(uint16_t factor, uint32_t bucket, ByteSpan content) {
  if (content.empty()) return;
  const Digest key = Hasher("bucket").add(bytes_of(std::span(&bucket, 1))).add(content).finish();
  const std::array<uint8_t, crypto_stream_chacha20_NONCEBYTES> nonce{};
  decltype(lanes_) term{};
  crypto_stream_chacha20(reinterpret_cast<uint8_t*>(term.data()), sizeof term, nonce.data(),
                         key.data());
  for (size_t i = 0; i < term.size(); ++i)
    lanes_[i] = static_cast<uint16_t>(lanes_[i] + uint32_t{factor} * term[i]);
}

Digest BucketSum::digest() const {
  return Hasher("bucket sum").add(bytes_of(std::span<const uint16_t>(lanes_))).finish();
}

size_t StateDigest::parts_for(size_t stripes) const {
  return divide_up(stripes, chunk_stripes(context_)) * context_.blocks.data_blocks;
}

BucketSum StateDigest::sum(size_t part) const {
  const ByteSpan stored = context_.storage.get(Storage::key(Storage::Shelf::kSums, part));
  return stored.empty() ? BucketSum() : ByteReader(stored).get<BucketSum>();
}

void StateDigest::store(size_t part, const BucketSum& sum) {
  context_.storage.put(Storage::key(Storage::Shelf::kSums, part), ByteWriter().put(sum).take());
  changed_.insert(static_cast<uint32_t>(part));
}

void StateDigest::change(uint32_t bucket, ByteSpan before, ByteSpan after) {
  if (std::ranges::equal(before, after)) return;
  const size_t shards = context_.blocks.data_blocks;
  const size_t part = bucket / shards / chunk_stripes(context_) * shards + bucket % shards;
  BucketSum changed = sum(part);
  changed.remove(bucket, before);
  changed.add(bucket, after);
  store(part, changed);
}

void StateDigest::add_chunk(std::span<const BucketSum> sums) {
  invariant(sums.size() == context_.blocks.data_blocks, "a chunk has a sum for each shard");
  for (const BucketSum& each : sums) store(changed_.size(), each);
}

// A record has the round's stripes and memory, and then the old digest of each part that changed.
void StateDigest::seal(Round round) {
  const Table& table = context_.table;
  ByteWriter record;
  record.put(uint64_t{table.stripes()}).put_sized(table.memory());
  for (const uint32_t part : changed_) {
    if (part < digests_.size()) record.put(part).put(digests_[part]);
  }
  if (const size_t parts = parts_for(table.stripes()); parts > digests_.size())
    digests_.resize(parts, BucketSum().digest());
  for (const uint32_t part : std::exchange(changed_, {})) digests_.at(part) = sum(part).digest();
  round_ = round;
  context_.storage.put(Storage::key(Storage::Shelf::kManifests, round), record.take());
  if (round > Table::kRoundsKept)
    context_.storage.put(Storage::key(Storage::Shelf::kManifests, round - Table::kRoundsKept - 1),
                         {});
}

Manifest StateDigest::load(Round round) {
  round_ = round;
  ByteReader record(context_.storage.get(Storage::key(Storage::Shelf::kManifests, round)));
  digests_.resize(parts_for(record.get<uint64_t>()));
  for (size_t part = 0; part < digests_.size(); ++part) digests_[part] = sum(part).digest();
  return Manifest::decode(manifest(round));
}

Bytes StateDigest::manifest(Round round) const {
  invariant(round <= round_, "only a round that has been sealed has a manifest");
  std::vector<Digest> digests = digests_;
  for (Round later = round_;; --later) {
    ByteReader record(context_.storage.get(Storage::key(Storage::Shelf::kManifests, later)));
    const auto stripes = record.get<uint64_t>();
    const ByteSpan memory = record.get_sized();
    if (later == round) {
      digests.resize(parts_for(stripes));
      return Manifest{stripes, owned(memory), std::move(digests)}.encode();
    }
    while (record.remaining() > 0) {
      Digest& digest = digests.at(record.get<uint32_t>());
      digest = record.get<Digest>();
    }
  }
}

Bytes Manifest::encode() const {
  return ByteWriter().put(stripes).put_sized(memory).put_raw(bytes_of(std::span(digests))).take();
}

Manifest Manifest::decode(ByteSpan bytes) {
  ByteReader reader(bytes);
  Manifest manifest;
  manifest.stripes = reader.get<uint64_t>();
  const ByteSpan memory = reader.get_sized();
  manifest.memory.assign(memory.begin(), memory.end());
  while (reader.remaining() > 0) manifest.digests.push_back(reader.get<Digest>());
  return manifest;
}

Digest Manifest::digest_of(Round round, ByteSpan bytes) {
  return Hasher("manifest").add(bytes_of(std::span(&round, 1))).add(bytes).finish();
}

}  // namespace interpol
