#pragma once

#include "ledger/transaction.h"

namespace interpol {

// What Ethereum's rules need beyond who pays whom. An export may lack any of it.

struct EcdsaSignature {
  Integer v;
  Integer r;
  Integer s;
};

/// An entry of an EIP-2930 access list. The keys are 32 bytes each, end to end.
struct Access {
  Address address{};
  Bytes keys;
};

/// EIP-7702.
struct Authorization {
  Integer chain_id;
  Address delegate{};
  Integer nonce;
  EcdsaSignature signature;
  /// Its signer is a contract in the opening state.
  bool has_coded_authority = false;
};

constexpr uint64_t kBlobType = 3;
constexpr uint64_t kAuthorizingType = 4;
constexpr uint64_t kKnownTypes = 5;

struct Details {
  uint64_t type = 0;
  Integer chain_id;
  std::optional<Integer> gas_limit;
  /// The gas price, or from type 2 on the most that the sender offers.
  std::optional<Integer> price;
  std::optional<Integer> most_tip;
  Integer most_blob_price;
  Bytes input;
  std::vector<Access> accesses;
  /// 32 bytes each.
  Bytes blob_hashes;
  std::vector<Authorization> authorizations;
  /// Only if all that it signs is known.
  std::optional<EcdsaSignature> signature;
  /// The export leaves out a field of its type, so an empty list may not be what was sent.
  bool is_partial = false;
  /// Its sender is a contract in the opening state.
  bool has_coded_sender = false;

  // From the receipt.
  std::optional<Integer> gas_used;
  std::optional<Integer> price_paid;
  bool has_failed = false;

  size_t blobs() const { return blob_hashes.size() / 32; }
};

struct Withdrawal {
  Address address{};
  uint64_t gwei = 0;
};

struct Header {
  std::optional<uint64_t> time;
  /// The time, where it was written as a date.
  std::optional<uint64_t> date;
  std::optional<uint64_t> gas_limit;
  std::optional<Address> miner;
  std::optional<Integer> difficulty;
  std::optional<Integer> base_fee;
  std::optional<uint64_t> excess_blob_gas;
  uint64_t uncles = 0;
  std::vector<Withdrawal> withdrawals;
  /// It has fields that came after the last fork that we know.
  bool is_of_unknown_fork = false;
};

struct Block {
  uint64_t number = 0;
  Header header;
  std::vector<Transaction> transactions;
  /// One for each transaction.
  std::vector<Details> details;
};

/// All but its transactions, for a node's copy of the chain.
Bytes encode_extras(const Block& block);
void decode_extras(ByteSpan bytes, Block& block);
/// The part of that which `Chain::first_digest` covers.
Bytes encode_first_extras(const Block& block);

}  // namespace interpol
