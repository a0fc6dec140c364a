#include "ledger/validity.h"

#include <algorithm>
#include "ledger/ethereum_signing.h"

namespace interpol {
namespace {

constexpr long kEvmWordBytes = 32;

// EIP-2930, 1559, 4844 and 7702.
constexpr std::array<Fork, kKnownTypes> kFirstForks{Fork::kFrontier, Fork::kBerlin, Fork::kLondon,
                                                    Fork::kCancun, Fork::kPrague};

// EIP-4844, and EIP-7594's limit.
bool has_proper_blobs(std::optional<Fork> fork, const Transaction& transaction,
                      const Details& details) {
  constexpr size_t kMostFromOsaka = 6;
  constexpr uint8_t kKzgVersion = 1;
  for (size_t start = 0; start < details.blob_hashes.size(); start += kEvmWordBytes) {
    if (details.blob_hashes[start] != kKzgVersion) return false;
  }
  return transaction.has_recipient != 0 && (details.blobs() > 0 || details.is_partial) &&
         (fork < Fork::kOsaka || details.blobs() <= kMostFromOsaka);
}

// EIP-7702. One that is only wrongly signed is passed over, and spoils nothing.
bool has_proper_authorizations(const Transaction& transaction, const Details& details) {
  const auto is_in_range = [](const Authorization& each) {
    return NTL::NumBits(each.nonce) <= 64 && NTL::NumBits(each.signature.v) <= 8;
  };
  return transaction.has_recipient != 0 &&
         (!details.authorizations.empty() || details.is_partial) &&
         std::ranges::all_of(details.authorizations, is_in_range);
}

// EIP-7825's cap. A receipt cannot show more than the transaction allowed.
bool has_proper_gas(Fork fork, const Details& details) {
  constexpr long kCapFromOsaka = 1 << 24;
  if (!details.gas_limit) return true;
  return NTL::NumBits(*details.gas_limit) <= 64 &&
         (fork < Fork::kOsaka || NTL::compare(*details.gas_limit, kCapFromOsaka) <= 0) &&
         NTL::compare(details.gas_used.value_or(Integer()), *details.gas_limit) <= 0;
}

bool is_for_chain(std::optional<Fork> fork, uint64_t chain_id, const Details& details) {
  const Integer named = details.signature ? signed_chain_id(details) : details.chain_id;
  // EIP-155: only a legacy signature may name no chain, and at first none could name one.
  if (NTL::IsZero(named) != 0) return details.type == 0 || !details.signature;
  if (details.signature && fork && fork < Fork::kSpuriousDragon) return false;
  return chain_id == 0 || NTL::compare(named, NTL::conv<Integer>(chain_id)) == 0;
}

}  // namespace

// EIP-2, 2028, 2930, 3860, 7623 and 7702.
Integer intrinsic_gas(std::optional<Fork> known, const Transaction& transaction,
                      const Details& details) {
  constexpr long kBase = 21'000;
  const Fork fork = known.value_or(Fork::kOsaka);
  const long zeros = std::ranges::count(details.input, 0);
  const long others = std::ssize(details.input) - zeros;
  long gas = kBase + 4 * zeros + (fork >= Fork::kIstanbul ? 16 : 68) * others +
             25'000 * std::ssize(details.authorizations);
  for (const Access& access : details.accesses)
    gas += 2'400 + 1'900 * (std::ssize(access.keys) / kEvmWordBytes);
  if (transaction.has_recipient == 0) {
    if (fork >= Fork::kHomestead) gas += 32'000;
    if (fork >= Fork::kShanghai) gas += 2 * ((zeros + others + kEvmWordBytes - 1) / kEvmWordBytes);
  }
  return Integer(fork >= Fork::kPrague ? std::max(gas, kBase + 10 * (zeros + 4 * others)) : gas);
}

std::string_view fault_of_form(std::optional<Fork> fork, const Transaction& transaction,
                               const Details& details) {
  // EIP-3860.
  constexpr size_t kMostInitcodeBytes = 49'152;
  if (fork && fork < kFirstForks.at(details.type)) return "type";
  if (details.type == kBlobType && !has_proper_blobs(fork, transaction, details)) return "blobs";
  if (details.type == kAuthorizingType && !has_proper_authorizations(transaction, details))
    return "authorizations";
  if (fork && !has_proper_gas(*fork, details)) return "gas";
  if (fork >= Fork::kShanghai && transaction.has_recipient == 0 &&
      details.input.size() > kMostInitcodeBytes)
    return "initcode";
  // EIP-3607.
  return details.has_coded_sender ? "sender" : "";
}

bool is_properly_signed(std::optional<Fork> fork, uint64_t chain_id, const Transaction& transaction,
                        const Details& details) {
  const auto holds = [&](const Details& read) {
    return is_for_chain(fork, chain_id, read) &&
           (!read.signature ||
            recover_sender(transaction, read, fork == Fork::kFrontier) == transaction.from);
  };
  if (holds(details)) return true;
  const std::optional<Details> other = with_other_protection(details);
  return other && holds(*other);
}

}  // namespace interpol
