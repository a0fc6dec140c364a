#pragma once

#include "formats/io/files.h"

// The Engine API's callers show a JSON Web Token, which is signed with a secret that they share.
namespace interpol {

using JwtSecret = std::array<uint8_t, 32>;

/// The file has the secret in hex. If there is no such file, this draws a secret and writes it.
JwtSecret read_or_make_jwt_secret(const Path& path);

/// Returns why a request's Authorization header does not let it in, or nothing if it does. `now` is
/// in seconds since 1970.
std::string fault_in_token(const JwtSecret& secret, std::string_view authorization, int64_t now);

}  // namespace interpol
