#include "nodes/scenario/scenario.h"

#include "field/make_field.h"
#include "formats/text/json.h"
#include "nodes/scenario/churn.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/drawn_nodes.h"
#include "nodes/scenario/sections.h"
#include "scheme/check.h"
#include "support/sorted.h"

namespace interpol {
namespace {

using namespace types;

constexpr size_t kMostInGroup = 256;

Names protocol_names(bool only_with_data_blocks = false) {
  Names names;
  for (const Protocol& protocol : kProtocols) {
    if (!only_with_data_blocks || protocol.takes_data_blocks()) names.emplace_back(protocol.name());
  }
  return names;
}

// Which names there are depends on another key, so they are checked as the key is read.
KeyType protocol_type() {
  KeyType type = text();
  type.words = choice(protocol_names()).words + ", or a name in `protocols`";
  return type;
}

const KeyTable kOwnProtocolKeys([] {
  KeyList keys = program_keys("protocols[].");
  keys.emplace_back(
      "protocols", list_of(object(), 0, 1000),
      "Protocols of your own, which `protocol` can name. Each is a program, and needs "
      "`--allow-programs`.");
  keys.push_back(
      ScenarioKey("protocols[].name", text(), "What the scenario and the results call it.")
          .needed());
  return keys;
});

const KeyTable kScenarioKeys([] {
  using K = ScenarioKey;
  return KeyList{
      K("$schema", anything(), "It tells an editor where the schema is, and is otherwise ignored."),
      K("format", whole(1, kScenarioFormat), "The version of the scenario format.")
          .by_default(kScenarioFormat),
      K("name", text(), "A title for the report."),
      K("nodes", whole(1, kMaxRelayingNodes),
        "The number of nodes, n. Only `relay` takes more than 4,096.")
          .needed()
          .with_rule(
              to_text(Json{{"if",
                            {{"required", Names{"protocol"}},
                             {"properties", {{"protocol", choice({"relay"}).schema}}}}},
                           {"else", {{"properties", {{"nodes", {{"maximum", kMaxNodes}}}}}}}})),
      K("verifiers", nodes(),
        "The nodes that hold keys and output. The others only serve their rows when asked. The "
        "default is all of them."),
      K("front", flag(),
        "Whether there is a front: one more verifier, with the number n, that owns no rows. "
        "`interpol up` sets it.")
          .by_default(false),
      K("standing", flag(),
        "Whether nodes learn each round's inputs and faults only from the front, as they do under "
        "`interpol up`. It is for the simulator, with a front and at most 1,024 rounds.")
          .by_default(false)
          .with_rule(
              R"({"if": {"properties": {"standing": {"const": true}}, "required": ["standing"]},
            "then": {"properties": {"front": {"const": true}}, "required": ["front"]}})"),
      K("record", whole(0, 4 << 20),
        "A standing cluster records its rounds in full until their inputs and every node's outputs "
        "come to so many numbers. Later rounds are only counted, apart from evictions.")
          .by_default(4U << 20),
      K("field", text(),
        "A name such as `goldilocks`, a prime, or `gf2:MODULUS`. The default is `bls12-381` for a "
        "blob or a ledger's history, GF(2^64) under `evm`, and otherwise `goldilocks`."),
      K("protocol", protocol_type(), "How rows are stored, and what is done about a wrong share.")
          .by_default(protocol_names().front())
          .with_rule(to_text(
              Json{{"if", {{"not", {{"required", Names{"protocols"}}}}}},
                   {"then", {{"properties", {{"protocol", choice(protocol_names()).schema}}}}}})),
      K("data_blocks", whole(1, kMaxNodes),
        "The number of parts, K, that the job is cut into. It is at most n. The protocols that "
        "need none ignore it, "
        "so that one scenario can be swept over all of them. A ledger's table has defaults of its "
        "own.")
          .needed_if({"protocol", protocol_names(true), schema_of_tables()}),
      K("tolerate", whole(0, kMaxNodes),
        "For `coded-unverified`, how many wrong shares are corrected. A round ends with the "
        "fastest K + 2t shares, where t is this number. The default is to wait for all."),
      K("copies", whole(1, kMaxNodes),
        "For `replicate`, how many nodes keep each part of Δ. The first reply for a part is "
        "believed. "
        "The default is n."),
      K("fanout", whole(2, kMostInGroup), "For `relay`, how many groups are joined at each level.")
          .by_default(8U),
      K("group_size", whole(2, kMostInGroup),
        "For `relay`, about how many nodes a first group has.")
          .by_default(16U),
      K("security_bits", whole(1, kMaxSecurityBits),
        "The chance of any wrong output in the whole run is at most 2 to the minus this.")
          .by_default(kDefaultSecurityBits)
          .at_most_one(),
      K("parities", whole(1, kMaxParities), "The rows c of each key.").at_most_one(),
      K("check", choice(kCheckNames),
        "Whether a node checks all shares at once, or each by itself as the paper does.")
          .by_default("combined"),
      K("patience", choice(kPatienceNames),
        "How long a round waits for a slow peer. The default is `adaptive` where there are keys, "
        "and otherwise `fixed`."),
      K("timeout_ms", real(0.001, kMaxMilliseconds),
        "The longest that a round waits for a peer. The default is a second, 20 ms for each node "
        "that one sends to, "
        "and allowances for the job and the network. For a table it is at most 4 seconds, unless "
        "the job or the network needs more."),
      K("referee", flag(),
        "Whether outputs are compared with those of a referee, which shares no arithmetic with the "
        "nodes.")
          .by_default(true),
      K("seed", whole(0, UINT64_MAX),
        "It fixes generated data and adversaries, and in the simulator everything.")
          .by_default(0U),
      K("expect", object(), "What must be true of the run for its exit code to be 0.")
          .by_default(Json::object())
          .with_rule(
              R"({"if": {"properties": {"referee": {"const": false}}, "required": ["referee"]},
            "then": {"properties": {"expect": {"properties": {"wrong_outputs": {"maximum": 0}}}}}})"),
      K("expect.evicted", nodes(),
        "Every honest node evicts exactly these. Under `relay`, the honest nodes together do."),
      K("expect.wrong_outputs", whole(0, UINT64_MAX),
        "How many outputs are wrong, summed over honest nodes. It needs the referee.")
          .by_default(0U),
      K("expect.missing_outputs", whole(0, UINT64_MAX),
        "How many outputs are missing, summed over honest nodes.")
          .by_default(0U),
      K("expect.suspected", nodes(),
        "Exactly these are suspected at some time by some honest node."),
      K("expect.max_duration_ms", real(0, 1e15),
        "The last honest node has its last output by then."),
      K("expect.max_multiplications", whole(0, UINT64_MAX),
        "No honest node does more than this in the rounds."),
      K("expect.outputs", list_of(one_or_list(text())), "All the outputs, in order.")};
});

auto& work_kinds() {
  static std::map<std::string, std::pair<WorkKind::Reader, WorkKind::Defaulter>> registered;
  return registered;
}

void choose_protocol(const Value& root, Scenario& scenario) {
  const Value wanted = root.get("protocol");
  Names names = protocol_names();
  const std::optional<Value> own = root.find("protocols");
  for (const Value& entry : own ? own->items() : std::vector<Value>()) {
    names.push_back(entry.get("name").text());
    if (names.back() != wanted.text()) continue;
    if (!wanted.json().is_string()) wanted.complain("a protocol's name cannot be a number");
    if (std::exchange(scenario.protocol_program, parse_program_call(entry)))
      entry.complain("an earlier protocol has the same name");
    scenario.protocol = Protocol::own(wanted.json().get_ref<const std::string&>());
  }
  if (scenario.protocol_program) return;
  const size_t index = wanted.choice(names);
  if (index >= kProtocols.size()) wanted.complain("it is spelt " + quote(names[index]));
  scenario.protocol = kProtocols[index];
}

void parse_protocol(const Value& root, Scenario& scenario) {
  const Protocol& protocol = scenario.protocol;
  size_t data_blocks = 1;
  if (protocol.takes_data_blocks()) data_blocks = root.get("data_blocks").count(1, scenario.nodes);
  if (const auto copies = root.find("copies"); copies && protocol.takes_copies())
    data_blocks = scenario.nodes / copies->count(1, scenario.nodes);
  scenario.blocks = protocol.blocks(scenario.nodes, data_blocks);
  if (protocol.relays()) {
    scenario.blocks.tree =
        std::make_shared<const GroupTree>(scenario.nodes, root.get("group_size").count(),
                                          root.get("fanout").count(), root.get("seed").count());
  }
  if (const auto wrong = root.find("tolerate"); wrong && protocol.remedy() == Remedy::kCorrect)
    scenario.tolerate = wrong->count(0, (scenario.nodes - data_blocks) / 2);
  scenario.security_bits = root.get("security_bits").count();
  if (const auto parities = root.find("parities")) scenario.parities = parities->count();
  scenario.check = static_cast<CheckMode>(root.get("check").choice(kCheckNames));
  const std::optional<Value> patience = protocol.relays() ? std::nullopt : root.find("patience");
  scenario.patience = patience ? static_cast<Patience>(patience->choice(kPatienceNames))
                               : protocol.default_patience();
  if (const auto timeout = root.find("timeout_ms"))
    scenario.timeout = from_milliseconds(timeout->number());
}

void parse_roles(const Value& root, Scenario& scenario) {
  scenario.has_front = root.get("front").flag();
  scenario.is_standing = root.get("standing").flag();
  if (scenario.is_standing && !scenario.has_front)
    root.get("standing").complain("it needs \"front\": true");
  const std::optional<Value> named = root.find("verifiers");
  NodeList& verifiers = scenario.verifiers =
      named ? named->node_list(scenario.nodes) : all_nodes(scenario.nodes);
  if (verifiers.empty() && !scenario.has_front)
    named->complain("with no front, some node must be a verifier");
  const bool has_workers = verifiers.size() < scenario.nodes;
  if (scenario.protocol.relays() && (has_workers || scenario.has_front))
    root.get("protocol")
        .complain(
            "under relay every node verifies, so there are no workers, no front and no standing "
            "cluster; use evict for those");
  if (scenario.has_front && scenario.nodes == kMaxNodes)
    root.get("nodes").complain("with the front, this is past the limit of 4,096");
  if (scenario.has_front) verifiers.push_back(static_cast<NodeId>(scenario.nodes));
  if (!has_workers) verifiers.clear();
}

// The front is where the operator is: beside the largest group, and within every cheater's reach.
void seat_front(const Value& root, Scenario& scenario) {
  const auto front = static_cast<NodeId>(scenario.nodes);
  scenario.network.front = front;
  for (Partition& partition : scenario.network.partitions) {
    std::vector<uint32_t>& groups = partition.group_of;
    groups.push_back(std::ranges::max(
        groups, {}, [&](uint32_t group) { return std::ranges::count(groups, group); }));
  }
  const std::vector<Value> entries = root.get("adversaries").items();
  for (Script& script : scenario.adversaries) {
    if (!entries[script.number].find("targets")) script.targets.push_back(front);
  }
}

void parse_expectations(const Value& section, Scenario& scenario) {
  Expectations& expect = scenario.expect;
  if (const auto evicted = section.find("evicted"))
    expect.evicted = evicted->node_list(scenario.participants());
  if (const auto suspected = section.find("suspected"))
    expect.suspected = suspected->node_list(scenario.nodes);
  expect.wrong_outputs = section.get("wrong_outputs").count();
  if (!scenario.referee && expect.wrong_outputs > 0)
    section.get("wrong_outputs").complain("nothing counts them when \"referee\" is false");
  expect.missing_outputs = section.get("missing_outputs").count();
  expect.outputs = section.find("outputs");
}

void parse_all(Scenario& scenario) {
  if (const auto format = Value(*scenario.document).find("format");
      format && format->count(1, UINT32_MAX) > kScenarioFormat) {
    format->complain(fmt::format("version {} is from a later interpol; this one reads version {}",
                                 format->text(), kScenarioFormat));
  }
  Json document = *scenario.document;
  for (const auto& [key, kind] : work_kinds()) {
    if (kind.second != nullptr && document.contains(key)) kind.second(document);
  }
  document = check_keys(std::move(document));
  Json written = *scenario.document;
  draw_counted_nodes(written, document);
  scenario.document = std::make_shared<const Json>(std::move(written));
  scenario.settled = std::make_shared<const Json>(std::move(document));
  const Value root = scenario.keys();
  scenario.nodes = root.get("nodes").count();
  if (const auto field = root.find("field")) {
    const std::string name = field->text();
    scenario.field = field->checked([&] { return make_field(name); });
  }
  choose_protocol(root, scenario);
  if (scenario.nodes > kMaxNodes && !scenario.protocol.relays())
    root.get("nodes").complain(
        "the limit is 4,096, since each sends to all the others; \"protocol\": \"relay\" takes up "
        "to 100,000");
  scenario.work_key = root.one_of(names_with(ScenarioKey::Need::kOneOf, ""));
  scenario.work = work_kinds().at(scenario.work_key).first(root);
  scenario.function_names = scenario.work->function_names();
  parse_protocol(root, scenario);
  parse_roles(root, scenario);
  if (const auto name = root.find("name")) scenario.name = name->text();
  scenario.referee = root.get("referee").flag();
  scenario.seed = root.get("seed").count();
  scenario.network = parse_network(root.get("network"), scenario.nodes, scenario.participants());
  if (const auto file = root.get("network").find("latency_file"))
    scenario.latency_file = file->text();
  scenario.cost = parse_cost(root.get("cost"), scenario.participants());
  scenario.adversaries =
      parse_scripts(root.get("adversaries"), scenario.nodes, scenario.participants());
  for (const Script& script : scenario.adversaries) {
    const Value entry(scenario.document->at("adversaries")[script.number],
                      fmt::format("adversaries[{}]", script.number));
    for (const std::string end : {"from", "to"}) {
      if (entry.find(end + "_block")) entry.one_of({end + "_block", end + "_round"});
    }
  }
  if (scenario.has_front) seat_front(root, scenario);
  check_churn(scenario);
  parse_expectations(root.get("expect"), scenario);
}

}  // namespace

Json schema_of_tables() {
  const auto with = [](const char* key, const char* value) {
    return Json{{"required", Names{key}}, {"properties", {{key, choice({value}).schema}}}};
  };
  return {{"required", Names{"ledger"}},
          {"properties",
           {{"ledger", {{"anyOf", Json::array({with("store", "table"), with("rules", "evm")})}}}}}};
}

WorkKind::WorkKind(const std::string& key, Reader reader, Defaulter defaulter) {
  work_kinds().emplace(key, std::pair(reader, defaulter));
}

bool Scenario::is_honest(NodeId node) const {
  return std::ranges::none_of(adversaries,
                              [&](const Script& script) { return script.names(node); });
}

NodeList Scenario::honest_nodes() const {
  std::vector<bool> cheats(participants());
  for (const Script& script : adversaries) {
    for (const NodeId node : script.nodes) cheats[node] = true;
  }
  return nodes_where(participants(), [&](NodeId node) { return !cheats[node]; });
}

NodeList Scenario::truthful_nodes() const {
  NodeList truthful = all_nodes(participants());
  for (const Script& script : adversaries) {
    if (!script.kind->is_truthful) truthful = without(truthful, script.nodes);
  }
  return truthful;
}

NodeList Scenario::honest_verifiers() const {
  NodeList honest = honest_nodes();
  std::erase_if(honest, [&](NodeId node) { return !is_verifier(node); });
  return honest;
}

Scenario parse_scenario(Json document, std::string source) {
  Scenario scenario;
  scenario.document = std::make_shared<const Json>(std::move(document));
  scenario.source = std::move(source);
  in_file(scenario.source, [&] { parse_all(scenario); });
  return scenario;
}

void expect_allowed(const Scenario& scenario) {
  const auto expect = [](const std::optional<ProgramCall>& call, const std::string& starter) {
    if (call && !call->is_allowed())
      refuse(
          "{} starts a program, which could do anything that you can; if you trust it, add "
          "--allow-programs",
          starter);
  };
  expect(scenario.protocol_program, "protocol");
  for (const Script& script : scenario.adversaries)
    expect(script.program, fmt::format("adversaries[{}]", script.number));
}

Scenario load_scenario(const Path& path, const Names& overrides) {
  return parse_scenario(read_document(path, overrides), path.string());
}

}  // namespace interpol
