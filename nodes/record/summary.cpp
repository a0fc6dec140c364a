#include <fmt/ranges.h>
#include <cmath>
#include <map>

#include "nodes/record/lies.h"
#include "nodes/record/result.h"
#include "nodes/record/timeline.h"

namespace interpol {
namespace {

void add_recomputing(const Run& run, const Judgement& judgement, Sheet& sheet) {
  std::vector<bool> failed(run.nodes.size());
  uint64_t recomputed = 0;
  for (const NodeId node : judgement.honest) {
    for (size_t round = 0; round < run.nodes[node].rounds.size(); ++round) {
      for (const NodeId peer : run.nodes[node].failures_in(round)) failed[peer] = true;
    }
    recomputed = std::max(recomputed, run.nodes[node].recomputed_rows());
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

// Zero if it was not measured.
double alone_seconds(const Facts& facts, const Usage& usage) {
  const double each_ns = facts.engine == Engine::kCluster
                             ? facts.details.value("alone_multiplication_ns", 0.0)
                             : facts.harm_terms.value_or(HarmTerms()).multiplication_ns;
  return each_ns * static_cast<double>(usage.solo_multiplications) / 1e9;
}

// The simulator's clock starts after the first setup, so that is priced here.
double setup_seconds(const Facts& facts, const Usage& usage) {
  if (facts.engine == Engine::kCluster) return usage.setup_seconds;
  return facts.harm_terms.value_or(HarmTerms()).multiplication_ns *
         static_cast<double>(usage.setup_multiplications) / 1e9;
}

// By CPU time, since checking a signature or sending a message multiplies nothing.
std::string judge_gain(const Facts& facts, const Usage& usage, size_t rounds) {
  const double alone = alone_seconds(facts, usage);
  if (alone == 0 || rounds == 0) return "not known: the time alone was not measured";
  if (usage.round_seconds >= alone)
    return "none: a node takes more CPU than doing it all alone, so this job is too small to gain";
  const auto needed = static_cast<uint64_t>(std::ceil(
      setup_seconds(facts, usage) * static_cast<double>(rounds) / (alone - usage.round_seconds)));
  return fmt::format("by {}CPU time, the setup {} for itself after about {}{}",
                     facts.engine == Engine::kSimulator ? "virtual " : "",
                     needed > rounds ? "would pay" : "pays",
                     counted(std::max<uint64_t>(needed, 1), "round"),
                     needed > rounds ? "; this run had " + with_commas(rounds) : "");
}

void add_cpu(const Run& run, const Judgement& judgement, Sheet& sheet) {
  const Facts& facts = run.facts;
  const Usage& usage = judgement.typical;
  if (usage.round_seconds == 0) return;
  const char* kind = facts.engine == Engine::kCluster ? "" : " of virtual time";
  std::string line =
      fmt::format("{:.1f} ms{} a node in the rounds", 1e3 * usage.round_seconds, kind);
  if (const double alone = alone_seconds(facts, usage); alone > 0)
    line += fmt::format(", about {} doing it all alone", ratio_of(usage.round_seconds, alone));
  sheet.add("CPU", line);
  line = fmt::format("{} and {:.1f} ms{} a node",
                     counted(usage.setup_multiplications, "multiplication"),
                     1e3 * setup_seconds(facts, usage), kind);
  if (facts.details.contains("launcher_seconds"))
    line += fmt::format(", after {:.1f} ms that the launcher took to prepare its data",
                        1e3 * facts.details["launcher_seconds"].get<double>());
  sheet.add("Setup", line);
  // A node that does the whole job has nothing to gain at any size.
  if (run.scenario.blocks.data_blocks > 1)
    sheet.add("Gain", judge_gain(facts, usage, judgement.rounds));
}

void add_costs(const Run& run, const Judgement& judgement, Sheet& sheet) {
  const Usage& usage = judgement.typical;
  if (judgement.finishers.empty() || usage.solo_multiplications == 0 ||
      !run.scenario.work->terms().has_solo_baseline)
    return;
  sheet.add("Work", fmt::format("{} a node, {} doing it all alone",
                                counted(usage.round_multiplications, "multiplication"),
                                ratio_of(static_cast<double>(usage.round_multiplications),
                                         static_cast<double>(usage.solo_multiplications))));
  add_cpu(run, judgement, sheet);
  sheet.add("Storage", fmt::format("rows {}, keys {}{}; a full copy is {}",
                                   in_bytes(usage.block_bytes), in_bytes(usage.key_bytes),
                                   usage.archive_bytes > 0
                                       ? ", archive " + in_bytes(usage.archive_bytes) + " on disk"
                                       : "",
                                   in_bytes(usage.solo_bytes)));
  sheet.add("Traffic",
            in_bytes(usage.bytes_sent) + " sent by a node; with a full copy it would send none");
}

void add_time(const Run& run, const Judgement& judgement, Sheet& sheet) {
  if (judgement.rounds == 0) return;
  const size_t planned = run.facts.dimensions.rounds;
  sheet.add(
      "Time",
      fmt::format("{:.1f} ms{} for {}{}{}", to_milliseconds(judgement.duration),
                  run.facts.engine == Engine::kSimulator ? " of virtual time"
                  : run.facts.standing                   ? ", with the waits for queries,"
                                                         : "",
                  judgement.rounds < planned ? with_commas(judgement.rounds) + " of " : "",
                  counted(planned, "round"),
                  judgement.closing > Time() ? fmt::format(", and then up to {:.1f} ms to close",
                                                           to_milliseconds(judgement.closing))
                                             : ""));
  // A difference of less than a tenth is no straggler.
  if (judgement.answered > Time() && judgement.answered * 11 < judgement.duration * 10)
    sheet.add("",
              fmt::format("{} had every answer after {:.1f} ms",
                          run.scenario.has_honest_front() ? "the front" : "half the honest nodes",
                          to_milliseconds(judgement.answered)));
}

void add_timeout(const Run& run, Sheet& sheet) {
  if (const auto& terms = run.facts.harm_terms)
    sheet.add("Timeout", fmt::format("{:g} ms", terms->timeout_ms));
}

void add_harm(const Run& run, const Judgement& judgement, Sheet& sheet) {
  Names ratios;
  for (const Clause clause : {Clause::kWork, Clause::kTraffic, Clause::kTime, Clause::kStorage}) {
    if (const std::optional<double> ratio = judgement.checks[clause].ratio)
      ratios.push_back(
          fmt::format("{} x{:.2f}", kClauseNames.at(static_cast<size_t>(clause)), *ratio));
  }
  if (!ratios.empty())
    sheet.add("Harm", join(ratios, ", ") + ", against " +
                          (run.facts.engine == Engine::kCluster ? "a simulation of " : "") +
                          "the same run with its cheaters crashed");
  if (const ClauseCheck& time = judgement.checks[Clause::kTime];
      time.status == Status::kHeld && time.ratio > 3)
    sheet.add("", "the time is within its bound, which also allows for two timeouts");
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
  Sheet sheet;
  sheet.add("Job", fmt::format("{}, over {}", facts.subject, facts.field));
  sheet.add("Nodes",
            fmt::format("{}{} under {} ({} engine, {} kernel)", with_commas(run.scenario.nodes),
                        run.scenario.has_front ? " and a front" : "", run.scenario.protocol.name(),
                        name_of(facts.engine), judgement.typical.kernel));
  if (run.scenario.protocol.relays()) sheet.add("Groups", describe_groups(run.scenario));
  sheet.turn_to(Topic::kEvents);
  add_timeline(run, judgement, sheet);
  if (run.scenario.protocol.relays()) add_lies(run, judgement, sheet);
  add_recomputing(run, judgement, sheet);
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
    sheet.add("Error bound", fmt::format("2^{:.1f} for the whole run, with c = {} rows in each key",
                                         *facts.error_bound_log2, facts.parities));
  }
  sheet.turn_to(Topic::kCosts);
  add_costs(run, judgement, sheet);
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
  std::string text = judgement.verdict + "\n\n";
  for (const SummaryLine& line : summarise(run, judgement))
    text += fmt::format("{:<13}{}\n", line.label, line.text);
  return text;
}

}  // namespace interpol
