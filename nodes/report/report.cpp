#include "nodes/report/report.h"

#include "formats/text/json.h"
#include "nodes/record/delays.h"
#include "nodes/record/figures.h"
#include "nodes/record/lies.h"
#include "nodes/record/result.h"
#include "nodes/record/seats.h"
#include "nodes/record/stories.h"
#include "nodes/report/crowd.h"
#include "nodes/report/marks.h"

namespace interpol {
namespace {

constexpr std::array<std::string_view, 5> kTopicNames{"job", "events", "results", "costs",
                                                      "promises"};
constexpr size_t kMostSteps = 200;
constexpr size_t kMostSlowRounds = 20;
// Past this, a relayed run's figures count nodes, and do not show each.
constexpr size_t kMostRelayersShown = 256;
constexpr size_t kMostCells = 100'000;
constexpr size_t kMostVerdictBytes = size_t{2} << 20;

// Turns a run into the series that run.js draws. Long runs are shown in steps of several rounds.
class Series {
 public:
  Series(const Run& run, const Judgement& judgement)
      : run_(run),
        judgement_(judgement),
        times_(run, judgement.honest),
        nodes_(run.nodes.size()),
        rounds_(run.facts.dimensions.rounds),
        step_(divide_up(
            rounds_, std::min(kMostSteps, run.scenario.protocol.relays() ? kMostSteps
                                                                         : kMostCells / nodes_))) {}

  size_t step() const { return step_; }

  Json marks() const {
    Marks found(nodes_);
    const RunClock clock(run_, judgement_);
    const auto mark = [&](std::string_view kind, size_t node, size_t round,
                          std::string reason = "") {
      found.add(kind, static_cast<NodeId>(node), static_cast<Round>(std::min(round, rounds_ - 1)),
                std::move(reason));
    };
    for (NodeId node = 0; node < nodes_; ++node) {
      const NodeRecord& record = run_.nodes[node];
      const bool is_honest = std::ranges::binary_search(judgement_.honest, node);
      for (const auto& [time, event] : record.incidents) {
        const auto seen = mark_of(event, node);
        if (seen && (is_honest || seen->second == node))
          mark(seen->first, seen->second, round_of(event), reason_of(event));
      }
      for (const Left& left : record.all<Left>()) mark("crashed", node, left.round, "it left");
      for (const auto& [event, round] : entrances_of(record, clock))
        mark("restarted", node, round, event.is_newcomer ? "it is a newcomer" : "");
      size_t last_begun = 0;
      for (size_t round = 0; round < rounds_; ++round) {
        if (record.lives.size() > 1 && !is_honest && record.rounds[round].started &&
            round > last_begun + 1 && !record.rounds[round - 1].finished)
          mark("crashed", node, last_begun + 1);
        if (record.rounds[round].started) last_begun = round;
        for (const NodeId peer : is_honest ? record.failures_in(round) : NodeList())
          mark("caught", peer, round);
      }
      if (record.total().state == NodeState::kStoppedEarly && run_.facts.interruption.empty())
        mark("crashed", node, last_begun);
    }
    return found.list();
  }

  Json evictions() const {
    Json list = Json::array();
    for (const auto& [node, story] : tell_evictions(run_, judgement_))
      list.push_back({{"node", node}, {"story", story}});
    return list;
  }

  /// A frame for each round in which the matrix changes: that round, and each node's line of
  /// verdicts.
  Json checks() const {
    std::map<std::string, size_t> numbers;
    Json lines = Json::array();
    Json frames = Json::array();
    std::vector<size_t> previous;
    size_t round = 0;
    for (; round < rounds_ && (lines.size() + 4 * frames.size()) * nodes_ < kMostVerdictBytes;
         ++round) {
      std::vector<size_t> frame;
      for (size_t node = 0; node < nodes_; ++node) {
        std::string line(nodes_, kUnchecked);
        for (NodeId peer = 0; peer < nodes_; ++peer)
          line[peer] = run_.nodes[node].verdict_on(peer, round);
        // Honest nodes' lines then mostly coincide. The page blanks the diagonal again.
        if (line.find(kPassed) != std::string::npos) line[node] = kPassed;
        const auto [known, is_new] = numbers.emplace(line, numbers.size());
        if (is_new) lines.push_back(line);
        frame.push_back(known->second);
      }
      if (std::exchange(previous, frame) != frame)
        frames.push_back({{"round", round}, {"lines", frame}});
    }
    return {{"lines", lines}, {"frames", frames}, {"rounds", round}};
  }

  NodeId viewer() const { return judgement_.honest.empty() ? 0 : judgement_.honest.front(); }

  /// For each step, the rows that each node serves, or -1 if it is down or the viewer leaves it
  /// out. In a partition each side works for itself, so there only an eviction counts.
  Json ownership() const {
    const std::vector<Incident>& incidents = run_.nodes[viewer()].incidents;
    std::vector<bool> is_evicted(nodes_);
    auto next = incidents.begin();
    std::vector<bool> is_out(nodes_);
    Json steps = Json::array();
    for (size_t round = 0; round < rounds_; round += step_) {
      for (; next != incidents.end(); ++next) {
        const bool is_back = std::holds_alternative<Readmitted>(next->event);
        if (round_of(next->event) + (is_back ? 0 : 1) > round) break;
        if (const auto peer = peer_of(next->event)) {
          is_out[*peer] = !is_back;
          is_evicted[*peer] = std::holds_alternative<Evicted>(next->event);
        }
      }
      const bool is_split = std::ranges::any_of(
          run_.scenario.network.partitions,
          [&](const Partition& each) { return each.rounds.contains(static_cast<Round>(round)); });
      std::vector<int64_t> served(nodes_, -1);
      for (size_t node = 0; node < nodes_; ++node) {
        const RoundRecord& record = run_.nodes[node].rounds[round];
        if (!(is_split ? is_evicted : is_out)[node] && record.started)
          served[node] = record.served_rows;
      }
      steps.push_back(served);
    }
    return steps;
  }

  /// Over honest nodes, for each step: the median, and its longest round.
  Json latency() const {
    Json steps = Json::array();
    for (const Spread& spread : times_.spreads(step_)) {
      steps.push_back(describe(spread.longest));
      steps.back()["median"] = to_milliseconds(spread.median);
    }
    return steps;
  }

  Json slow_rounds() const {
    const std::vector<RoundSpan> slow = times_.slow_rounds();
    Names listed;
    for (const RoundSpan& span : std::span(slow).first(std::min(slow.size(), kMostSlowRounds)))
      listed.push_back(times_.tell(span));
    if (slow.size() > listed.size())
      listed.push_back(
          fmt::format("And {} more were slow.", with_commas(slow.size() - listed.size())));
    return listed;
  }

  Json usage() const {
    Json list = Json::array();
    for (NodeId node = 0; node < nodes_; ++node) {
      const Usage used = run_.nodes[node].total();
      const bool cheats = std::ranges::any_of(run_.scenario.adversaries, [&](const Script& script) {
        return script.names(node) && !script.kind->ends_node;
      });
      list.push_back({{"role", cheats                          ? "cheats"
                               : run_.scenario.is_honest(node) ? "honest"
                                                               : "crashes"},
                      {"work", used.round_multiplications},
                      {"traffic", used.bytes_sent},
                      {"storage", {used.block_bytes, used.key_bytes, used.archive_bytes}}});
    }
    return list;
  }

 private:
  Json describe(const RoundSpan& span) const {
    return {{"round", span.round},
            {"milliseconds", to_milliseconds(span.length)},
            {"who", name_participants({span.node}, static_cast<NodeId>(run_.scenario.nodes))},
            {"cause", times_.cause_of(span)}};
  }

  const Run& run_;
  const Judgement& judgement_;
  const RoundTimes times_;
  size_t nodes_;
  size_t rounds_;
  size_t step_;
};

}  // namespace

Json describe_partitions(const Scenario& scenario) {
  Json list = Json::array();
  for (const Partition& partition : scenario.network.partitions) {
    list.push_back({{"first", partition.rounds.first},
                    {"last", partition.rounds.last},
                    {"groups", join(name_groups(partition, scenario.nodes), " | ")}});
  }
  return list;
}

std::string format_report(const Run& run, const Judgement& judgement) {
  const Series series(run, judgement);
  Json work = run.scenario.work->figures(run, judgement, series.step());
  for (const Json& figure : seat_figures(run, judgement, series.step())) work.push_back(figure);
  const bool is_crowd = run.scenario.protocol.relays() && run.nodes.size() > kMostRelayersShown;
  if (run.scenario.protocol.relays())
    std::ranges::move(figures_of_lies(run, judgement), std::back_inserter(work));
  if (is_crowd)
    std::ranges::move(figures_of_crowd(run, judgement, series.step()), std::back_inserter(work));
  Json summary = Json::array();
  for (const SummaryLine& line : summarise(run, judgement))
    summary.push_back({{"label", line.label},
                       {"text", line.text},
                       {"isFailure", line.tone == Tone::kFailure},
                       {"topic", kTopicNames.at(static_cast<size_t>(line.topic))}});
  Json broken = Json::array();
  for (size_t i = 0; i < kPromiseNames.size(); ++i) {
    if (judgement.checks.promises.at(i).status == Status::kBroke)
      broken.push_back(in_words(static_cast<Promise>(i)));
  }
  Json data{{"name", run.scenario.name},
            {"subject", run.facts.subject},
            {"seed", std::to_string(run.scenario.seed)},
            {"broken", broken},
            {"viewer", series.viewer()},
            {"slowRounds", series.slow_rounds()},
            {"hasSoloBaseline", run.scenario.work->terms().has_solo_baseline},
            {"dataBlocks", run.scenario.blocks.data_blocks},
            {"figures", figures_of(run, judgement)},
            {"hasKeys", run.scenario.protocol.has_keys()},
            {"isCoded", run.scenario.blocks.is_coded()},
            {"isTransparent", run.scenario.protocol.pledges().is_transparent},
            {"isWhole", run.scenario.work->has_every_result(run, judgement)},
            {"verdict", judgement.verdict},
            {"passed", judgement.failures.empty()},
            {"summary", summary},
            {"notes", run.facts.notes},
            {"isVirtual", run.facts.engine == Engine::kSimulator},
            {"isSplit", run.scenario.blocks.is_split()},
            {"nodes", run.nodes.size()},
            {"rounds", run.facts.dimensions.rounds},
            {"step", series.step()},
            {"partitions", describe_partitions(run.scenario)},
            {"hasFront", run.scenario.has_front},
            {"latency", series.latency()},
            {"isCrowd", is_crowd},
            {"work", work}};
  if (!is_crowd) {
    data.update({{"marks", series.marks()},
                 {"evictions", series.evictions()},
                 {"checks", series.checks()},
                 {"ownership", series.ownership()},
                 {"usage", series.usage()}});
  }
  return format_page("run.js", to_text(data));
}

}  // namespace interpol
