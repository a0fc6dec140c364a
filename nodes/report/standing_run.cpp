#include "nodes/report/standing_run.h"

#include "nodes/record/judgement.h"
#include "nodes/record/log.h"
#include "nodes/record/state_folder.h"

namespace interpol {
namespace {

Json replay_document(const Plan& plan, const Faults& faults, JournalRounds rounds) {
  Json document = faults.replay();
  document["timeout_ms"] = to_milliseconds(plan.settings.timeout);
  // A scenario's expectations are about the run that it scripts, and no other.
  const bool is_as_scripted =
      document["adversaries"] == plan.scenario.document->value("adversaries", Json::array()) &&
      rounds.answered.totals.rounds == plan.rounds && rounds.answered.own_rounds == plan.rounds;
  if (!is_as_scripted) document.erase("expect");
  document.erase("record");
  if (!rounds.calls.empty()) document["calls"] = std::move(rounds.calls);
  if (!rounds.batches.empty()) {
    document["inputs"] = {{"values", std::move(rounds.values)}};
    document["batches"] = std::move(rounds.batches);
  }
  return document;
}

// Says which records end before the run does, so that nobody takes a gap for what a node did.
void note_gaps(Run& run) {
  const auto front = static_cast<NodeId>(run.scenario.nodes);
  if (run.nodes[front].total().state != NodeState::kFinished)
    run.facts.interruption =
        fmt::format("the front was killed or could not write, after it had answered {}",
                    counted(run.facts.standing.value().rounds, "round"));
  NodeList cut = run.scenario.honest_nodes();
  std::erase_if(cut,
                [&](NodeId node) { return run.nodes[node].total().state == NodeState::kFinished; });
  if (!cut.empty())
    run.facts.notes.push_back(
        fmt::format("the logs of {} end early, so their last rounds and their usage may be missing",
                    name_nodes(cut)));
}

}  // namespace

Run conclude_standing(const Plan& plan, const Faults& faults, const Path& folder) {
  const NodeList outsiders = find_outsiders(folder, plan.settings.nodes(), plan.run_names());
  if (std::ranges::binary_search(outsiders, plan.scenario.nodes))
    refuse("{}: the front ran another scenario, or the data has changed since", folder.string());
  JournalRounds rounds = read_journal_rounds(folder);
  const StandingTotals totals = rounds.answered.totals;
  Notes notes;
  Json document = replay_document(plan, faults, std::move(rounds));
  plan.data->add_live_rounds(document, live_rounds_path(folder));
  Scenario scenario = parse_scenario(std::move(document), plan.scenario.source);
  WorkDataPtr data = scenario.work->reload(scenario, plan.data);
  const Plan replay = make_plan(std::move(scenario), std::move(data), notes);
  if (totals.rounds > replay.rounds)
    notes.push_back(fmt::format("the result and the replay have only the first {}",
                                counted(replay.rounds, "round")));
  for (const char* name : {"replay.json", "scenario.json"})
    write_file(folder / name, replay.resolved_scenario(folder), {.replace = true});
  Dimensions dimensions = dimensions_of(replay);
  dimensions.answered_rounds = totals.rounds;
  Run run = make_run(replay, Engine::kCluster, read_logs(folder, dimensions, outsiders), notes);
  run.facts.outsiders = outsiders;
  run.facts.standing = totals;
  run.facts.error_bound_log2 = bound_errors(replay, std::max<uint64_t>(totals.rounds, 1));
  if (std::string& subject = run.facts.subject; !plan.data->offers.empty() && totals.inputs == 0)
    subject = subject.substr(0, subject.rfind(" at ")) + " at no input";
  note_gaps(run);
  return run;
}

Run recover_standing(const Path& folder) {
  if (!is_present(journal_scenario(folder)))
    refuse(
        "{}: a standing cluster ran here, but the journal of its front is missing, so nothing "
        "tells what the nodes were asked",
        folder.string());
  Notes notes;
  Scenario scenario = load_scenario(journal_scenario(folder));
  const Plan plan = make_plan(std::move(scenario), notes, true);
  Faults faults(plan.scenario);
  for (const Fault& fault : read_journal_faults(folder, plan.scenario.nodes))
    in_file(journal_folder(folder), [&] { faults.apply(fault); });
  return conclude_standing(plan, faults, folder);
}

}  // namespace interpol
