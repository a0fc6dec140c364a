#include "nodes/record/seats.h"

namespace interpol {
namespace {

// A node that comes back goes through old rounds, but was of no use to anyone in them.
bool kept_up(const NodeRecord& node, size_t round, const std::vector<Time>& first_finished) {
  constexpr size_t kRoundsLate = 3;
  const std::optional<Time>& started = node.rounds[round].started;
  return started && (round + kRoundsLate >= first_finished.size() ||
                     *started <= first_finished[round + kRoundsLate]);
}

bool has_churned(const Run& run) {
  return std::ranges::any_of(run.nodes, [](const NodeRecord& node) {
    return node.lives.size() > 1 || node.total().state == NodeState::kLeft;
  });
}

}  // namespace

OrderedJson lives_json(const NodeRecord& record) {
  OrderedJson list = OrderedJson::array();
  std::vector<Usage> lives = record.lives;
  // The last usage of a node that was killed is older than its last rounds.
  for (Round round = 0; lives.size() == 1 && round < record.rounds.size(); ++round) {
    if (!record.rounds[round].finished) continue;
    lives[0].first_round = std::min(lives[0].first_round.value_or(round), round);
    lives[0].last_round = std::max(lives[0].last_round.value_or(round), round);
  }
  for (const Usage& life : lives)
    list.push_back({{"first_round", life.first_round},
                    {"last_round", life.last_round},
                    {"join_bytes", life.intake.join_bytes}});
  return list;
}

size_t first_output_owed(const Run& run, const std::vector<Absence>& absences, NodeId seat) {
  const NodeRecord& record = run.nodes[seat];
  if (std::ranges::count(absences, seat, &Absence::seat) == 0 || record.lives.empty()) return 0;
  if (record.lives.back().state == NodeState::kLeft) return record.outputs.size();
  std::optional<Round> first = 0;
  for (const Incident& incident : record.incidents) {
    if (const auto* arrival = std::get_if<Arrived>(&incident.event)) first = arrival->round;
    if (std::holds_alternative<CannotJoin>(incident.event)) first.reset();
  }
  return first ? record.dimensions.batches.start(*first) : record.outputs.size();
}

Names failures_to_join(const Run& run) {
  Names found;
  for (const NodeId seat : run.scenario.honest_verifiers()) {
    for (const CannotJoin& failure : run.nodes[seat].all<CannotJoin>())
      found.push_back(fmt::format("node {} could not join in round {}, since {}", seat,
                                  failure.round, describe(failure.obstacle)));
  }
  return found;
}

std::vector<int> spare_nodes(const Run& run, const Judgement& judgement) {
  const size_t rounds = run.facts.dimensions.rounds;
  std::vector<Time> first_finished(rounds, Time::max());
  for (const NodeId node : judgement.honest) {
    for (size_t round = 0; round < rounds; ++round)
      first_finished[round] = std::min(
          first_finished[round], run.nodes[node].rounds[round].finished.value_or(Time::max()));
  }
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
      spare[round] += is_right && kept_up(node, round, first_finished) ? 1 : 0;
    }
  }
  return spare;
}

Json seat_figures(const Run& run, const Judgement& judgement, size_t step) {
  Json figures = Json::array();
  if (!has_churned(run)) return figures;
  Json lives = Json::array();
  for (NodeId seat = 0; seat < run.scenario.nodes; ++seat) {
    const auto shown = [](const std::optional<Round>& round) {
      return round ? Json(*round) : Json("none");
    };
    size_t number = 0;
    for (const Usage& life : run.nodes[seat].lives)
      lives.push_back(
          {seat, ++number, shown(life.first_round), shown(life.last_round), life.intake.join_bytes,
           name_of(life.state == NodeState::kRunning ? NodeState::kStoppedEarly : life.state)});
  }
  figures.push_back(
      {{"id", "lives"},
       {"title", "Seats"},
       {"caption",
        "Each stay of a node in a seat, with the rounds that it did and the bytes that it was sent "
        "to join."},
       {"heading", Names{"seat", "life", "first round", "last round", "bytes to join", "end"}},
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
        "The nodes that kept up and had not cheated, less the K that are needed." +
            (step > 1 ? fmt::format(" Each bar is the least in {} rounds.", with_commas(step))
                      : "")},
       {"heading", Names{"round", "spare nodes"}},
       {"rows", least},
       {"bars", {{"x", "Round"}, {"y", "Nodes"}, {"colours", Names{"#0072b2"}}}}});
  return figures;
}

}  // namespace interpol
