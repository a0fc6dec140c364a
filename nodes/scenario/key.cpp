#include "nodes/scenario/key.h"

namespace interpol {
namespace {

using Need = ScenarioKey::Need;

std::vector<KeyList (*)()>& tables() {
  static std::vector<KeyList (*)()> registered;
  return registered;
}

bool applies(const ScenarioKey::Case& when, const Json& object) {
  const auto selector = object.find(when.selector);
  return selector != object.end() && selector->is_string() &&
         std::ranges::count(when.values, lower_case(scalar_text(*selector))) > 0;
}

void check_object(const std::string& section, Json& object, const std::string& place);

void check_value(const ScenarioKey& key, Json& json, const std::string& place) {
  if (!keys_in(key.path + ".").empty() && (json.is_object() || !key.type.check))
    return check_object(key.path + ".", json, place);
  key.type.check(Value(json, place));
  for (size_t i = 0;
       json.is_array() && i < json.size() && key.type.schema.value("items", Json()) == false; ++i)
    check_object(key.path + "[].", json[i], fmt::format("{}[{}]", place, i));
}

void check_presence(const ScenarioKey& key, const Json& object, const Value& value) {
  const std::string name = key.name();
  const auto is_given = [&](const std::string& other) { return object.contains(other); };
  if (key.need == Need::kAlways) value.get(name);
  if (key.need == Need::kOneOf || (key.need == Need::kAtMostOne && is_given(name)))
    value.one_of(names_with(key.need, key.section()));
  if (key.needed_when && !is_given(name) && applies(*key.needed_when, object)) {
    const std::string& selector = key.needed_when->selector;
    value.complain(
        fmt::format("the {} {} needs \"{}\"", selector, value.get(selector).text(), name));
  }
  if (is_given(name) && !key.companions.empty() && std::ranges::none_of(key.companions, is_given))
    value.get(name).complain(
        fmt::format("it needs \"{}\" beside it", join(key.companions, "\" or \"")));
}

void check_named(const ScenarioKey& key, Json& object, const std::string& place) {
  if (!object.is_object() || object.empty() || object.size() > ScenarioKey::kMostNames)
    Value(object, place)
        .complain(fmt::format("expected an object with 1 to {} names",
                              with_commas(ScenarioKey::kMostNames)));
  for (const auto& entry : object.items())
    check_value(key, entry.value(), place + "." + entry.key());
}

void check_object(const std::string& section, Json& object, const std::string& place) {
  if (const ScenarioKey* any = wildcard_in(section)) return check_named(*any, object, place);
  const Value value(object, place);
  const auto check = [&](const ScenarioKey& key) {
    if (const auto given = object.find(key.name()); given != object.end())
      check_value(key, *given, place.empty() ? key.name() : place + "." + key.name());
  };
  std::vector<const ScenarioKey*> known;
  Names names;
  for (const ScenarioKey& key : keys_in(section)) {
    if (key.only_when && !applies(*key.only_when, object)) continue;
    known.push_back(&key);
    names.push_back(key.name());
    // A misspelt choice comes first, since it decides which other keys are known.
    check(key);
  }
  value.with_keys(names);
  for (const ScenarioKey* key : known) check_presence(*key, object, value);
  for (const ScenarioKey* key : known) {
    if (!key->fallback.is_null() && object.emplace(key->name(), key->fallback).second) check(*key);
  }
}

}  // namespace

KeyTable::KeyTable(KeyList (*list)()) { tables().push_back(list); }

const std::map<std::string, KeyList>& all_keys() {
  static const auto sections = [] {
    std::map<std::string, KeyList> found;
    for (const auto list : tables()) {
      for (const ScenarioKey& key : list()) found[key.section()].push_back(key);
    }
    for (auto& section : found) std::ranges::stable_sort(section.second, {}, &ScenarioKey::path);
    return found;
  }();
  return sections;
}

const KeyList& keys_in(const std::string& section) {
  static const KeyList none;
  const auto found = all_keys().find(section);
  return found == all_keys().end() ? none : found->second;
}

const ScenarioKey* wildcard_in(const std::string& section) {
  const KeyList& keys = keys_in(section);
  return keys.size() == 1 && keys.front().name() == "*" ? &keys.front() : nullptr;
}

Names paths_of_keys_named(std::string_view name) {
  Names paths;
  for (const auto& [section, keys] : all_keys()) {
    for (const ScenarioKey& key : keys) {
      if (key.name() != name || key.path.find('*') != kNowhere) continue;
      std::string path = key.path;
      if (const size_t list = path.find("[]"); list != kNowhere) path.replace(list, 2, ".0");
      if (std::ranges::count(paths, path) == 0) paths.push_back(std::move(path));
    }
  }
  return paths;
}

Names names_with(Need need, const std::string& section) {
  Names names;
  for (const ScenarioKey& key : keys_in(section)) {
    if (key.need == need) names.push_back(key.name());
  }
  return names;
}

const ScenarioKey* key_at(const Json::json_pointer& place) {
  if (place.empty()) return nullptr;
  const ScenarioKey* parent = key_at(place.parent_pointer());
  const std::string above = parent != nullptr ? parent->path : "";
  if (const ScenarioKey* any = wildcard_in(above + ".")) return any;
  if (std::ranges::all_of(place.back(), is_digit)) return parent;
  for (const std::string& section : {above, above + ".", above + "[]."}) {
    const KeyList& keys = keys_in(section);
    const auto key = std::ranges::find(keys, place.back(), &ScenarioKey::name);
    if (key != keys.end()) return &*key;
  }
  return nullptr;
}

Json check_keys(Json document) {
  check_object("", document, "");
  return document;
}

}  // namespace interpol
