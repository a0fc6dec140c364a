#pragma once

#include "ledger/block.h"
#include "support/digest.h"

namespace interpol {

/// Empty if the signature is not a valid one. A high s is valid only before Homestead.
std::optional<Address> recover_sender(const Transaction& transaction, const Details& details,
                                      bool allows_high_s);
std::optional<Address> recover_authority(const Authorization& authorization);
/// Which a legacy signature has in its v, or 0 if it has none.
Integer signed_chain_id(const Details& details);

/// Some exports give a legacy signature's parity alone, which does not say whether it covers the
/// chain's number. This is the reading that `signed_chain_id` does not take, if there is one.
std::optional<Details> with_other_protection(const Details& details);
/// For a signed transaction of type 1 to 4.
Digest transaction_hash(const Transaction& transaction, const Details& details);

Digest keccak(Bytes message);

/// Where a transaction with no recipient sends its value.
Address contract_address(const Transaction& transaction);

/// For synthetic chains, whose secrets come from a seed.
Address address_of_secret(const Digest& secret);
/// For types 1 to 4.
EcdsaSignature sign_transaction(const Transaction& transaction, const Details& details,
                                const Digest& secret);

}  // namespace interpol
