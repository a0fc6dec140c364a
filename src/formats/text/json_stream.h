#pragma once

#include "formats/text/json.h"

namespace interpol {

/// The key under which each open object or array stands, apart from the outermost.
using KeyPath = std::vector<std::string>;
/// Says whether an object may be cut up, from the keys that lead to it and one of its own.
using IsLongList = std::function<bool(const KeyPath& path, std::string_view key)>;

/// Reads a file of JSON documents in bounded memory. Each document goes to `visit`, as with
/// `for_each_json`. Before that, most members of a long list in it may have been taken out, and
/// shown to `visit_members` as objects of their own.
void stream_json(const Path& path, const IsLongList& is_long_list,
                 const std::function<void(const Json&)>& visit_members,
                 const std::function<void(const Json&)>& visit);

}  // namespace interpol
