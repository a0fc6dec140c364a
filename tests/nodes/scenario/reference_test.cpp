#include "generators/key_reference.h"

#include <regex>
#include "helpers/generated.h"
#include "nodes/scenario/scenario.h"

using namespace interpol;

namespace {

// Makes scenarios by changing good ones in a few places, often to the edge of a range.
class Spoiler {
 public:
  Json next() {
    Json scenario = dice_.pick(examples_);
    for (uint64_t count = dice_.between(1, 2); count > 0; --count) spoil(scenario, "");
    return scenario;
  }

 private:
  void spoil(Json& object, const std::string& section) {
    const KeyList& keys = keys_in(section);
    if (!object.is_object() || keys.empty()) return;
    const ScenarioKey* key = &keys[dice_.below(keys.size())];
    for (int tries = 0; tries < 2 && !object.contains(key->name()); ++tries)
      key = &keys[dice_.below(keys.size())];
    Json& value = object[key->name()];
    if (dice_.chance(0.8)) {
      if (value.is_null() && !key->type.check) value = Json::object();
      if (value.is_object()) return spoil(value, key->path + ".");
      if (value.is_array() && !value.empty() && value[0].is_object())
        return spoil(value[dice_.below(value.size())], key->path + "[].");
    }
    Json near = Json::array();
    collect_edges(key->type.schema, near);
    value = dice_.pick(near.empty() || dice_.chance(0.4) ? odd_ : near);
    if (dice_.chance(0.1)) object.erase(key->name());
    if (dice_.chance(0.02)) object["no_such_key"] = 1;
  }

  static void collect_edges(const Json& schema, Json& edges) {
    if (!schema.is_structured()) return;
    for (const auto& [name, part] : schema.items()) {
      if (name == "enum") edges.insert(edges.end(), part.begin(), part.end());
      if ((name == "minimum" || name == "maximum") && part.get<double>() < 1e12) {
        for (const double step : {-1.0, 0.0, 0.0, 0.5, 1.0})
          edges.push_back(part.get<double>() + step);
      }
      collect_edges(part, edges);
    }
  }

  static Json read_examples() {
    std::map<Path, Json> by_name;
    for (const auto& entry :
         std::filesystem::recursive_directory_iterator(test::kSource / "scenarios")) {
      if (entry.path().extension() == ".json") by_name[entry] = read_json(entry);
    }
    Json examples;
    for (const auto& entry : by_name) examples.push_back(entry.second);
    return examples;
  }

  Dice dice_{"schema", {}};
  Json examples_ = read_examples();
  Json odd_ = parse_json(
      R"([0, 1, 2, 3, 3.0, -1, 0.5, "1", " 2 ", "0x2", "2.0", "1.5", "-1", "1-2", "x", "",
    "CODED", "Silent", "Sufficient", true, false, null, [], [1], [0, "1-2"], [2, 3], [[1], [2]], [-1], [{}], [null],
    {}, {"random": 3}, {"file": "f"}, {"degrees": [1, 2]}])");
};

// What a schema cannot say, by the parser's complaint.
bool is_beyond_a_schema(const std::string& complaint) {
  static const std::regex causes(
      R"(not "\s*[0-9][0-9a-fx.]*\s*"$|nodes count from 0.*not "?[0-9]+"?$|is in two groups|)"
      R"((to_round|restart_round|data_blocks|copies): expected a whole number from [1-9].*not [0-9.]+$|)"
      R"(calls\[[0-9]+\]: there is no function|so no file can hold them|)"
      R"(^s: field: (?!expected text)|is past the limit of|from a later interpol|no "batch"|verifier)");
  return std::regex_search(complaint, causes);
}

}  // namespace

TEST_CASE("the schema and the manual's tables are what the declarations give") {
  test::check_is_fresh(test::kSource / "docs/scenario.schema.json", format_schema());
  test::check_is_fresh(test::kSource / "docs/reference/settings.md", format_key_reference());
}

TEST_CASE("a JSON Schema validator and the parser agree on generated scenarios") {
  constexpr size_t kCount = 4000;
  Spoiler spoiler;
  Json scenarios;
  for (size_t i = 0; i < kCount; ++i) scenarios.push_back(spoiler.next());
  const test::Folder folder;
  const std::string script =
      "import json, sys, jsonschema\n"
      "schema, scenarios = (json.load(open(path)) for path in sys.argv[1:])\n"
      "jsonschema.Draft7Validator.check_schema(schema)\n"
      "print(json.dumps(list(map(jsonschema.Draft7Validator(schema).is_valid, scenarios))))";
  const test::Outcome verdicts =
      test::execute({"/usr/bin/python3", "-c", script, folder.write("schema", format_schema()),
                     folder.write("scenarios", to_text(scenarios))});
  REQUIRE_MESSAGE(verdicts.code == 0, verdicts.err);
  const std::vector<bool> is_valid = verdicts.json();
  size_t accepted = 0;
  size_t excused = 0;
  for (size_t i = 0; i < kCount; ++i) {
    const std::string complaint = test::complaint([&] { parse_scenario(scenarios[i], "s"); });
    const bool is_accepted = !complaint.starts_with("s: ");
    accepted += is_accepted ? 1 : 0;
    if (is_accepted == is_valid[i]) continue;
    ++excused;
    CHECK_MESSAGE(is_beyond_a_schema(complaint), complaint, " for ", to_text(scenarios[i]));
  }
  MESSAGE(accepted, " accepted; ", excused, " refused for what a schema cannot say");
  CHECK(accepted > kCount / 8);
  CHECK(accepted < kCount / 2);
  CHECK(excused < kCount / 10);
}
