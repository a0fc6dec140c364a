#pragma once

#include <functional>
#include "formats/text/json.h"
#include "nodes/scenario/value.h"

namespace interpol {

/// For any duration in a scenario: a day.
constexpr double kMaxMilliseconds = 86'400'000;

/// What a key's value may be, said three ways that must agree.
struct KeyType {
  enum class Role : uint8_t { kPlain, kNumber, kPath, kNodes };

  std::string words;
  Json schema;
  /// Null if it can only be an object, or a list of them, whose keys are declared in turn.
  std::function<void(const Value&)> check;
  Role role = Role::kPlain;
  /// Words that may stand in place of such a value, in any letter case.
  Names keywords = {};

  bool is_keyword(const Json& value) const;
  bool is_path(const Json& value) const {
    return role == Role::kPath && value.is_string() && !is_keyword(value);
  }
};

namespace types {

KeyType whole(uint64_t least, uint64_t most);
KeyType real(double least, double most);
inline KeyType milliseconds() { return real(0, kMaxMilliseconds); }
inline KeyType round_number() { return whole(0, UINT32_MAX); }
KeyType flag();
KeyType text();
KeyType anything();
/// Relative to the scenario's file.
KeyType path();
/// In any letter case.
KeyType choice(const Names& names);
/// A value of that type, or one of some words.
KeyType or_words(KeyType type, const Names& words);
/// An integer of any size, for a field.
KeyType element();
/// Checked as it is read, since that needs the number of nodes.
KeyType nodes();
KeyType list_of(const KeyType& item, size_t least = 0, size_t most = SIZE_MAX);
KeyType one_or_list(const KeyType& item);
KeyType object();

/// What the schemas above refer to.
Json definitions();

}  // namespace types

}  // namespace interpol
