#include "nodes/record/seats.h"

#include "nodes/record/conditions.h"

namespace interpol {
namespace {

// Returns, for each round, the time by which a node must have begun the round to count. A node that
// comes back goes through old rounds, but was of no use to anyone in them. A round that stalled
// counts those who were there when it stalled.
std::vector<Time> times_to_keep_up(const Run& run, const Judgement& judgement) {
  constexpr size_t kRoundsLate = 3;
  const RunClock clock(run, judgement);
  std::vector<Time> times(run.facts.dimensions.rounds);
  for (size_t round = 0; round < times.size(); ++round)
    times[round] = clock.end_of(round + kRoundsLate);
  for (const NodeId node : judgement.honest) {
    for (const auto& [time, event] : run.nodes[node].incidents) {
      const auto* stall = std::get_if<Waiting>(&event);
      if (stall != nullptr && stall->round < times.size() && time < clock.end_of(stall->round))
        times[stall->round] = std::min(times[stall->round], time);
    }
  }
  return times;
}

std::optional<Round> arrival_of(const Usage& life, const std::vector<Entrance>& entrances) {
  if (life.life == 0) return 0;
  const auto found =
      std::ranges::find(entrances, life.life, [](const Entrance& each) { return each.event.life; });
  return found == entrances.end() ? std::nullopt : std::optional(found->round);
}

// A life may need some rounds to arrive, and may be as many behind when it is made to leave. In
// between, a table's node owes every round. Any other may put rounds off, but not all of them.
void judge_past_lives(const Run& run, const Conditions& conditions, NodeId seat, Names& found) {
  const bool needs_peers = run.scenario.work->terms().needs_peers;
  if (!needs_peers && (!run.scenario.blocks.is_split() || !run.scenario.verifiers.empty())) return;
  const NodeRecord& record = run.nodes[seat];
  const Round slack = conditions.terms.rounds_to_arrive;
  Round start = 0;
  for (const Absence& absence : conditions.absences) {
    if (absence.seat != seat) continue;
    size_t owed = 0;
    size_t missed = 0;
    for (Round round = start + slack; round + slack < absence.leave; ++round, ++owed)
      missed += record.outputs[record.dimensions.batches.start(round)].empty() ? 1 : 0;
    // Relaying nodes do not wait for a peer that arrives, and it may need a timeout to find
    // sources.
    const bool is_too_short =
        run.scenario.protocol.relays() &&
        static_cast<double>(owed) * to_milliseconds(run.scenario.network.latency) <
            conditions.terms.timeout_ms;
    if (missed > 0 && (needs_peers || missed == owed) && !is_too_short)
      found.push_back(fmt::format("node {} has no output for {} of its life from round {} to {}",
                                  seat, counted(missed, "round"), start, absence.leave));
    start = absence.back.value_or(start);
  }
}

bool has_churned(const Run& run) {
  return std::ranges::any_of(run.nodes, [](const NodeRecord& node) {
    return node.lives.size() > 1 || node.total().state == NodeState::kLeft;
  });
}

}  // namespace

RunClock::RunClock(const Run& run, const Judgement& judgement)
    : ends_(run.facts.dimensions.rounds, Time::max()) {
  for (const NodeId node : judgement.honest) {
    for (size_t round = 0; round < ends_.size(); ++round)
      ends_[round] =
          std::min(ends_[round], run.nodes[node].rounds[round].finished.value_or(Time::max()));
  }
}

Round RunClock::round_at(Time time) const {
  const auto last =
      std::find_if(ends_.rbegin(), ends_.rend(), [&](Time end) { return end <= time; });
  return static_cast<Round>(ends_.rend() - last);
}

std::vector<Entrance> entrances_of(const NodeRecord& record, const RunClock& clock) {
  std::vector<Entrance> entrances;
  for (const auto& [time, event] : record.incidents) {
    if (const auto* entered = std::get_if<Entered>(&event))
      entrances.push_back({*entered, clock.round_at(time)});
  }
  return entrances;
}

OrderedJson lives_json(const NodeRecord& record, const RunClock& clock) {
  const std::vector<Entrance> entrances = entrances_of(record, clock);
  OrderedJson list = OrderedJson::array();
  std::vector<Usage> lives = record.lives;
  // The last usage of a node that was killed is older than its last rounds.
  for (Round round = 0; lives.size() == 1 && round < record.rounds.size(); ++round) {
    if (!record.rounds[round].finished) continue;
    lives[0].first_round = std::min(lives[0].first_round.value_or(round), round);
    lives[0].last_round = std::max(lives[0].last_round.value_or(round), round);
  }
  for (const Usage& life : lives)
    list.push_back({{"arrival_round", arrival_of(life, entrances)},
                    {"first_round", life.first_round},
                    {"last_round", life.last_round},
                    {"join_bytes", life.intake.join_bytes}});
  return list;
}

std::vector<size_t> first_outputs_owed(const Run& run) {
  const Conditions conditions(run);
  const auto rounds = static_cast<Round>(conditions.rounds);
  const bool needs_peers = run.scenario.work->terms().needs_peers;
  std::vector<std::optional<Round>> back(run.nodes.size());
  for (const Absence& absence : conditions.absences)
    back[absence.seat] = absence.back.value_or(rounds);
  std::vector<size_t> firsts;
  for (NodeId seat = 0; seat < run.nodes.size(); ++seat) {
    const NodeRecord& record = run.nodes[seat];
    Round first = 0;
    for (const auto& [time, event] :
         back[seat] || needs_peers ? record.incidents : std::vector<Incident>()) {
      if (const auto* arrival = std::get_if<Arrived>(&event)) first = arrival->round;
      if (std::holds_alternative<CannotJoin>(event) ||
          (needs_peers && std::holds_alternative<RoundsSkipped>(event)))
        first = rounds;
    }
    if (back[seat] && record.total().state == NodeState::kLeft) {
      first = rounds;
    } else if (needs_peers && conditions.is_in_step() && record.all<CannotJoin>().empty()) {
      // The scenario says when the node should have come, whenever it did.
      first = std::min(first, back[seat] ? *back[seat] + conditions.terms.rounds_to_arrive : 0);
    }
    firsts.push_back(first < rounds ? record.dimensions.batches.start(first)
                                    : record.outputs.size());
  }
  return firsts;
}

Names failures_to_join(const Run& run) {
  const Conditions conditions(run);
  Names found;
  for (const NodeId seat : run.scenario.honest_verifiers()) {
    for (const CannotJoin& failure : run.nodes[seat].all<CannotJoin>())
      found.push_back(fmt::format("node {} could not join in round {}, since {}", seat,
                                  failure.round, describe(failure.obstacle)));
    if (conditions.is_in_step()) judge_past_lives(run, conditions, seat, found);
  }
  return found;
}

std::vector<int> spare_nodes(const Run& run, const Judgement& judgement) {
  const size_t rounds = run.facts.dimensions.rounds;
  const std::vector<Time> latest = times_to_keep_up(run, judgement);
  std::vector<int> spare(rounds, -static_cast<int>(run.scenario.blocks.data_blocks));
  for (NodeId seat = 0; seat < run.scenario.nodes; ++seat) {
    const NodeRecord& node = run.nodes[seat];
    const std::vector<Cheated> acts = node.all<Cheated>();
    const std::vector<Arrived> arrivals = node.all<Arrived>();
    auto act = acts.begin();
    auto arrival = arrivals.begin();
    bool is_right = true;
    for (size_t round = 0; round < rounds; ++round) {
      for (; arrival != arrivals.end() && arrival->round <= round; ++arrival) is_right = true;
      for (; act != acts.end() && act->round <= round; ++act) {
        const auto kind = behavior_kinds().find(act->behavior);
        // One that has crashed does not keep up.
        is_right &= kind != behavior_kinds().end() && kind->second.ends_node;
      }
      const std::optional<Time>& started = node.rounds[round].started;
      spare[round] += is_right && started && *started <= latest[round] ? 1 : 0;
    }
  }
  return spare;
}

Json seat_figures(const Run& run, const Judgement& judgement, size_t step) {
  Json figures = Json::array();
  if (!has_churned(run)) return figures;
  const RunClock clock(run, judgement);
  Json lives = Json::array();
  for (NodeId seat = 0; seat < run.scenario.nodes; ++seat) {
    const auto shown = [](const std::optional<Round>& round) {
      return round ? Json(*round) : Json("none");
    };
    size_t number = 0;
    const std::vector<Entrance> entrances = entrances_of(run.nodes[seat], clock);
    for (const Usage& life : run.nodes[seat].lives)
      lives.push_back(
          {seat, ++number, arrival_of(life, entrances), shown(life.first_round),
           shown(life.last_round), life.intake.join_bytes,
           name_of(life.state == NodeState::kRunning ? NodeState::kStoppedEarly : life.state)});
  }
  figures.push_back(
      {{"id", "lives"},
       {"title", "Seats"},
       {"caption",
        "A life is one stay of a node in a seat. A node that arrives may first catch up on "
        "earlier rounds, so its first output can be for a round before its arrival."},
       {"heading", Names{"seat", "life", "arrived in round", "first output", "last output",
                         "bytes to join", "end"}},
       {"rows", lives}});
  if (!run.scenario.blocks.is_coded()) return figures;
  const std::vector<int> spare = spare_nodes(run, judgement);
  Json least = Json::array();
  for (size_t first = 0; first < spare.size(); first += step)
    least.push_back({std::to_string(first), std::ranges::min(std::span(spare).subspan(
                                                first, std::min(step, spare.size() - first)))});
  figures.push_back(
      {{"id", "spare"},
       {"title", "Losses that the code could still take"},
       {"caption",
        "These are the nodes that kept up and had not cheated, less the K that are needed. Below "
        "zero, "
        "a table stalls and a matrix is recomputed." +
            (step > 1 ? fmt::format(" Each bar is the least in {} rounds.", with_commas(step))
                      : "")},
       {"heading", Names{"round", "spare nodes"}},
       {"rows", least},
       {"bars", {{"x", "Round"}, {"y", "Nodes"}, {"colours", Names{"#0072b2"}}}}});
  return figures;
}

}  // namespace interpol
