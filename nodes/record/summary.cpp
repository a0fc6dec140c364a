#include <fmt/ranges.h>
#include <map>

#include "nodes/record/cost_lines.h"
#include "nodes/record/figures.h"
#include "nodes/record/lies.h"
#include "nodes/record/result.h"
#include "nodes/record/timeline.h"
#include "nodes/system/layout.h"

namespace interpol {
namespace {

void add_recomputing(const Run& run, const Judgement& judgement, uint64_t recomputed,
                     Sheet& sheet) {
  std::vector<bool> failed(run.nodes.size());
  for (const NodeId node : judgement.honest) {
    for (size_t round = 0; round < run.nodes[node].rounds.size(); ++round) {
      for (const NodeId peer : run.nodes[node].failures_in(round)) failed[peer] = true;
    }
  }
  const NodeList caught = nodes_where(failed.size(), [&](NodeId node) { return failed[node]; });
  if (!run.scenario.protocol.evicts() && run.scenario.protocol.pledges().is_transparent &&
      !caught.empty())
    sheet.add("Caught", name_nodes(caught) + ", which this protocol does not evict");
  if (recomputed == 0) return;
  // Only a run folder of version 0.1.0 has these.
  if (run.scenario.work->terms().needs_peers)
    return sheet.add("Replayed", fmt::format("up to {} by a node that its peers had left behind",
                                             counted(recomputed, "bucket")));
  const bool is_coded = run.scenario.blocks.is_coded();
  sheet.add("Recomputed",
            fmt::format("up to {} by one node, {}", counted(recomputed, "row"),
                        is_coded ? "because more than n - K shares failed or never came"
                                 : "for shares that failed or never came"));
}

// Outputs that the same nodes got wrong share a line.
void add_fooled(const Judgement& judgement, Sheet& sheet) {
  constexpr size_t kMostNamed = 10;
  std::map<NodeList, std::vector<size_t>> wrong;
  for (const auto& [output, nodes] : judgement.fooled) wrong[nodes].push_back(output);
  sheet.add_some("Fooled", wrong.size(), [&](size_t line) {
    const auto& [nodes, outputs] = *std::next(wrong.begin(), static_cast<ptrdiff_t>(line));
    const size_t named = std::min(outputs.size(), kMostNamed);
    return Toned{
        fmt::format(
            "{}, about output{} {}{}, counting from 0", name_nodes(nodes),
            outputs.size() > 1 ? "s" : "", fmt::join(std::span(outputs).first(named), ", "),
            named < outputs.size() ? " and " + with_commas(outputs.size() - named) + " more" : ""),
        Tone::kFailure};
  });
}

bool has_given_up(const Run& run, const Judgement& judgement) {
  const size_t last = run.facts.dimensions.batches.start(judgement.rounds - 1);
  return std::ranges::all_of(judgement.honest,
                             [&](NodeId node) { return run.nodes[node].outputs[last].empty(); });
}

void add_time(const Run& run, const Judgement& judgement, Sheet& sheet) {
  if (judgement.rounds == 0) return;
  const size_t planned = run.facts.dimensions.rounds;
  // A table's nodes end the round that they give up, but it has no output.
  const size_t done =
      judgement.rounds -
      (run.scenario.work->terms().needs_peers && has_given_up(run, judgement) ? 1 : 0);
  sheet.add("Time",
            fmt::format("{}{} for {}{}{}", in_milliseconds(to_milliseconds(judgement.duration)),
                        run.facts.engine == Engine::kSimulator ? " of virtual time"
                        : run.facts.standing                   ? ", with the waits for queries,"
                                                               : "",
                        done < planned ? with_commas(done) + " of " : "", counted(planned, "round"),
                        judgement.closing > Time()
                            ? fmt::format(", and then up to {} to close",
                                          in_milliseconds(to_milliseconds(judgement.closing)))
                            : ""));
  // A difference of less than a tenth is no straggler.
  if (judgement.answered > Time() && judgement.answered * 11 < judgement.duration * 10)
    sheet.add("",
              fmt::format("{} had every answer after {}",
                          run.scenario.has_honest_front() ? "the front" : "half the honest nodes",
                          in_milliseconds(to_milliseconds(judgement.answered))));
}

void add_timeout(const Run& run, Sheet& sheet) {
  if (const auto& terms = run.facts.harm_terms)
    sheet.add("Timeout", fmt::format("{:g} ms", terms->timeout_ms));
}

// Each measure is given beside its control and its bound, since the bound on time is no multiple.
void add_harm(const Run& run, const Judgement& judgement, Sheet& sheet) {
  Names lines;
  for (const auto& [clause, measure] : {std::pair{Clause::kWork, Measure::kWork},
                                        {Clause::kTraffic, Measure::kTraffic},
                                        {Clause::kTime, Measure::kTime},
                                        {Clause::kStorage, Measure::kStorage}}) {
    const ClauseCheck& check = judgement.checks[clause];
    if (!check.ratio) continue;
    std::string line = fmt::format("{} x{:.2f}", name_of(measure), *check.ratio);
    if (measure == Measure::kTime)
      line = fmt::format("time {} against {}, with a bound of {}",
                         in_milliseconds(judgement.cost.time_ms),
                         in_milliseconds(judgement.cost.time_ms / *check.ratio),
                         in_milliseconds(harm_bound(run, judgement, measure)));
    lines.push_back(line);
  }
  if (const ClauseCheck& work = judgement.checks[Clause::kWork];
      lines.empty() && work.applies && work.status == Status::kNotChecked)
    sheet.add("Harm", "not measured: " + work.detail);
  if (!lines.empty())
    sheet.add("Harm", fmt::format("beside {}the same run with its cheaters crashed: {}",
                                  run.facts.engine == Engine::kCluster ? "a simulation of " : "",
                                  join(lines, "; ")));
  std::string_view label = "Past bound";
  for (const ClauseCheck& check : judgement.checks.clauses) {
    if (check.is_past_bound) sheet.add(std::exchange(label, ""), check.detail);
  }
}

void add_promises(const Judgement& judgement, Sheet& sheet) {
  std::string_view label = "Promises";
  for (const Status status : {Status::kBroke, Status::kHeld, Status::kNotChecked}) {
    Names names;
    for (size_t i = 0; i < kPromiseNames.size(); ++i) {
      const Check& check = judgement.checks.promises.at(i);
      const bool has_limit = status == Status::kHeld && !check.detail.empty();
      if (check.status == status)
        names.push_back(in_words(static_cast<Promise>(i)) +
                        (has_limit ? " (" + check.detail + ")" : ""));
    }
    if (names.empty()) continue;
    sheet.add(
        std::exchange(label, ""),
        fmt::format("{}: {}{}", kStatusNames.at(static_cast<size_t>(status)), join(names, ", "),
                    status == Status::kNotChecked ? " (result.json says why)" : ""),
        status == Status::kBroke ? Tone::kFailure : Tone::kPlain);
  }
}

}  // namespace

Summary summarise(const Run& run, const Judgement& judgement) {
  const Facts& facts = run.facts;
  const Json figures = figures_of(run, judgement);
  const std::string& kernel = judgement.typical.kernel;
  Sheet sheet;
  sheet.add("Job", fmt::format("{}, over the field {}", facts.subject, facts.field));
  sheet.add(
      "Nodes",
      fmt::format("{}{}, under the protocol {} ({} engine{})", with_commas(run.scenario.nodes),
                  run.scenario.has_front ? " and a front" : "", run.scenario.protocol.name(),
                  name_of(facts.engine), kernel.empty() ? "" : ", " + kernel + " kernel"));
  if (run.scenario.protocol.relays()) sheet.add("Groups", describe_groups(run.scenario));
  sheet.turn_to(Topic::kEvents);
  add_timeline(run, judgement, sheet);
  if (run.scenario.protocol.relays()) add_lies(run, judgement, sheet);
  add_recomputing(run, judgement, figures.value("recomputed_rows", uint64_t{0}), sheet);
  sheet.turn_to(Topic::kResults);
  run.scenario.work->summarise(run, judgement, sheet);
  sheet.turn_to(Topic::kPromises);
  add_fooled(judgement, sheet);
  if (std::ranges::any_of(run.scenario.adversaries, &Script::needs_leaked_keys)) {
    sheet.add("Error bound", "none: a cheater was handed keys");
  } else if (!run.scenario.protocol.pledges().is_transparent) {
    sheet.add("Error bound", "not known for a protocol of your own");
  } else if (facts.error_bound_log2 == 0) {
    sheet.add("Error bound", facts.parities == 0
                                 ? "none: this protocol has no keys"
                                 : "none: the field and parities are too small for this run");
  } else if (facts.error_bound_log2) {
    sheet.add("Error bound", fmt::format("2^{:.1f} for the whole run, with {} in each secret key",
                                         *facts.error_bound_log2, counted(facts.parities, "row")));
  }
  sheet.turn_to(Topic::kCosts);
  add_cost_lines(run, figures, judgement.rounds, sheet);
  add_time(run, judgement, sheet);
  add_timeout(run, sheet);
  add_harm(run, judgement, sheet);
  sheet.turn_to(Topic::kPromises);
  add_promises(judgement, sheet);
  sheet.add_some("Failed", judgement.failures.size(),
                 [&](size_t i) { return Toned{judgement.failures[i].detail, Tone::kFailure}; });
  return sheet.lines();
}

std::string format_summary(const Run& run, const Judgement& judgement) {
  std::string text = paragraph(judgement.verdict) + "\n";
  for (const SummaryLine& line : summarise(run, judgement))
    text += labelled(line.label, kSummaryLabelWidth, line.text);
  return text;
}

}  // namespace interpol
