#pragma once

#include "ledger/settlement.h"
#include "workload/source.h"

namespace interpol {

struct Chain;
struct History;

using HashKey = std::array<uint8_t, 16>;

/// SipHash.
uint64_t hash_address(const Address& address, const HashKey& key);

/// How accounts are dealt to the buckets of a table. Plain bytes, so that it can be stored as it
/// is.
struct Buckets {
  /// Zero for the history store.
  uint64_t stripes = 0;
  uint64_t shards = 0;
  HashKey key{};
  /// Over the whole chain: the most accounts in one bucket, and the most buckets that a block
  /// touches.
  uint64_t most_accounts = 0;
  uint64_t most_touched = 0;

  uint64_t count() const { return stripes * shards; }
  uint32_t of(const Address& address) const {
    return static_cast<uint32_t>(hash_address(address, key) % count());
  }
};

/// Writes accounts as elements, with as many whole bytes in each as are below any order of its
/// size. A last byte of 1 tells an account from the zeros after a bucket.
class AccountCodec {
 public:
  explicit AccountCodec(const Field& field)
      : element_bytes_(field.element_bytes()), payload_((field.info().bits - 1) / 8) {}

  /// In elements.
  size_t width() const { return divide_up(sizeof(AccountRecord) + 1, payload_); }
  size_t size_bytes() const { return width() * element_bytes_; }
  /// `out` must start as zeros.
  void pack(const AccountRecord& account, uint8_t* out) const;
  Bytes pack(std::span<const AccountRecord> accounts) const;
  AccountRecord unpack(const uint8_t* elements) const;
  /// The account's place in a bucket, if it is there.
  std::optional<size_t> find(ByteSpan bucket, const Address& address) const;

 private:
  size_t element_bytes_;
  size_t payload_;
};

/// So that a length fits in an element.
constexpr size_t kLeastTableFieldBits = 30;

/// Deals the opening accounts to `shards` shards, and sets the chain's `buckets`, `opening_rows`
/// and `bucket_starts`.
void add_table(const History& history, size_t shards, Chain& chain);
/// The opening accounts of each bucket of a stripe.
std::vector<std::vector<AccountRecord>> read_stripe(const Chain& chain, uint32_t stripe);

}  // namespace interpol
