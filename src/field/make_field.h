#pragma once

#include <string_view>

#include "field/field.h"
#include "field/kernels/kernels.h"

namespace interpol {

/// The field that a user names: "goldilocks", "65537", "2^130-5", "gf2:0x11d". Throws `InputError`
/// otherwise.
FieldPtr make_field(std::string_view text, const Backend& backend = default_backend());

}  // namespace interpol
