#pragma once

#include <map>
#include "nodes/scenario/key_types.h"

namespace interpol {

/// One key of a scenario. The parser's checks, the schema and the manual's tables all come from
/// these, so whoever reads a key gets a value that is in range, or its default.
struct ScenarioKey {
  enum class Need : uint8_t {
    kOptional,
    kAlways,
    kOneOf,     ///< Exactly one of the keys of its object that say this.
    kAtMostOne  ///< At most one of those that say this.
  };

  /// The key `selector` of the same object has one of `values`.
  struct Case {
    std::string selector;
    Names values;
    /// A JSON Schema for those objects in which a kind of work supplies the key.
    Json unless = {};
  };

  /// Of an object whose one declared key is `*`, which stands for any name.
  static constexpr size_t kMostNames = 8192;

  /// `where` is like "network.cuts[].from".
  ScenarioKey(std::string where, KeyType values, std::string one_line)
      : path(std::move(where)), type(std::move(values)), help(std::move(one_line)) {}

  ScenarioKey&& by_default(Json value) && { return set(fallback, std::move(value)); }
  ScenarioKey&& needed() && { return set(need, Need::kAlways); }
  ScenarioKey&& one_of() && { return set(need, Need::kOneOf); }
  ScenarioKey&& at_most_one() && { return set(need, Need::kAtMostOne); }
  ScenarioKey&& needed_if(Case when) && { return set(needed_when, std::move(when)); }
  /// It may be given only together with one of these.
  ScenarioKey&& beside(Names others) && { return set(companions, std::move(others)); }
  /// A JSON Schema for its object, for a rule that the key's reader checks for itself.
  ScenarioKey&& with_rule(std::string_view schema) && { return set(rule, parse_json(schema)); }

  std::string name() const { return path.substr(path.rfind('.') + 1); }
  /// The path of its object with a dot after it, or empty at the top.
  std::string section() const { return path.substr(0, path.rfind('.') + 1); }

  std::string path;
  KeyType type;
  std::string help;
  Json fallback;
  Need need = Need::kOptional;
  std::optional<Case> needed_when;
  /// Otherwise the key is unknown.
  std::optional<Case> only_when;
  Names companions;
  Json rule;

 private:
  template <class Member, class New>
  ScenarioKey&& set(Member& member, New value) {
    member = std::move(value);
    return std::move(*this);
  }
};

using KeyList = std::vector<ScenarioKey>;

/// Makes keys known. Define one as a constant in the file that reads them.
struct KeyTable {
  explicit KeyTable(KeyList (*list)());
};

/// By section, and in each by name.
const std::map<std::string, KeyList>& all_keys();
/// Empty if there is no such section.
const KeyList& keys_in(const std::string& section);
/// Null unless the section takes any name.
const ScenarioKey* wildcard_in(const std::string& section);

/// The paths of the keys with that name in any section, as `--set` takes them.
Names paths_of_keys_named(std::string_view name);
/// The names of the keys of `section` that say `need`.
Names names_with(ScenarioKey::Need need, const std::string& section);
/// The key at a place in a document, or that of the list which the place is in. Null if none is.
const ScenarioKey* key_at(const Json::json_pointer& place);

/// The document with its defaults filled in. Throws `InputError`, naming the key and what is
/// allowed, unless it keeps to the declarations.
Json check_keys(Json document);

}  // namespace interpol
