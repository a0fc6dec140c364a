#include "nodes/scenario/scenario.h"

#include "field/make_field.h"
#include "formats/text/json.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/sections.h"
#include "scheme/check.h"

namespace interpol {
namespace {

const Names kKeys{"$schema",       "format",   "name",  "field",       "polynomial", "matrix",
                  "ledger",        "inputs",   "batch", "nodes",       "protocol",   "data_blocks",
                  "security_bits", "parities", "rows",  "check",       "referee",    "timeout_ms",
                  "seed",          "network",  "cost",  "adversaries", "expect",     "patience"};

void parse_work(const Value& root, Scenario& scenario) {
  if (const auto field = root.find("field")) {
    const std::string name = field->text();
    scenario.field = field->checked([&] { return make_field(name); });
  }
  const std::string kind = root.one_of({"polynomial", "matrix", "ledger"});
  if (const auto rows = root.find("rows")) {
    if (kind != "polynomial") rows->complain("only a polynomial's height can be chosen");
    scenario.rows = rows->count(1, kMaxSide);
  }
  if (const auto batch = root.find("batch")) scenario.batch = batch->count(1, kMaxInputs);
  if (kind == "ledger") {
    if (root.find("inputs") || scenario.batch != 1)
      root.complain("a ledger takes no \"inputs\" or \"batch\": each block is one round");
    scenario.ledger = parse_ledger(root.get(kind));
    return;
  }
  scenario.function =
      kind == "matrix" ? parse_matrix(root.get(kind)) : parse_polynomial(root.get(kind));
  scenario.inputs = parse_inputs(root.get("inputs"));
}

void parse_protocol(const Value& root, Scenario& scenario) {
  if (const auto protocol = root.find("protocol")) {
    Names names;
    for (const Protocol& known : kProtocols) names.emplace_back(known.name());
    scenario.protocol = kProtocols[protocol->choice(names)];
  }
  scenario.blocks = scenario.protocol.blocks(scenario.nodes, 1);
  const std::optional<Value> data_blocks = root.find("data_blocks");
  if (scenario.protocol.takes_data_blocks()) {
    if (!data_blocks)
      root.complain(
          fmt::format("the protocol {} needs \"data_blocks\", from 1 to the number of nodes",
                      scenario.protocol.name()));
    scenario.blocks.data_blocks = data_blocks->count(1, scenario.nodes);
  } else if (data_blocks) {
    // Allowed, so that one scenario can be swept over all protocols.
    data_blocks->count(1, kMaxNodes);
  }
  const std::optional<Value> bits = root.find("security_bits");
  if (const auto parities = root.find("parities")) {
    root.one_of({"security_bits", "parities"});
    scenario.parities = parities->count(1, kMaxParities);
  }
  scenario.security_bits = bits ? bits->count(1, kMaxSecurityBits) : kDefaultSecurityBits;
  if (const auto check = root.find("check"))
    scenario.check = static_cast<CheckMode>(check->choice({"combined", "per-peer"}));
  const std::optional<Value> patience = root.find("patience");
  scenario.patience = patience ? static_cast<Patience>(patience->choice(kPatienceNames))
                               : scenario.protocol.default_patience();
  if (const auto timeout = root.find("timeout_ms"))
    scenario.timeout = from_milliseconds(timeout->number(0.001, kMaxMilliseconds));
}

void parse_expectations(const Value& section, Scenario& scenario) {
  section.with_keys({"evicted", "wrong_outputs", "missing_outputs", "outputs"});
  Expectations& expect = scenario.expect;
  if (const auto evicted = section.find("evicted"))
    expect.evicted = evicted->node_list(scenario.nodes);
  if (const auto wrong = section.find("wrong_outputs")) {
    expect.wrong_outputs = wrong->count(0, UINT64_MAX);
    if (!scenario.referee && expect.wrong_outputs > 0)
      wrong->complain("nothing counts them when \"referee\" is false");
  }
  if (const auto missing = section.find("missing_outputs"))
    expect.missing_outputs = missing->count(0, UINT64_MAX);
  expect.outputs = section.find("outputs");
}

void parse_all(Scenario& scenario) {
  const Value root(*scenario.document);
  if (const auto format = root.find("format");
      format && format->count(1, UINT32_MAX) > kScenarioFormat) {
    format->complain(fmt::format("version {} is from a later interpol; this one reads version {}",
                                 format->text(), kScenarioFormat));
  }
  root.with_keys(kKeys);
  scenario.nodes = root.get("nodes").count(1, kMaxNodes);
  parse_work(root, scenario);
  parse_protocol(root, scenario);
  if (const auto name = root.find("name")) scenario.name = name->text();
  if (const auto referee = root.find("referee")) scenario.referee = referee->flag();
  if (const auto seed = root.find("seed")) scenario.seed = seed->count(0, UINT64_MAX);
  if (const auto network = root.find("network")) {
    scenario.network = parse_network(*network, scenario.nodes);
    if (const auto file = network->find("latency_file")) scenario.latency_file = file->text();
  }
  const Json no_keys = Json::object();
  scenario.cost = parse_cost(root.find("cost").value_or(Value(no_keys)), scenario.nodes);
  if (const auto adversaries = root.find("adversaries"))
    scenario.adversaries = parse_scripts(*adversaries, scenario.nodes);
  if (const auto expect = root.find("expect")) parse_expectations(*expect, scenario);
}

}  // namespace

bool Scenario::is_honest(NodeId node) const {
  return std::ranges::none_of(adversaries,
                              [&](const Script& script) { return script.names(node); });
}

NodeList Scenario::honest_nodes() const {
  NodeList honest;
  for (NodeId node = 0; node < nodes; ++node) {
    if (is_honest(node)) honest.push_back(node);
  }
  return honest;
}

Scenario parse_scenario(Json document, std::string source) {
  Scenario scenario;
  scenario.document = std::make_shared<const Json>(std::move(document));
  scenario.source = std::move(source);
  in_file(scenario.source, [&] { parse_all(scenario); });
  return scenario;
}

Scenario load_scenario(const Path& path, const Names& overrides) {
  return parse_scenario(read_document(path, overrides), path.string());
}

}  // namespace interpol
