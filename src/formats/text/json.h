#pragma once

#include <nlohmann/json.hpp>

#include "formats/io/files.h"

/// An empty one is null.
template <class T>
struct nlohmann::adl_serializer<std::optional<T>> {
  template <class AnyJson>
  static void to_json(AnyJson& out, const std::optional<T>& value) {
    out = value ? AnyJson(*value) : AnyJson();
  }
  static void from_json(const json& in, std::optional<T>& value) {
    value = in.is_null() ? std::nullopt : std::optional(in.template get<T>());
  }
};

namespace interpol {

using Json = nlohmann::json;
/// For what we write, where the order of keys helps the reader.
using OrderedJson = nlohmann::ordered_json;

constexpr size_t kMaxJsonDepth = 64;

/// JSON with comments and trailing commas. A number that a double might not hold exactly, or one in
/// hex, comes back as a string of its digits. Duplicate keys and deep nesting are refused. The
/// first line of `text` has the number `first_line`.
Json parse_json(std::string_view text, size_t first_line = 1);

Json read_json(const Path& path, uint64_t limit_bytes = kMaxFileBytes);

/// A number or a string as it was written. Throws `InputError` for anything else.
std::string scalar_text(const Json& value);

/// For what we read again, where a path must keep its bytes. One that is not UTF-8 is written as in
/// \udce9, which `parse_json` and Python know.
std::string to_exact_text(Json value, int indent = -1);
/// The value that was written, numbers and all. It `is_discarded` if the text is not JSON.
Json parse_exact_text(std::string_view text);

/// For other programs to read, so bytes that are not UTF-8 are replaced.
template <class AnyJson>
std::string to_text(const AnyJson& value, int indent = -1) {
  return value.dump(indent, ' ', false, AnyJson::error_handler_t::replace);
}

}  // namespace interpol
