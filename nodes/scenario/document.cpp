#include "nodes/scenario/document.h"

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
  if (value.is_string() && key != nullptr && key->type.role == KeyType::Role::kPath)
    visit(value.get_ref<std::string&>());
  if (!value.is_object()) return;
  for (const auto& entry : value.items()) for_each_path(entry.value(), place / entry.key(), visit);
}

// Its folder is a path, but one that holds no data of the run.
template <class Visit>
void for_each_program(Json& document, const Visit& visit) {
  if (!document.value("adversaries", Json()).is_array()) return;
  for (Json& entry : document["adversaries"]) {
    if (entry.contains("command")) visit(entry);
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
  const bool is_index = key.size() < 9 && std::ranges::all_of(key, is_digit);
  if (parent.is_array() || (parent.is_null() && is_index)) {
    if (!is_index || std::stoul(key) > parent.size())
      refuse("there is no item {} in a list of {}, which count from 0", quote(key), parent.size());
    return parent[std::stoul(key)];
  }
  if (!parent.is_object()) parent = Json::object();
  if (const ScenarioKey* declared = key_at(place); declared != nullptr && !parent.contains(key))
    remove_rivals(parent, *declared);
  return parent[key];
}

Json parse_value(const std::string& text) {
  try {
    return parse_json(text);
  } catch (const InputError&) {
    if (trim(text).find_first_of("[{") == 0) throw;
    return text;
  }
}

}  // namespace

void apply_override(Json& document, const std::string& assignment) {
  located([&] { return "setting " + quote(assignment); },
          [&] {
            const size_t equals = assignment.find('=');
            std::string path = assignment.substr(0, equals);
            std::ranges::replace(path, '[', '.');
            std::erase(path, ']');
            const std::vector<std::string_view> keys = split(path, '.');
            if (equals == std::string::npos || keys.empty() || keys.size() > kMaxJsonDepth ||
                std::ranges::any_of(keys, &std::string_view::empty)) {
              refuse("expected KEY=VALUE, as in nodes=16 or network.latency_ms=20");
            }
            Json* parent = &document;
            Json::json_pointer place;
            for (const std::string_view key : std::span(keys).first(keys.size() - 1))
              parent = &step_into(*parent, place /= std::string(key));
            const std::string last(keys.back());
            Json value = parse_value(assignment.substr(equals + 1));
            if (!value.is_null()) {
              step_into(*parent, place / last) = std::move(value);
            } else if (parent->is_array()) {
              step_into(*parent, place / last);
              parent->erase(std::stoul(last));
            } else if (parent->is_object()) {
              parent->erase(last);
            }
          });
}

Json read_document(const Path& path, const Names& overrides) {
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

Json saved_in(const Path& folder, Json document) {
  if (!paths_in(document).empty())
    document["saved_in"] =
        std::filesystem::weakly_canonical(std::filesystem::absolute(folder)).string();
  return document;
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
      for (const Json& item : value) parts.push_back(to_text(item));
    }
    lines.push_back(
        fmt::format("  {}: {}", to_text(Json(key)),
                    parts.empty() ? to_text(value) : "[\n    " + join(parts, ",\n    ") + "\n  ]"));
  }
  return "{\n" + join(lines, ",\n") + "\n}\n";
}

}  // namespace interpol
