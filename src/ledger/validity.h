#pragma once

#include "ledger/forks.h"

// What makes an Ethereum transaction invalid whatever the accounts hold. With no `Fork`, only the
// rules that are the same under every fork apply.
namespace interpol {

/// What it costs before any code runs. With no fork, by Osaka's prices.
Integer intrinsic_gas(std::optional<Fork> fork, const Transaction& transaction,
                      const Details& details);

/// The reason for which its own fields rule it out, or nothing. Its fees and its signature are not
/// looked at.
std::string_view fault_of_form(std::optional<Fork> fork, const Transaction& transaction,
                               const Details& details);

/// Whether it is for this chain, and any signature is its sender's.
bool is_properly_signed(std::optional<Fork> fork, uint64_t chain_id, const Transaction& transaction,
                        const Details& details);

}  // namespace interpol
