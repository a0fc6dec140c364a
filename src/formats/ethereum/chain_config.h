#pragma once

#include "formats/text/json.h"
#include "ledger/rules.h"

namespace interpol {

/// From the `config` of geth's genesis file. Under Ethereum's rules, a fork that we do not know is
/// noted, and one that lacks its blob parameters is refused.
Forks read_chain_config(const Json& config, Rules::Kind rules, Notes& notes);

/// The value under a key in any letter case, or null if there is none. `name` is a `plain_name`.
const Json* find_key(const Json& object, std::string_view name);

}  // namespace interpol
