#pragma once

#include "formats/text/json.h"
#include "ledger/rules.h"

namespace interpol {

/// From the `config` of geth's genesis file. Under Ethereum's rules, a fork that we do not know is
/// noted, and one that lacks its blob parameters is refused.
Forks read_chain_config(const Json& written, Rules::Kind rules, Notes& notes);

}  // namespace interpol
