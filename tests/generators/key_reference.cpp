#include "generators/key_reference.h"
#include "nodes/scenario/script.h"

namespace interpol {
namespace {

using Need = ScenarioKey::Need;

Json given(const std::string& name) { return {{"required", Names{name}}}; }

Json each_given(const Names& names) {
  Json list = Json::array();
  for (const std::string& name : names) list.push_back(given(name));
  return list;
}

Json matches(const ScenarioKey::Case& when) {
  Json schema = given(when.selector);
  schema["properties"][when.selector] = types::choice(when.values).schema;
  return schema;
}

Json object_schema(const std::string& section);

Json value_schema(const ScenarioKey& key) {
  Json schema = key.type.schema;
  if (!keys_in(key.path + "[].").empty()) schema["items"] = object_schema(key.path + "[].");
  if (!keys_in(key.path + ".").empty()) {
    const Json object = object_schema(key.path + ".");
    schema = key.type.check ? Json{{"anyOf", Json::array({schema, object})}} : object;
  }
  schema["description"] = key.help;
  if (key.fallback.is_primitive() && !key.fallback.is_null()) schema["default"] = key.fallback;
  return schema;
}

Json object_schema(const std::string& section) {
  if (const ScenarioKey* any = wildcard_in(section))
    return {{"type", "object"},
            {"additionalProperties", value_schema(*any)},
            {"minProperties", 1},
            {"maxProperties", ScenarioKey::kMostNames}};
  Json schema{{"type", "object"}, {"additionalProperties", false}};
  for (const ScenarioKey& key : keys_in(section)) {
    const std::string name = key.name();
    Json own{{"properties", {{name, value_schema(key)}}}};
    if (key.need == Need::kAlways) own.update(given(name));
    if (key.only_when) {
      schema["properties"][name] = Json::object();
      schema["dependencies"][name]["anyOf"].push_back(matches(*key.only_when));
      schema["allOf"].push_back({{"if", matches(*key.only_when)}, {"then", own}});
    } else {
      schema["properties"].update(own["properties"]);
      if (key.need == Need::kAlways) schema["required"].push_back(name);
    }
    if (key.needed_when) {
      Json when = matches(*key.needed_when);
      if (!key.needed_when->unless.is_null()) when["not"] = key.needed_when->unless;
      schema["allOf"].push_back({{"if", when}, {"then", given(name)}});
    }
    if (!key.companions.empty()) schema["dependencies"][name]["anyOf"] = each_given(key.companions);
    if (!key.rule.is_null()) schema["allOf"].push_back(key.rule);
  }
  if (const Names rivals = names_with(Need::kOneOf, section); !rivals.empty())
    schema["oneOf"] = each_given(rivals);
  if (const Names rivals = names_with(Need::kAtMostOne, section); !rivals.empty())
    schema["anyOf"] = {{{"oneOf", each_given(rivals)}}, {{"not", {{"anyOf", each_given(rivals)}}}}};
  return schema;
}

std::string in_code(const Names& names) { return "`" + join(names, "`, `") + "`"; }

std::string key_row(const ScenarioKey& key) {
  std::string values = key.type.words;
  if (constexpr std::string_view kRange = "a whole number from "; values.starts_with(kRange))
    values.erase(0, kRange.size());
  if (key.type.check && !keys_in(key.path + ".").empty()) values += ", or an object";
  std::string help = key.help;
  if (key.only_when) help = fmt::format("For {}. {}", in_code(key.only_when->values), help);
  if (key.needed_when) help += fmt::format(" Required for {}.", in_code(key.needed_when->values));
  if (key.need == Need::kAlways) help += " Required.";
  if (key.fallback.is_primitive() && !key.fallback.is_null())
    help += fmt::format(" Default `{}`.", key.fallback.is_string() ? scalar_text(key.fallback)
                                                                   : to_text(key.fallback));
  return fmt::format("| `{}` | {} | {} |\n", key.path, values, help);
}

std::string key_rows(const std::string& section, bool goes_deeper) {
  std::string rows;
  for (const ScenarioKey& key : keys_in(section)) {
    rows += key_row(key);
    if (goes_deeper) rows += key_rows(key.path + ".", true) + key_rows(key.path + "[].", true);
  }
  return rows;
}

std::string key_table(const std::string& heading, const std::string& section) {
  if (keys_in(section).empty()) return "";
  std::string text = fmt::format("\n## {}\n\n", heading);
  for (const auto& [need, words] :
       {std::pair{Need::kOneOf, "exactly"}, {Need::kAtMostOne, "at most"}}) {
    if (const Names rivals = names_with(need, section); !rivals.empty())
      text += fmt::format("Give {} one of {}.\n\n", words, in_code(rivals));
  }
  return text + "| Setting | Values | Meaning |\n|---|---|---|\n" +
         key_rows(section, !section.empty());
}

// A line for each key keeps a change readable.
std::string in_lines(const Json& value, const std::string& indent) {
  if (!value.is_structured() || to_text(value).size() < 400) return to_text(value);
  Names lines;
  for (const auto& entry : value.items()) {
    const std::string key = value.is_object() ? to_text(Json(entry.key())) + ": " : "";
    lines.push_back(indent + " " + key + in_lines(entry.value(), indent + " "));
  }
  return fmt::format("{}\n{}\n{}{}", value.is_object() ? '{' : '[', join(lines, ",\n"), indent,
                     value.is_object() ? '}' : ']');
}

}  // namespace

std::string format_schema() {
  Json schema = object_schema("");
  schema.update({{"$schema", "http://json-schema.org/draft-07/schema#"},
                 {"title", "An interpol scenario"},
                 {"allowComments", true},
                 {"allowTrailingCommas", true},
                 {"definitions", types::definitions()}});
  return in_lines(schema, "") + "\n";
}

std::string format_key_reference() {
  const Names first{"polynomial", "matrix", "inputs", "adversaries", "network", "expect", "ledger"};
  const Names last{"functions", "cost"};
  std::string text =
      "<!-- Written from the declarations in the source; see CONTRIBUTING.md. -->\n"
      "# Settings\n\n"
      "[Scenarios](../guide/scenarios.md) has an example. Most scenarios need only `polynomial` or "
      "`matrix`,\n`inputs`, `batch`, `nodes`, `protocol`, `adversaries`, `network`, `seed` and "
      "`expect`. In a setting's name, a dot\nleads into an object, `[]` stands for each item of a "
      "list, and `*` for any name. The [glossary](glossary.md) defines\nn, K and Δ.\n\n"
      "## Protocols\n\n| `protocol` | A node stores | A wrong share | Secret keys "
      "|\n|---|---|---|---|\n";
  for (const Protocol& protocol : kProtocols) {
    text += fmt::format("| `{}` | {} | {} | {} |\n", protocol.name(), protocol.text().stores,
                        protocol.text().wrong_share, protocol.has_keys() ? "yes" : "no");
  }
  text += "\n## Behaviors\n\n| `behavior` | The node | Under `evict` it is |\n|---|---|---|\n";
  for (const auto& [name, kind] : behavior_kinds())
    text += fmt::format("| `{}` | {} | {} |\n", name, kind.does, kind.fate);
  Names sections = first;
  for (const ScenarioKey& key : keys_in("")) {
    if (std::ranges::count(first, key.path) + std::ranges::count(last, key.path) == 0)
      sections.push_back(key.path);
  }
  sections.insert(sections.end(), last.begin(), last.end());
  text += key_table("At the top", "");
  for (const std::string& name : sections)
    text += key_table(name, name + ".") + key_table(name, name + "[].");
  return text;
}

}  // namespace interpol
