#pragma once

#include <string>

namespace interpol {

// What is written from the declarations of keys, behaviours and protocols.

/// docs/scenario.schema.json.
std::string format_schema();
/// docs/reference/settings.md.
std::string format_key_reference();

}  // namespace interpol
