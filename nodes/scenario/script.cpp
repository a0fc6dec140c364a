#include "nodes/scenario/script.h"
#include "nodes/scenario/sections.h"
#include "nodes/system/helper_program.h"
#include "protocol/settings.h"
#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMaxScripts = 10'000;

std::map<std::string, BehaviorKind>& kinds() {
  static std::map<std::string, BehaviorKind> registered;
  return registered;
}

const KeyTable kScriptKeys([] {
  using namespace types;
  using K = ScenarioKey;
  Names names;
  Names untargeted;
  KeyList keys;
  for (const auto& [name, kind] : kinds()) {
    names.push_back(name);
    if (kind.ends_node) untargeted.push_back(name);
    for (ScenarioKey key : kind.keys) {
      key.path = "adversaries[]." + key.path;
      key.only_when = {"behavior", {name}};
      keys.push_back(key);
    }
  }
  const Json no_targets{{"not",
                         {{"required", Names{"targets"}},
                          {"properties", {{"behavior", choice(untargeted).schema}}}}}};
  KeyType behavior = choice(names);
  behavior.words = "a behavior";
  keys.insert(
      keys.end(),
      {K("adversaries", list_of(object(), 0, kMaxScripts),
         "Each makes some nodes cheat. Entries that name one node apply in order.")
           .by_default(Json::array()),
       K("adversaries[].nodes", nodes(), "The nodes that cheat. A front has the number n.")
           .needed(),
       K("adversaries[].nodes.count", whole(0, kMaxRelayingNodes),
         "So many, drawn from the seed among those that no other entry names.")
           .one_of(),
       K("adversaries[].nodes.fraction", real(0, 1),
         "The same for this part of all the nodes, rounded down.")
           .one_of(),
       K("adversaries[].behavior", behavior, "How they cheat.").needed(),
       K("adversaries[].from_block", whole(0, UINT64_MAX),
         "For a ledger, the number of the first block that it applies to, in place of "
         "`from_round`.")
           .with_rule(R"({"not": {"required": ["from_block", "from_round"]}})"),
       K("adversaries[].to_block", whole(0, UINT64_MAX),
         "For a ledger, the number of the last block that it applies to, in place of `to_round`.")
           .with_rule(R"({"not": {"required": ["to_block", "to_round"]}})"),
       K("adversaries[].probability", real(0, 1), "The chance that a node acts in each round.")
           .by_default(1),
       K("adversaries[].from_level", whole(0, 32),
         "Under `relay`, only peers that the node meets at this level or a higher one are "
         "mistreated. Level 0 is its first group.")
           .by_default(0U),
       K("adversaries[].targets", nodes(),
         "The only peers that are mistreated. The default is all of them.")
           .with_rule(to_text(no_targets))});
  return keys;
});

Script parse_script(const Value& entry, size_t nodes, size_t nameable) {
  Script script;
  script.kind = &kinds().at(lower_case(entry.get("behavior").text()));
  script.nodes = entry.get("nodes").node_list(nameable);
  script.rounds = parse_rounds(entry);
  script.probability = entry.get("probability").number();
  script.from_level = entry.get("from_level").count();
  if (script.from_level > 0 && script.kind->ends_node)
    entry.get("from_level").complain("a crash is the same at every level; use silent for some");
  const std::optional<Value> targets = entry.find("targets");
  if (targets && script.kind->ends_node)
    targets->complain("a crash is the same to every peer; use silent for some of them");
  script.targets = targets ? targets->node_list(nameable) : all_nodes(nodes);
  script.kind->read(entry, nodes, script);
  return script;
}

}  // namespace

Registration::Registration(const BehaviorKind& kind) { kinds().emplace(kind.name, kind); }

const std::map<std::string, BehaviorKind>& behavior_kinds() { return kinds(); }

KeyList program_keys(const std::string& section) {
  return {ScenarioKey(section + "command", types::list_of(types::text(), 1),
                      "The program and its arguments.")
              .needed(),
          ScenarioKey(section + "folder", types::text(),
                      "Where the program runs. The default is the scenario's folder.")};
}

ProgramCall parse_program_call(const Value& entry) {
  const std::optional<Value> folder = entry.find("folder");
  ProgramCall call{{}, folder ? folder->text() : "."};
  for (const Value& word : entry.get("command").items()) call.command.push_back(word.text());
  return call;
}

std::vector<Script> parse_scripts(const Value& list, size_t nodes, size_t nameable) {
  std::vector<Script> scripts;
  for (const Value& entry : list.items()) {
    scripts.push_back(parse_script(entry, nodes, nameable));
    scripts.back().number = scripts.size() - 1;
  }
  return scripts;
}

}  // namespace interpol
