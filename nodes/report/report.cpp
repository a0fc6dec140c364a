#include "nodes/report/report.h"

#include <set>

#include "formats/text/json.h"
#include "nodes/record/result.h"
#include "nodes/record/seats.h"
#include "nodes/record/stories.h"

namespace interpol {
namespace {

constexpr size_t kMostSteps = 200;
constexpr size_t kMostCells = 100'000;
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

  Json marks() const {
    std::set<std::tuple<std::string_view, size_t, size_t>> found;
    const auto mark = [&](std::string_view kind, size_t node, size_t round) {
      found.emplace(kind, node, std::min(round, rounds_ - 1) / step_ * step_);
    };
    for (NodeId node = 0; node < nodes_; ++node) {
      const NodeRecord& record = run_.nodes[node];
      const bool is_honest = std::ranges::binary_search(judgement_.honest, node);
      for (const auto& [time, event] : record.incidents) {
        const auto seen = mark_of(event, node);
        if (seen && (is_honest || seen->second == node))
          mark(seen->first, seen->second, round_of(event));
      }
      size_t last_begun = 0;
      for (size_t round = 0; round < rounds_; ++round) {
        if (record.lives.size() > 1 && !is_honest && record.rounds[round].started &&
            round > last_begun + 1 && !record.rounds[round - 1].finished) {
          mark("crashed", node, last_begun + 1);
          mark("restarted", node, round);
        }
        if (record.rounds[round].started) last_begun = round;
        const std::string& verdicts = record.rounds[round].verdicts;
        for (size_t peer = verdicts.find(kFailed); is_honest && peer != std::string::npos;
             peer = verdicts.find(kFailed, peer + 1))
          mark("caught", peer, round);
      }
      if (record.total().state == NodeState::kStoppedEarly && run_.facts.interruption.empty())
        mark("crashed", node, last_begun);
    }
    Json list = Json::array();
    for (const auto& [kind, node, round] : found)
      list.push_back({{"kind", kind}, {"node", node}, {"round", round}});
    return list;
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
        std::string line = run_.nodes[node].rounds[round].verdicts;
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

  /// Over honest nodes, for each step, with whom its longest round waited for.
  Json latency() const {
    Json steps = Json::array();
    for (size_t first = 0; first < rounds_; first += step_) {
      std::vector<std::pair<double, const RoundRecord*>> times;
      for (const NodeId node : judgement_.honest) {
        for (const RoundRecord& round :
             std::span(run_.nodes[node].rounds).subspan(first, std::min(step_, rounds_ - first))) {
          if (round.started && round.finished)
            times.emplace_back(to_milliseconds(*round.finished - *round.started), &round);
        }
      }
      if (times.empty()) continue;
      std::ranges::stable_sort(times, {}, [](const auto& time) { return time.first; });
      steps.push_back({{"round", first},
                       {"median", times[times.size() / 2].first},
                       {"milliseconds", times.back().first},
                       {"awaited", name_nodes(times.back().second->awaited)}});
    }
    return steps;
  }

  Json usage() const {
    Json list = Json::array();
    for (NodeId node = 0; node < nodes_; ++node) {
      const Usage used = run_.nodes[node].total();
      list.push_back({{"isHonest", run_.scenario.is_honest(node)},
                      {"work", used.round_multiplications},
                      {"traffic", used.bytes_sent}});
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
                  {"marks", series.marks()},
                  {"partitions", describe_partitions(run.scenario)},
                  {"hasFront", run.scenario.has_front},
                  {"evictions", series.evictions()},
                  {"checks", series.checks()},
                  {"ownership", series.ownership()},
                  {"latency", series.latency()},
                  {"usage", series.usage()},
                  {"solo", judgement.typical.solo_multiplications},
                  {"work", work}};
  return format_page("run.js", to_text(data));
}

}  // namespace interpol
