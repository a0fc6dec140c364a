#include "ledger/rules.h"

#include <algorithm>
#include "ledger/ethereum_signing.h"
#include "ledger/validity.h"

namespace interpol {
namespace {

constexpr long kGasPerBlob = 1 << 17;

bool is_less(const Integer& left, const Integer& right) { return NTL::compare(left, right) < 0; }
const Integer& larger(const Integer& one, const Integer& other) {
  return is_less(one, other) ? other : one;
}

uint64_t saturated(const Integer& gas) {
  return NTL::NumBits(gas) > 64 ? UINT64_MAX : NTL::conv<unsigned long>(gas);
}

// EIP-4844's approximation of e^(excess / divisor).
Integer blob_price(uint64_t excess_gas, uint64_t blob_divisor) {
  const auto excess = NTL::conv<Integer>(excess_gas);
  const auto divisor = NTL::conv<Integer>(blob_divisor);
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

// With no receipt, refunds are unknown. Before London they could halve the gas of one that was able
// to clear a slot. Since then only those for authorisations can go below what it cost to begin.
uint64_t least_gas_used(Fork fork, const Details& details, const Integer& least_gas) {
  constexpr long kGasToClear = 5'000;
  constexpr long kRefundOfAuthorization = 12'500;
  if (details.gas_used) return saturated(*details.gas_used);
  if (fork >= Fork::kLondon)
    return saturated(least_gas - kRefundOfAuthorization * std::ssize(details.authorizations));
  const bool could_clear =
      !details.gas_limit || !is_less(*details.gas_limit, least_gas + kGasToClear);
  return saturated(could_clear ? least_gas / 2 : least_gas);
}

}  // namespace

std::string_view Room::take(const Demand& demand) {
  if (gas && demand.gas_needed > *gas) return "gas";
  if (blobs && demand.blobs > *blobs) return "blobs";
  if (gas) *gas -= std::min(*gas, demand.gas_taken);
  if (blobs) *blobs -= demand.blobs;
  return "";
}

BlockRules::BlockRules(const Rules& rules, const Block& block)
    : rules_(rules),
      block_(block),
      fork_(rules.is_ethereum() ? rules.forks.fork_of(block) : std::nullopt),
      blob_price_(fork_ >= Fork::kCancun ? blob_price(block.header.excess_blob_gas.value_or(0),
                                                      rules.forks[*fork_].blob_divisor)
                                         : Integer(1)) {}

void BlockRules::charge_fees(const Transaction& transaction, const Details& details,
                             const Integer& least_gas, Demand& demand) const {
  const Header& header = block_.header;
  const Integer offer = details.price ? *details.price : details.price_paid.value();
  const Integer base_fee = header.base_fee.value_or(Integer());
  Integer price = offer;
  if (details.most_tip && header.base_fee && is_less(base_fee + *details.most_tip, offer))
    price = base_fee + *details.most_tip;
  if (details.price_paid && !header.base_fee) price = *details.price_paid;
  const Integer limit =
      details.gas_limit.value_or(larger(details.gas_used.value_or(least_gas), least_gas));
  const Integer gas = details.gas_used.value_or(is_less(limit, least_gas) ? limit : least_gas);
  const long blob_gas = kGasPerBlob * static_cast<long>(details.blobs());
  const Integer blob_fee = blob_gas * blob_price_;
  const bool is_blob_offer_known = !details.is_partial || NTL::sign(details.most_blob_price) > 0;
  if (is_less(price, base_fee) || is_less(offer, details.most_tip.value_or(Integer())) ||
      (is_blob_offer_known && is_less(blob_gas * details.most_blob_price, blob_fee)))
    demand.fault = "fee";
  demand.paid += gas * price + blob_fee;
  demand.needed =
      larger(demand.paid, transaction.value() + limit * offer + blob_gas * details.most_blob_price);
  // With no base fee given, a transaction that offers a tip does not say how much of its price was
  // burnt.
  if (header.miner && (header.base_fee || !details.most_tip))
    demand.credits.push_back({*header.miner, gas * (price - base_fee)});
}

Demand BlockRules::demand(size_t position) const {
  const Transaction& transaction = block_.transactions[position];
  const Details& details = block_.details[position];
  Demand demand;
  demand.needed = transaction.value();
  if (!rules_.is_ethereum() || !details.has_failed) {
    demand.paid = demand.needed;
    if (transaction.has_recipient != 0) {
      demand.credits.push_back({transaction.to, demand.paid});
    } else if (rules_.is_ethereum()) {
      demand.credits.push_back({contract_address(transaction), demand.paid});
    }
  }
  for (const Authorization& authorization : details.authorizations) {
    const bool is_for_us = NTL::IsZero(authorization.chain_id) != 0 ||
                           NTL::compare(authorization.chain_id, details.chain_id) == 0;
    const std::optional<Address> authority = is_for_us && !authorization.has_coded_authority
                                                 ? recover_authority(authorization)
                                                 : std::nullopt;
    if (authority && NTL::NumBits(authorization.nonce) < 63)
      demand.authorities.emplace_back(*authority, authorization.nonce);
  }
  // Nothing is known of what another type must offer or sign.
  if (!rules_.is_ethereum() || details.type >= kKnownTypes) return demand;

  const Integer least_gas = intrinsic_gas(fork_, transaction, details);
  if (details.price || details.price_paid) charge_fees(transaction, details, least_gas, demand);
  if (fork_) {
    if (details.gas_limit && is_less(*details.gas_limit, least_gas)) demand.fault = "fee";
    demand.gas_needed = saturated(details.gas_limit.value_or(least_gas));
    demand.gas_taken = least_gas_used(*fork_, details, least_gas);
    demand.blobs = details.blobs();
  }
  if (demand.fault.empty()) demand.fault = fault_of_form(fork_, transaction, details);
  if (!is_properly_signed(fork_, rules_.forks.chain_id, transaction, details))
    demand.fault = "signature";
  return demand;
}

Room BlockRules::room() const {
  if (!fork_) return {};
  return {block_.header.gas_limit, rules_.forks[*fork_].most_blobs};
}

std::vector<Credit> BlockRules::closing_credits() const {
  std::vector<Credit> credits;
  if (!rules_.is_ethereum()) return credits;
  const Header& header = block_.header;
  for (const Withdrawal& withdrawal : header.withdrawals)
    credits.push_back({withdrawal.address, NTL::conv<Integer>(withdrawal.gwei) * 1'000'000'000});
  if (header.miner && fork_ && fork_ < Fork::kShanghai && block_.number > 0 &&
      block_.number < rules_.forks.merge_block &&
      NTL::sign(header.difficulty.value_or(Integer(1))) > 0) {
    const Integer reward = NTL::power_ZZ(10, 18) * (fork_ >= Fork::kConstantinople ? 2
                                                    : fork_ >= Fork::kByzantium    ? 3
                                                                                   : 5);
    credits.push_back({*header.miner, reward + reward / 32 * NTL::conv<Integer>(header.uncles)});
  }
  return credits;
}

}  // namespace interpol
