#include "ledger/rules.h"

#include <algorithm>
#include "ledger/ethereum_signing.h"

namespace interpol {
namespace {

constexpr long kGasPerBlob = 1 << 17;
constexpr long kEvmWordBytes = 32;

bool is_less(const Integer& left, const Integer& right) { return NTL::compare(left, right) < 0; }
const Integer& larger(const Integer& one, const Integer& other) {
  return is_less(one, other) ? other : one;
}

// With no time, a block is taken for mainnet's, if it is past the first block of a fork there.
uint64_t time_of(const Block& block) {
  if (block.header.time) return *block.header.time;
  return block.number >= 22'431'084   ? Forks().prague_time
         : block.number >= 17'034'870 ? Forks().shanghai_time
                                      : 0;
}

// What it costs before any code runs: EIP-2, 2028, 2930, 3860, 7623 and 7702.
Integer intrinsic_gas(const Forks& forks, const Block& block, const Transaction& transaction,
                      const Details& details) {
  constexpr long kBase = 21'000;
  const long zeros = std::ranges::count(details.input, 0);
  const long others = std::ssize(details.input) - zeros;
  long gas = kBase + 4 * zeros + (block.number >= forks.istanbul_block ? 16 : 68) * others +
             25'000 * std::ssize(details.authorizations);
  for (const Access& access : details.accesses)
    gas += 2'400 + 1'900 * (std::ssize(access.keys) / kEvmWordBytes);
  if (transaction.has_recipient == 0) {
    if (block.number >= forks.homestead_block) gas += 32'000;
    if (time_of(block) >= forks.shanghai_time)
      gas += 2 * ((zeros + others + kEvmWordBytes - 1) / kEvmWordBytes);
  }
  return Integer(
      time_of(block) >= forks.prague_time ? std::max(gas, kBase + 10 * (zeros + 4 * others)) : gas);
}

// EIP-4844's approximation of e^(excess / divisor).
Integer blob_price(const Forks& forks, const Block& block) {
  Forks::BlobEra era = forks.blob_eras.front();
  for (const Forks::BlobEra& later : forks.blob_eras) {
    if (later.time <= time_of(block)) era = later;
  }
  const auto excess = NTL::conv<Integer>(block.header.excess_blob_gas.value_or(0));
  const auto divisor = NTL::conv<Integer>(era.divisor);
  Integer sum;
  // Past this, nobody could pay.
  constexpr long kMostBits = 512;
  Integer term = divisor;
  for (long i = 1; NTL::sign(term) > 0 && NTL::NumBits(sum) < kMostBits; ++i) {
    sum += term;
    term = term * excess / (divisor * i);
  }
  return sum / divisor;
}

bool is_properly_signed(const Forks& forks, const Block& block, const Transaction& transaction,
                        const Details& details) {
  const Integer chain = signed_chain_id(details);
  const bool is_for_us = forks.chain_id == 0 || NTL::IsZero(chain) != 0 ||
                         NTL::compare(chain, NTL::conv<Integer>(forks.chain_id)) == 0;
  return is_for_us && recover_sender(transaction, details, block.number < forks.homestead_block) ==
                          transaction.from;
}

void charge_fees(const Forks& forks, const Block& block, const Transaction& transaction,
                 const Details& details, Demand& demand) {
  const Header& header = block.header;
  const Integer offer = details.price ? *details.price : details.price_paid.value();
  const Integer base_fee = header.base_fee.value_or(Integer());
  Integer price = offer;
  if (details.most_tip && header.base_fee && is_less(base_fee + *details.most_tip, offer))
    price = base_fee + *details.most_tip;
  if (details.price_paid && !header.base_fee) price = *details.price_paid;
  const Integer least_gas = intrinsic_gas(forks, block, transaction, details);
  const Integer gas = details.gas_used.value_or(least_gas);
  const Integer limit = details.gas_limit.value_or(larger(gas, least_gas));
  const long blob_gas = kGasPerBlob * (std::ssize(details.blob_hashes) / kEvmWordBytes);
  const Integer blob_fee = blob_gas > 0 ? blob_gas * blob_price(forks, block) : Integer();
  if (is_less(price, base_fee) || is_less(offer, details.most_tip.value_or(Integer())) ||
      is_less(limit, least_gas) || is_less(blob_gas * details.most_blob_price, blob_fee))
    demand.fault = "fee";
  demand.paid += gas * price + blob_fee;
  demand.needed =
      larger(demand.paid, transaction.value() + limit * offer + blob_gas * details.most_blob_price);
  // With no base fee given, a transaction that offers a tip does not say how much of its price was
  // burnt.
  if (header.miner && (header.base_fee || !details.most_tip))
    demand.credits.push_back({*header.miner, gas * (price - base_fee)});
}

}  // namespace

Demand demand_of(const Rules& rules, const Block& block, size_t position) {
  const Transaction& transaction = block.transactions[position];
  const Details& details = block.details[position];
  Demand demand;
  demand.needed = transaction.value();
  if (!rules.is_ethereum() || !details.has_failed) {
    demand.paid = demand.needed;
    if (transaction.has_recipient != 0) {
      demand.credits.push_back({transaction.to, demand.paid});
    } else if (rules.is_ethereum()) {
      demand.credits.push_back({contract_address(transaction), demand.paid});
    }
  }
  for (const Authorization& authorization : details.authorizations) {
    const bool is_for_us = NTL::IsZero(authorization.chain_id) != 0 ||
                           NTL::compare(authorization.chain_id, details.chain_id) == 0;
    const std::optional<Address> authority =
        is_for_us ? recover_authority(authorization) : std::nullopt;
    if (authority && NTL::NumBits(authorization.nonce) < 63)
      demand.authorities.emplace_back(*authority, authorization.nonce);
  }
  if (!rules.is_ethereum()) return demand;
  if (details.price || details.price_paid)
    charge_fees(rules.forks, block, transaction, details, demand);
  if (details.signature && !is_properly_signed(rules.forks, block, transaction, details))
    demand.fault = "signature";
  return demand;
}

std::vector<Credit> closing_credits(const Rules& rules, const Block& block) {
  std::vector<Credit> credits;
  if (!rules.is_ethereum()) return credits;
  const Header& header = block.header;
  for (const Withdrawal& withdrawal : header.withdrawals)
    credits.push_back({withdrawal.address, NTL::conv<Integer>(withdrawal.gwei) * 1'000'000'000});
  const Forks& forks = rules.forks;
  if (header.miner && block.number > 0 && block.number < forks.merge_block &&
      NTL::sign(header.difficulty.value_or(Integer(1))) > 0) {
    const Integer reward = NTL::power_ZZ(10, 18) * (block.number >= forks.constantinople_block ? 2
                                                    : block.number >= forks.byzantium_block    ? 3
                                                                                               : 5);
    credits.push_back({*header.miner, reward + reward / 32 * NTL::conv<Integer>(header.uncles)});
  }
  return credits;
}

}  // namespace interpol
