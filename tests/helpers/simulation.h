#pragma once

#include "formats/text/json.h"
#include "nodes/engines/engine.h"
#include "nodes/record/judgement.h"
#include "nodes/scenario/document.h"

namespace interpol::test {

inline Plan plan_of(const std::string& scenario, const Names& overrides = {}) {
  Json document = parse_json(scenario);
  for (const std::string& assignment : overrides) apply_override(document, assignment);
  Notes notes;
  return make_plan(parse_scenario(document, "s.json"), notes);
}

inline std::string text_of(const Outputs& outputs) {
  Names texts;
  for (const Output& output : outputs) texts.push_back(output.text());
  return join(texts, " ");
}

struct Simulation {
  explicit Simulation(const Plan& plan)
      : run(make_run(plan, Engine::kSimulator, simulate(plan), {})) {
    add_control(plan, run);
    judgement = judge(run);
  }
  explicit Simulation(const std::string& scenario, const Names& overrides = {})
      : Simulation(plan_of(scenario, overrides)) {}

  /// Empty if every promise and expectation held.
  std::string failure() const {
    return judgement.failures.empty() ? "" : judgement.failures.front().detail;
  }

  /// The rounds in which `node` recorded that about `peer`.
  template <class Kind>
  std::vector<Round> rounds_of(NodeId node, NodeId peer) const {
    std::vector<Round> rounds;
    for (const Kind& event : run.nodes[node].all<Kind>()) {
      if (event.peer == peer) rounds.push_back(event.round);
    }
    return rounds;
  }

  Run run;
  Judgement judgement;
};

}  // namespace interpol::test
