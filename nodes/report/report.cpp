#include "nodes/report/report.h"

#include <set>

#include "formats/text/json.h"
#include "nodes/record/event_json.h"
#include "nodes/record/result.h"

namespace interpol {
namespace {

constexpr size_t kMostSteps = 200;
constexpr size_t kMostCells = 100'000;
constexpr size_t kMostMarks = 20'000;
constexpr size_t kMostVerdictBytes = size_t{2} << 20;

// Turns a run into the series that run.js draws. Long runs are shown in steps of several rounds.
class Series {
 public:
  Series(const Run& run, const Judgement& judgement)
      : run_(run),
        judgement_(judgement),
        nodes_(run.nodes.size()),
        rounds_(run.facts.dimensions.rounds),
        step_(divide_up(rounds_, std::min(kMostSteps, kMostCells / nodes_))) {}

  size_t step() const { return step_; }

  /// [kind, node, first round of the step].
  Json timeline() const {
    std::set<std::tuple<std::string_view, size_t, size_t>> marks;
    const auto mark = [&](std::string_view kind, size_t node, size_t round) {
      if (marks.size() < kMostMarks || kind == "evicted")
        marks.emplace(kind, node, round / step_ * step_);
    };
    for (NodeId node = 0; node < nodes_; ++node) {
      const bool is_honest = std::ranges::binary_search(judgement_.honest, node);
      for (const auto& [time, event] : run_.nodes[node].incidents) {
        if (std::holds_alternative<Cheated>(event)) mark("cheated", node, round_of(event));
        if (const auto peer = peer_of(event); peer && is_honest)
          mark(name_of(event), *peer, round_of(event));
      }
      for (size_t round = 0; is_honest && round < rounds_; ++round) {
        const std::string& verdicts = run_.nodes[node].rounds[round].verdicts;
        for (size_t peer = verdicts.find(kFailed); peer != std::string::npos;
             peer = verdicts.find(kFailed, peer + 1))
          mark("caught", peer, round);
      }
    }
    return {{"marks", marks}, {"isCut", marks.size() >= kMostMarks}};
  }

  Json evictions() const {
    std::map<NodeId, std::map<std::pair<Round, std::string>, NodeList>> reasons;
    for (const NodeId node : judgement_.honest) {
      for (const Evicted& event : run_.nodes[node].evictions())
        reasons[event.peer][{event.round, describe(event.offence)}].push_back(node);
    }
    Json list = Json::array();
    for (const Eviction& eviction : judgement_.evictions) {
      Names story;
      std::set<std::string> confessed;
      for (const Cheated& event : run_.nodes[eviction.node].all<Cheated>()) {
        if (confessed.insert(event.behavior).second)
          story.push_back(
              fmt::format("Round {}: it first acted as \"{}\".", event.round, event.behavior));
      }
      for (const auto& [why, by] : reasons[eviction.node])
        story.push_back(
            fmt::format("Round {}: {} evicted it for {}.", why.first, name_nodes(by), why.second));
      list.push_back({{"node", eviction.node}, {"round", eviction.first_round}, {"story", story}});
    }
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
        std::string line = run_.nodes[node].rounds[round].verdicts;
        // Honest nodes' lines then mostly coincide. The page blanks the diagonal again.
        if (line.find(kPassed) != std::string::npos) line[node] = kPassed;
        const auto [known, is_new] = numbers.emplace(line, numbers.size());
        if (is_new) lines.push_back(line);
        frame.push_back(known->second);
      }
      if (std::exchange(previous, frame) != frame) frames.push_back({round, frame});
    }
    return {{"lines", lines}, {"frames", frames}, {"rounds", round}};
  }

  /// For each step, the rows that each node serves, or -1 if it is down or the first honest node
  /// leaves it out.
  Json ownership() const {
    const std::vector<Incident>& incidents =
        run_.nodes[judgement_.honest.empty() ? 0 : judgement_.honest.front()].incidents;
    auto next = incidents.begin();
    std::vector<bool> is_out(nodes_);
    Json steps = Json::array();
    for (size_t round = 0; round < rounds_; round += step_) {
      for (; next != incidents.end(); ++next) {
        const bool is_back = std::holds_alternative<Readmitted>(next->event);
        if (round_of(next->event) + (is_back ? 0 : 1) > round) break;
        if (const auto peer = peer_of(next->event)) is_out[*peer] = !is_back;
      }
      std::vector<int64_t> served(nodes_, -1);
      for (size_t node = 0; node < nodes_; ++node) {
        const RoundRecord& record = run_.nodes[node].rounds[round];
        if (!is_out[node] && record.started) served[node] = record.served_rows;
      }
      steps.push_back(served);
    }
    return steps;
  }

  /// [first round of the step, median, longest] over honest nodes, in milliseconds.
  Json latency() const {
    Json steps = Json::array();
    for (size_t first = 0; first < rounds_; first += step_) {
      std::vector<double> times;
      for (const NodeId node : judgement_.honest) {
        for (const RoundRecord& round :
             std::span(run_.nodes[node].rounds).subspan(first, std::min(step_, rounds_ - first))) {
          if (round.started && round.finished)
            times.push_back(to_milliseconds(*round.finished - *round.started));
        }
      }
      std::ranges::sort(times);
      if (!times.empty()) steps.push_back({first, times[times.size() / 2], times.back()});
    }
    return steps;
  }

  Json usage() const {
    Json list = Json::array();
    for (NodeId node = 0; node < nodes_; ++node) {
      const Usage used = run_.nodes[node].total();
      list.push_back({std::ranges::binary_search(judgement_.honest, node),
                      used.round_multiplications, used.setup_multiplications, used.bytes_sent});
    }
    return list;
  }

 private:
  const Run& run_;
  const Judgement& judgement_;
  size_t nodes_;
  size_t rounds_;
  size_t step_;
};

}  // namespace

std::string format_report(const Run& run, const Judgement& judgement) {
  const Series series(run, judgement);
  const Json data{{"name", run.scenario.name},
                  {"verdict", judgement.verdict},
                  {"passed", judgement.failures.empty()},
                  {"summary", summarise(run, judgement)},
                  {"notes", run.facts.notes},
                  {"isVirtual", run.facts.engine == Engine::kSimulator},
                  {"isSplit", run.scenario.blocks.is_split()},
                  {"nodes", run.nodes.size()},
                  {"rounds", run.facts.dimensions.rounds},
                  {"step", series.step()},
                  {"timeline", series.timeline()},
                  {"evictions", series.evictions()},
                  {"checks", series.checks()},
                  {"ownership", series.ownership()},
                  {"latency", series.latency()},
                  {"usage", series.usage()},
                  {"solo", judgement.typical.solo_multiplications},
                  {"work", run.scenario.work->figures(run, judgement, series.step())}};
  return format_page("run.js", to_text(data));
}

}  // namespace interpol
