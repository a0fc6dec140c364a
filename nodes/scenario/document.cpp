#include "nodes/scenario/document.h"

#include <regex>
#include "formats/text/json.h"
#include "nodes/scenario/key.h"
#include "support/text.h"

namespace interpol {
namespace {

const KeyTable kDocumentKeys([] {
  return KeyList{
      ScenarioKey("saved_in", types::text(),
                  "The folder in which a run saved this scenario. A file that is no longer at its "
                  "path is looked for in the same place relative to the scenario.")};
});

template <class Visit>
void for_each_path(Json& value, const Json::json_pointer& place, const Visit& visit) {
  const ScenarioKey* key = key_at(place);
  if (key != nullptr && key->type.is_path(value)) visit(value.get_ref<std::string&>());
  if (!value.is_object()) return;
  for (const auto& entry : value.items()) for_each_path(entry.value(), place / entry.key(), visit);
}

// Its folder is a path, but one that holds no data of the run.
template <class Visit>
void for_each_program(Json& document, const Visit& visit) {
  for (const char* list : {"adversaries", "protocols"}) {
    if (!document.value(list, Json()).is_array()) continue;
    for (Json& entry : document[list]) {
      if (entry.contains("command")) visit(entry);
    }
  }
}

// Takes out the keys that `key` is an alternative to.
void remove_rivals(Json& object, const ScenarioKey& key) {
  if (key.need != ScenarioKey::Need::kOneOf && key.need != ScenarioKey::Need::kAtMostOne) return;
  for (const std::string& rival : names_with(key.need, key.section())) {
    if (object.erase(rival) > 0 && rival == "file") object.erase("format");
  }
}

Json& step_into(Json& parent, const Json::json_pointer& place) {
  const std::string& key = place.back();
  const ScenarioKey* declared = key_at(place);
  const bool is_index = key.size() < 9 && std::ranges::all_of(key, is_digit) &&
                        (declared == nullptr || declared->name() != "*");
  if (parent.is_array() || (parent.is_null() && is_index)) {
    if (!is_index || std::stoul(key) > parent.size())
      refuse("there is no item {} in a list of {}, which count from 0", quote(key), parent.size());
    return parent[std::stoul(key)];
  }
  if (!parent.is_object()) parent = Json::object();
  if (declared != nullptr && !parent.contains(key)) remove_rivals(parent, *declared);
  return parent[key];
}

std::vector<std::string> keys_of(const std::string& assignment) {
  const size_t equals = assignment.find('=');
  std::string path = assignment.substr(0, equals);
  std::ranges::replace(path, '[', '.');
  std::erase(path, ']');
  const std::vector<std::string_view> keys = split(path, '.');
  if (equals == std::string::npos || keys.size() > kMaxJsonDepth ||
      std::ranges::any_of(keys, &std::string_view::empty))
    refuse("expected KEY=VALUE, as in nodes=16 or network.latency_ms=20");
  return {keys.begin(), keys.end()};
}

Json value_of(const std::string& assignment) {
  return parse_setting(assignment.substr(assignment.find('=') + 1));
}

// Such as 2^20, for a key that takes a number. For any other it is text, as a field's name is.
Json with_power_worked_out(Json value, const ScenarioKey* key) {
  static const std::regex power(R"((\d{1,9})\^(\d{1,2}))");
  const std::string text = value.is_string() ? value.get<std::string>() : "";
  std::smatch parts;
  if (key == nullptr || text.size() > 12 || !std::regex_match(text, parts, power) ||
      key->type.role != KeyType::Role::kNumber)
    return value;
  uint64_t result = 1;
  for (size_t left = std::stoul(parts[2]); left > 0; --left) {
    if (__builtin_mul_overflow(result, std::stoul(parts[1]), &result)) return value;
  }
  return result;
}

// Null if the document lacks it.
template <class Document>
Document* find_place(Document& document, std::span<const std::string> keys) {
  Document* place = &document;
  for (const std::string& key : keys) {
    const Json::json_pointer step = Json::json_pointer() / key;
    if (!place->is_structured() || !place->contains(step)) return nullptr;
    place = &place->at(step);
  }
  return place;
}

void remove_key(Json& document, const std::vector<std::string>& keys) {
  Json* parent = find_place(document, std::span(keys).first(keys.size() - 1));
  if (parent != nullptr && parent->is_object()) parent->erase(keys.back());
  if (parent == nullptr || !parent->is_array()) return;
  step_into(*parent, Json::json_pointer() / keys.back());
  parent->erase(std::stoul(keys.back()));
}

// An object may have gained keys.
bool holds_all(const Json& found, const Json& given) {
  if (!given.is_structured() || found.type() != given.type()) return found == given;
  if (given.is_array()) return std::ranges::equal(found, given, holds_all);
  for (const auto& [key, value] : given.items()) {
    if (!found.contains(key) || !holds_all(found[key], value)) return false;
  }
  return true;
}

bool is_in_force(const Json& document, const std::string& assignment) {
  const std::vector<std::string> keys = keys_of(assignment);
  const Json value = value_of(assignment);
  const Json* found = find_place(document, keys);
  if (!value.is_null()) return found != nullptr && holds_all(*found, value);
  // The next item of a list moves up, and a section that was emptied may be filled again.
  return found == nullptr || found->is_object() || is_digit(keys.back().front());
}

}  // namespace

Json parse_setting(const std::string& text) {
  try {
    return parse_json(text);
  } catch (const InputError&) {
    if (trim(text).find_first_of("[{") == 0) throw;
    return text;
  }
}

void apply_override(Json& document, const std::string& assignment) {
  located([&] { return "setting " + quote(assignment); },
          [&] {
            const std::vector<std::string> keys = keys_of(assignment);
            Json value = value_of(assignment);
            if (value.is_null()) return remove_key(document, keys);
            Json* target = &document;
            Json::json_pointer place;
            for (const std::string& key : keys) target = &step_into(*target, place /= key);
            *target = with_power_worked_out(std::move(value), key_at(place));
          });
}

std::string find_override_conflict(Json document, const Names& overrides) {
  for (size_t later = 0; later < overrides.size(); ++later) {
    apply_override(document, overrides[later]);
    for (const std::string& earlier : std::span(overrides).first(later)) {
      if (!is_in_force(document, earlier))
        return fmt::format("{} would undo {}", quote(overrides[later]), quote(earlier));
    }
  }
  return "";
}

Json read_document(const Path& path, const Names& overrides) {
  if (const std::string whole = path.string() + ".json"; !is_present(path) && is_present(whole))
    refuse("{}: there is no such file; did you mean {}?", path.string(), whole);
  Json document = in_file(path, [&] { return read_json(path, kMaxScenarioBytes); });
  if (!document.is_object()) refuse("{}: a scenario is an object in {{ }}", path.string());
  const Path folder = std::filesystem::absolute(path).parent_path();
  if (const Json origin = document.value("saved_in", Json()); origin.is_string()) {
    for_each_path(document, Json::json_pointer(), [&](std::string& file) {
      const Path moved = Path(file).lexically_relative(origin.get<std::string>());
      if (!is_present(file) && !moved.empty() && is_present(folder / moved)) file = moved;
    });
    document.erase("saved_in");
  }
  return adapt_document(std::move(document), overrides, folder);
}

std::string with_typed_paths(const std::string& assignment, const Path& scenario) {
  Json value;
  Json::json_pointer place;
  try {
    for (const std::string& key : keys_of(assignment)) place /= key;
    value = value_of(assignment);
  } catch (const InputError&) {
    // Applying it will say what is wrong.
    return assignment;
  }
  const Json typed = value;
  for_each_path(value, place, [&](std::string& file) {
    const Path beside = scenario.parent_path() / file;
    std::error_code ignored;
    if (file == "-" || std::filesystem::equivalent(file, beside, ignored)) return;
    if (is_present(file) && is_present(beside))
      refuse("setting {}: both {} and {} exist, so give the whole path", quote(assignment), file,
             beside.string());
    if (!is_present(beside)) file = std::filesystem::absolute(file).string();
  });
  return value == typed ? assignment
                        : assignment.substr(0, assignment.find('=') + 1) + to_exact_text(value);
}

Json saved_in(const Path& folder, Json document) {
  if (!paths_in(document).empty())
    document["saved_in"] =
        std::filesystem::weakly_canonical(std::filesystem::absolute(folder)).string();
  return document;
}

void keep_results_private(const Json& document, const Path& source, const Path& folder) {
  const Names files = paths_in(document);
  keep_as_private_as({files.begin(), files.end()}, folder);
  keep_as_private_as({source}, folder);
}

Names paths_in(Json document) {
  Names paths;
  for_each_path(document, Json::json_pointer(),
                [&](const std::string& file) { paths.push_back(file); });
  return paths;
}

Json adapt_document(Json document, const Names& overrides, const Path& folder) {
  for (const std::string& assignment : overrides) apply_override(document, assignment);
  for_each_path(document, Json::json_pointer(), [&](std::string& file) {
    if (file == "-") return;
    std::error_code error;
    const Path folder_of_file =
        std::filesystem::weakly_canonical((folder / file).parent_path(), error);
    file = (error ? folder / file : folder_of_file / Path(file).filename()).string();
  });
  for_each_program(document, [&](Json& entry) {
    const Json given = entry.value("folder", Json("."));
    std::error_code error;
    if (given.is_string())
      entry["folder"] = std::filesystem::weakly_canonical(folder / given.get<std::string>(), error);
  });
  return document;
}

Json without_paths(Json document) {
  for_each_program(document, [](Json& entry) { entry.erase("folder"); });
  for_each_path(document, Json::json_pointer(), [](std::string& file) { file.clear(); });
  return document;
}

std::string format_document(const Json& document) {
  Names lines;
  for (const auto& [key, value] : document.items()) {
    Names parts;
    if (key == "adversaries") {
      for (const Json& item : value) parts.push_back(to_exact_text(item));
    }
    lines.push_back(fmt::format(
        "  {}: {}", to_text(Json(key)),
        parts.empty() ? to_exact_text(value) : "[\n    " + join(parts, ",\n    ") + "\n  ]"));
  }
  return "{\n" + join(lines, ",\n") + "\n}\n";
}

}  // namespace interpol
