#include "ledger/ethereum_signing.h"

#include <nettle/sha3.h>
#include <secp256k1_recovery.h>
#include <algorithm>
#include "support/invariant.h"

namespace interpol {

// SHA-3's permutation with the padding that it had before it was standardised.
Digest keccak(Bytes message) {
  constexpr size_t kRate = SHA3_256_BLOCK_SIZE;
  message.push_back(1);
  message.resize(divide_up(message.size(), kRate) * kRate);
  message.back() |= 0x80;
  sha3_state state{};
  for (size_t start = 0; start < message.size(); start += kRate) {
    for (size_t lane = 0; lane < kRate / 8; ++lane)
      state.a[lane] ^= load_unaligned<uint64_t>(&message[start + 8 * lane]);
    sha3_permute(&state);
  }
  return load_unaligned<Digest>(reinterpret_cast<const uint8_t*>(state.a));
}

namespace {

constexpr size_t kWordBytes = 32;

Bytes big_endian(const Integer& number, size_t length) {
  Bytes bytes = low_bytes(number, length);
  std::ranges::reverse(bytes);
  return bytes;
}

// A list in Ethereum's recursive length prefix encoding.
class Rlp {
 public:
  Rlp& bytes(ByteSpan item) {
    if (item.size() != 1 || item[0] >= kString) put_length(kString, item.size(), items_);
    items_.put_raw(item);
    return *this;
  }
  Rlp& number(const Integer& item) { return bytes(big_endian(item, NTL::NumBytes(item))); }
  Rlp& list(const Rlp& item) {
    items_.put_raw(item.encoded());
    return *this;
  }
  Rlp& words(ByteSpan all) {
    Rlp inner;
    for (size_t start = 0; start + kWordBytes <= all.size(); start += kWordBytes)
      inner.bytes(all.subspan(start, kWordBytes));
    return list(inner);
  }

  Bytes encoded(std::optional<uint8_t> prefix = std::nullopt) const {
    ByteWriter whole;
    if (prefix) whole.put(*prefix);
    put_length(kList, items_.bytes().size(), whole);
    return whole.put_raw(items_.bytes()).take();
  }

 private:
  static constexpr uint8_t kString = 0x80;
  static constexpr uint8_t kList = 0xc0;

  static void put_length(uint8_t kind, size_t length, ByteWriter& out) {
    constexpr size_t kLongestShort = 55;
    const Bytes digits = length > kLongestShort ? big_endian(NTL::conv<Integer>(length),
                                                             divide_up(std::bit_width(length), 8))
                                                : Bytes();
    out.put(static_cast<uint8_t>(kind + std::min(length, kLongestShort) + digits.size()))
        .put_raw(digits);
  }

  ByteWriter items_;
};

Rlp& put_lists(const Details& details, Rlp& fields) {
  Rlp accesses;
  for (const Access& access : details.accesses)
    accesses.list(Rlp().bytes(access.address).words(access.keys));
  fields.list(accesses);
  if (details.type == kBlobType) fields.number(details.most_blob_price).words(details.blob_hashes);
  if (details.type != kAuthorizingType) return fields;
  Rlp authorizations;
  for (const Authorization& each : details.authorizations)
    authorizations.list(Rlp()
                            .number(each.chain_id)
                            .bytes(each.delegate)
                            .number(each.nonce)
                            .number(each.signature.v)
                            .number(each.signature.r)
                            .number(each.signature.s));
  return fields.list(authorizations);
}

Rlp signed_fields(const Transaction& transaction, const Details& details) {
  Rlp fields;
  if (details.type > 0) fields.number(details.chain_id);
  fields.number(NTL::conv<Integer>(transaction.nonce));
  if (details.type > 1) fields.number(details.most_tip.value());
  fields.number(details.price.value()).number(details.gas_limit.value());
  fields.bytes(ByteSpan(transaction.to).first(transaction.has_recipient != 0 ? sizeof(Address) : 0))
      .number(transaction.value())
      .bytes(details.input);
  return details.type > 0 ? put_lists(details, fields) : fields;
}

Digest signed_digest(const Transaction& transaction, const Details& details) {
  Rlp fields = signed_fields(transaction, details);
  if (details.type > 0) return keccak(fields.encoded(static_cast<uint8_t>(details.type)));
  if (const Integer chain = signed_chain_id(details); NTL::sign(chain) > 0)
    fields.number(chain).number({}).number({});
  return keccak(fields.encoded());
}

const secp256k1_context* curve() {
  // Older versions of the library need both.
  constexpr unsigned kForSigning = SECP256K1_CONTEXT_SIGN;
  static const secp256k1_context* const context =
      secp256k1_context_create(kForSigning | SECP256K1_CONTEXT_VERIFY);
  return context;
}

Address last_bytes_of(const Digest& digest) {
  return load_unaligned<Address>(&digest[digest.size() - sizeof(Address)]);
}

Address address_of(const secp256k1_pubkey& key) {
  std::array<uint8_t, 1 + 2 * kWordBytes> point{};
  size_t length = point.size();
  secp256k1_ec_pubkey_serialize(curve(), point.data(), &length, &key, SECP256K1_EC_UNCOMPRESSED);
  return last_bytes_of(keccak({point.begin() + 1, point.end()}));
}

std::optional<Address> recover(const Digest& digest, const EcdsaSignature& signature,
                               const Integer& parity, bool allows_high_s) {
  if (NTL::sign(parity) < 0 || NTL::NumBits(parity) > 1 || NTL::NumBits(signature.r) > 256 ||
      NTL::NumBits(signature.s) > 256)
    return std::nullopt;
  const Bytes both = big_endian((signature.r << 256) + signature.s, 2 * kWordBytes);
  secp256k1_ecdsa_recoverable_signature parsed;
  secp256k1_ecdsa_signature plain;
  secp256k1_pubkey key;
  if (secp256k1_ecdsa_recoverable_signature_parse_compact(curve(), &parsed, both.data(),
                                                          NTL::conv<int>(parity)) == 0)
    return std::nullopt;
  secp256k1_ecdsa_recoverable_signature_convert(curve(), &plain, &parsed);
  if (!allows_high_s && secp256k1_ecdsa_signature_normalize(curve(), nullptr, &plain) != 0)
    return std::nullopt;
  return secp256k1_ecdsa_recover(curve(), &key, &parsed, digest.data()) != 0
             ? std::optional(address_of(key))
             : std::nullopt;
}

// EIP-155: a legacy v is the parity plus 27, or plus this and twice the chain's number.
constexpr long kProtectedV = 35;
constexpr long kUnprotectedV = 27;

}  // namespace

Integer signed_chain_id(const Details& details) {
  const Integer& v = details.signature.value().v;
  if (details.type > 0 || NTL::NumBits(v) <= 1) return details.chain_id;
  return NTL::compare(v, kProtectedV) >= 0 ? (v - kProtectedV) / 2 : Integer();
}

std::optional<Details> with_other_protection(const Details& details) {
  if (!details.signature || details.type > 0 || NTL::IsZero(details.chain_id) != 0 ||
      NTL::compare(details.signature->v, kProtectedV) >= 0)
    return std::nullopt;
  Details other = details;
  Integer& v = other.signature.value().v;
  v += NTL::NumBits(v) <= 1 ? kUnprotectedV : -kUnprotectedV;
  return NTL::sign(v) >= 0 ? std::optional(other) : std::nullopt;
}

Digest transaction_hash(const Transaction& transaction, const Details& details) {
  const EcdsaSignature& signature = details.signature.value();
  return keccak(signed_fields(transaction, details)
                    .number(signature.v % Integer(kUnprotectedV))
                    .number(signature.r)
                    .number(signature.s)
                    .encoded(static_cast<uint8_t>(details.type)));
}

std::optional<Address> recover_sender(const Transaction& transaction, const Details& details,
                                      bool allows_high_s) {
  Integer parity = details.signature.value().v;
  // Some programs add 27 for every type.
  if (NTL::NumBits(parity) > 1)
    parity -= details.type == 0 && NTL::sign(signed_chain_id(details)) > 0
                  ? 2 * signed_chain_id(details) + kProtectedV
                  : Integer(kUnprotectedV);
  return recover(signed_digest(transaction, details), *details.signature, parity, allows_high_s);
}

std::optional<Address> recover_authority(const Authorization& authorization) {
  constexpr uint8_t kMagic = 5;
  return recover(keccak(Rlp()
                            .number(authorization.chain_id)
                            .bytes(authorization.delegate)
                            .number(authorization.nonce)
                            .encoded(kMagic)),
                 authorization.signature, authorization.signature.v, false);
}

Address contract_address(const Transaction& transaction) {
  return last_bytes_of(keccak(
      Rlp().bytes(transaction.from).number(NTL::conv<Integer>(transaction.nonce)).encoded()));
}

Address address_of_secret(const Digest& secret) {
  secp256k1_pubkey key;
  invariant(secp256k1_ec_pubkey_create(curve(), &key, secret.data()) != 0,
            "a random secret is a valid one");
  return address_of(key);
}

EcdsaSignature sign_transaction(const Transaction& transaction, const Details& details,
                                const Digest& secret) {
  secp256k1_ecdsa_recoverable_signature signature;
  invariant(secp256k1_ecdsa_sign_recoverable(curve(), &signature,
                                             signed_digest(transaction, details).data(),
                                             secret.data(), nullptr, nullptr) != 0,
            "a random secret is a valid one");
  std::array<uint8_t, 2 * kWordBytes> both{};
  int parity = 0;
  secp256k1_ecdsa_recoverable_signature_serialize_compact(curve(), both.data(), &parity,
                                                          &signature);
  std::ranges::reverse(both);
  return {Integer(parity), NTL::ZZFromBytes(&both[kWordBytes], kWordBytes),
          NTL::ZZFromBytes(both.data(), kWordBytes)};
}

}  // namespace interpol
