#include "protocol/table/state_digest.h"

#include <sodium.h>

#include "support/invariant.h"

namespace interpol {

// A shard's part of one then takes about a hundred times what its sum does.
size_t chunk_stripes(const Table& table, size_t element_bytes) {
  constexpr size_t kMostChunkBytes = size_t{1} << 19;
  return std::clamp<size_t>(kMostChunkBytes / (table.most_rows() * element_bytes), 1, 256);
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

void StateDigest::grow_to(size_t count) {
  if (count <= sums_.size()) return;
  sums_.resize(count);
  digests_.resize(count);
  is_stale_.resize(count, true);
}

void StateDigest::change(uint32_t bucket, ByteSpan before, ByteSpan after) {
  if (std::ranges::equal(before, after)) return;
  const size_t chunk = bucket / shards_ / chunk_stripes_;
  grow_to((chunk + 1) * shards_);
  const size_t index = chunk * shards_ + bucket % shards_;
  sums_[index].remove(bucket, before);
  sums_[index].add(bucket, after);
  is_stale_[index] = true;
}

void StateDigest::add_chunk(std::span<const BucketSum> sums) {
  invariant(sums.size() == shards_, "a chunk has a sum for each shard");
  grow_to(sums_.size() + shards_);
  std::ranges::copy_backward(sums, sums_.end());
}

const std::vector<Digest>& StateDigest::digests(size_t stripes) {
  grow_to(divide_up(stripes, chunk_stripes_) * shards_);
  for (size_t i = 0; i < sums_.size(); ++i) {
    if (is_stale_[i]) digests_[i] = sums_[i].digest();
    is_stale_[i] = false;
  }
  return digests_;
}

void StateDigest::load(ByteSpan bytes) {
  grow_to(bytes.size() / sizeof(BucketSum));
  for (size_t i = 0; i < sums_.size(); ++i)
    sums_[i] = load_unaligned<BucketSum>(&bytes[i * sizeof(BucketSum)]);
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
