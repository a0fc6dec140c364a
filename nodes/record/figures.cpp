#include "nodes/record/figures.h"

#include "formats/text/json.h"
#include "support/sorted.h"

namespace interpol {
namespace {

void add_outcome(const Run& run, const Judgement& judgement, Json& figures) {
  const Facts& facts = run.facts;
  figures.update({{"missing_outputs", judgement.missing_outputs},
                  {"evicted", judgement.evictions.size()},
                  {"cheaters", run.scenario.cheaters()},
                  {"rows", facts.rows},
                  {"cols", facts.cols}});
  if (judgement.wrong_outputs) figures["wrong_outputs"] = *judgement.wrong_outputs;
  if (const auto due = static_cast<double>(judgement.honest.size() * facts.dimensions.outputs);
      due > 0) {
    figures["missing_rate"] = static_cast<double>(judgement.missing_outputs) / due;
    if (judgement.wrong_outputs)
      figures["wrong_rate"] = static_cast<double>(*judgement.wrong_outputs) / due;
  }
  if (!run.scenario.protocol.pledges().is_transparent) return;
  uint64_t recomputed = 0;
  for (const NodeId node : judgement.honest)
    recomputed = std::max(recomputed, run.nodes[node].recomputed_rows());
  figures.update({{"recomputed_rows", recomputed}, {"parities", facts.parities}});
  if (facts.error_bound_log2) figures["error_bound_log2"] = *facts.error_bound_log2;
}

// The simulator's clock does not run while a node sets up or works alone, so those are priced.
double price(const Facts& facts, uint64_t multiplications) {
  const double each_ns = facts.engine == Engine::kCluster
                             ? facts.details.value("alone_multiplication_ns", 0.0)
                             : facts.harm_terms.value_or(HarmTerms()).multiplication_ns;
  return each_ns * static_cast<double>(multiplications) / 1e9;
}

// Adds what the mean of some nodes spent, with `role` in front of each name.
void add_role(const Run& run, const std::string& role, const Usage& usage, Timing timing,
              Json& figures) {
  const auto add = [&](const std::string& name, const Json& value) {
    figures[role + name] = value;
  };
  add("setup_multiplications", usage.setup_multiplications);
  add("round_multiplications", usage.round_multiplications);
  add("bytes_sent", usage.bytes_sent);
  add("messages_sent", usage.messages_sent);
  add("block_bytes", usage.block_bytes);
  if (run.scenario.protocol.pledges().is_transparent) add("key_bytes", usage.key_bytes);
  if (usage.archive_bytes > 0) add("archive_bytes", usage.archive_bytes);
  if (timing == Timing::kDisturbed) return;
  const bool is_real = run.facts.engine == Engine::kCluster;
  const std::string unit = seconds_suffix(run.facts);
  const double setup =
      is_real ? usage.setup_seconds : price(run.facts, usage.setup_multiplications);
  add("setup" + unit, setup);
  add("round" + unit, usage.round_seconds);
}

// A front and workers do such different work from other nodes that one mean would hide each.
void add_costs(const Run& run, const Judgement& judgement, Timing timing, Json& figures) {
  const NodeList honest = run.scenario.honest_nodes();
  const bool has_workers = !run.scenario.verifiers.empty();
  const Usage usage = has_workers ? typical_usage(run, honest) : judgement.typical;
  add_role(run, "", usage, timing, figures);
  if (const Usage& each = judgement.typical; run.scenario.work->terms().has_solo_baseline) {
    figures.update(
        {{"solo_multiplications", each.solo_multiplications}, {"solo_bytes", each.solo_bytes}});
    if (const double alone = price(run.facts, each.solo_multiplications);
        alone > 0 && timing == Timing::kUndisturbed)
      figures["solo" + seconds_suffix(run.facts)] = alone;
  }
  if (run.facts.engine == Engine::kCluster) figures["peak_rss_bytes"] = usage.peak_rss_bytes;
  if (!has_workers) return;
  add_role(run, "verifier_", judgement.typical, timing, figures);
  const NodeList workers = without(honest, judgement.honest);
  if (std::ranges::any_of(workers, [&](NodeId node) {
        return run.nodes[node].total().state == NodeState::kFinished;
      }))
    add_role(run, "worker_", typical_usage(run, workers), timing, figures);
}

void add_times(const Run& run, const Judgement& judgement, Json& figures) {
  const auto rounds = static_cast<double>(run.facts.dimensions.rounds);
  const double duration_ms = to_milliseconds(judgement.duration);
  const double answered_ms = to_milliseconds(judgement.answered);
  figures.update({{"duration_ms", duration_ms},
                  {"round_ms", duration_ms / rounds},
                  {"answered_ms", answered_ms},
                  {"answered_round_ms", answered_ms / rounds},
                  {"closing_ms", to_milliseconds(judgement.closing)}});
  if (run.facts.details.contains("launcher_seconds"))
    figures["launcher_cpu_seconds"] = run.facts.details["launcher_seconds"];
  // These percentiles are over all the rounds of all honest verifiers, by nearest rank.
  std::vector<Time> lengths;
  for (const NodeId node : judgement.honest) {
    for (const RoundRecord& round : run.nodes[node].rounds) {
      if (const std::optional<Time> length = round.length()) lengths.push_back(*length);
    }
  }
  std::ranges::sort(lengths);
  for (const size_t percent : {50, 90, 99}) {
    if (!lengths.empty())
      figures[fmt::format("round_ms_p{}", percent)] =
          to_milliseconds(lengths[divide_up(percent * lengths.size(), 100) - 1]);
  }
}

}  // namespace

Json figures_of(const Run& run, const Judgement& judgement, Timing timing) {
  Json figures = Json::object();
  add_outcome(run, judgement, figures);
  const bool has_run = !judgement.finishers.empty() && judgement.rounds > 0;
  const bool is_timed = has_run && timing == Timing::kUndisturbed;
  figures.update(run.scenario.work->columns(run, judgement,
                                            is_timed ? to_milliseconds(judgement.duration) : 0));
  if (has_run) add_costs(run, judgement, timing, figures);
  if (is_timed) add_times(run, judgement, figures);
  return figures;
}

}  // namespace interpol
