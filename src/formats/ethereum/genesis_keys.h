#pragma once

#include "formats/text/json.h"

// Genesis files as geth and Besu take them: keys in any letter case, several names for one fork,
// and numbers in any form. Every reader of such a file goes through these functions.
namespace interpol {

/// The value under a key in any letter case, or null if there is none. `name` is a `plain_name`.
const Json* find_key(const Json& object, std::string_view name);

/// A genesis file's `config`, with geth's names for its keys and plain numbers for its dates. A
/// fork that we do not know keeps its key, which then ends in "Block" or "Time". "otherRules" names
/// a key that changes Ethereum's rules in a way that we do not follow. Throws `InputError`, naming
/// the key.
Json standard_config(const Json& config);

/// Whether a key of a `standard_config` dates a fork that we do not know.
bool is_unknown_fork(std::string_view key);

/// The same for all of a genesis file but its accounts. The header's fields become hex text.
Json standard_genesis(const Json& genesis);

/// Hex digits in lower case, written with or without 0x. Throws `InputError` unless there are from
/// `least` to `most`.
std::string hex_digits(const Json& value, size_t least, size_t most);

}  // namespace interpol
