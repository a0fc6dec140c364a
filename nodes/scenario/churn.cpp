#include "nodes/scenario/churn.h"

#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMostAbsences = 100'000;

const KeyTable kChurnKeys([] {
  using namespace types;
  using K = ScenarioKey;
  const KeyType rounds = whole(1, UINT32_MAX);
  return KeyList{
      K("churn", list_of(object(), 0, 10'000),
        "Each makes nodes leave, and fills their seats again. Such nodes stay honest.")
          .by_default(Json::array()),
      K("churn[].nodes", nodes(),
        "The nodes that leave. With `every`, those to draw from, which are by default the honest "
        "ones."),
      K("churn[].leave_round", round_number(), "They leave as this round begins.")
          .one_of()
          .beside({"nodes"}),
      K("churn[].return_round", round_number(),
        "Their seats are filled as this round begins. The default is never.")
          .beside({"leave_round"}),
      K("churn[].every", rounds,
        "One node leaves each time that so many rounds have passed. It is drawn from those that "
        "are there and have left least often.")
          .one_of(),
      K("churn[].away", rounds, "Its seat is filled so many rounds later. The default is never.")
          .beside({"every"}),
      K("churn[].newcomer", flag(),
        "The seat goes to a node with a new identity and nothing stored. Otherwise the same node "
        "returns.")
          .by_default(false)};
});

bool overlap(const Absence& one, const Absence& other) {
  return one.seat == other.seat && one.leave <= other.back.value_or(UINT32_MAX) &&
         other.leave <= one.back.value_or(UINT32_MAX);
}

NodeList named_in(const Value& entry, const Scenario& scenario) {
  const auto nodes = entry.find("nodes");
  return nodes ? nodes->node_list(scenario.nodes)
               : without(scenario.honest_nodes(), {static_cast<NodeId>(scenario.nodes)});
}

std::vector<Absence> listed_absences(const Scenario& scenario) {
  std::vector<Absence> all;
  for (const Value& entry : scenario.keys().get("churn").items()) {
    const auto leave = entry.find("leave_round");
    if (!leave) continue;
    Absence absence{0, static_cast<Round>(leave->count()), std::nullopt,
                    entry.get("newcomer").flag()};
    if (const auto back = entry.find("return_round"))
      absence.back = back->count(absence.leave + uint64_t{1}, UINT32_MAX);
    for (const NodeId seat : named_in(entry, scenario)) {
      absence.seat = seat;
      if (std::ranges::any_of(all, std::bind_front(overlap, absence)))
        entry.complain(
            fmt::format("node {} would leave while an earlier entry has it away, or in the round "
                        "that it returns",
                        seat));
      all.push_back(absence);
    }
  }
  return all;
}

class Scheduler {
 public:
  Scheduler(const Scenario& scenario, size_t rounds)
      : scenario_(scenario),
        rounds_(rounds),
        verifiers_(scenario.honest_verifiers()),
        by_seat_(scenario.participants()),
        dice_("churn", {scenario.seed}) {}

  void add(const Absence& absence) { by_seat_[absence.seat].push_back(absence); }

  // Returns how often nobody could leave.
  size_t draw(const Value& entry) {
    const uint64_t every = entry.get("every").count();
    if (rounds_ / every > kMostAbsences)
      entry.complain(
          fmt::format("it is past the limit of {} absences", with_commas(kMostAbsences)));
    const NodeList pool = named_in(entry, scenario_);
    size_t skipped = 0;
    for (uint64_t round = every; round < rounds_; round += every) {
      Absence absence{0, static_cast<Round>(round), std::nullopt, entry.get("newcomer").flag()};
      if (const auto away = entry.find("away"))
        absence.back = std::min<uint64_t>(round + away->count(), UINT32_MAX);
      const NodeList stayers = staying_through(absence);
      NodeList free;
      for (const NodeId seat : pool) {
        if (!is_free(seat, absence) || stayers == NodeList{seat}) continue;
        if (!free.empty() && by_seat_[seat].size() < by_seat_[free[0]].size()) free.clear();
        if (free.empty() || by_seat_[seat].size() == by_seat_[free[0]].size()) free.push_back(seat);
      }
      skipped += free.empty() ? 1 : 0;
      if (free.empty()) continue;
      absence.seat = free[dice_.below(free.size())];
      add(absence);
    }
    return skipped;
  }

  std::vector<Absence> finish() && {
    std::vector<Absence> all;
    for (const std::vector<Absence>& some : by_seat_)
      all.insert(all.end(), some.begin(), some.end());
    std::ranges::stable_sort(all, {}, &Absence::leave);
    for (Absence& absence : all) {
      // Rounds pass only while somebody does them.
      if (!verifiers_.empty() && staying_through({0, absence.leave, absence.leave}).empty())
        refuse("churn: in round {}, no honest node that outputs would be there", absence.leave);
      if (absence.back >= rounds_) absence.back.reset();
    }
    return all;
  }

 private:
  bool is_free(NodeId seat, Absence absence) const {
    absence.seat = seat;
    return std::none_of(by_seat_[seat].rbegin(), by_seat_[seat].rend(),
                        std::bind_front(overlap, absence));
  }

  // Two are enough to tell.
  NodeList staying_through(const Absence& absence) const {
    NodeList stayers;
    for (size_t i = 0; i < verifiers_.size() && stayers.size() < 2; ++i) {
      if (is_free(verifiers_[i], absence)) stayers.push_back(verifiers_[i]);
    }
    return stayers;
  }

  const Scenario& scenario_;
  size_t rounds_;
  NodeList verifiers_;
  std::vector<std::vector<Absence>> by_seat_;
  Dice dice_;
};

}  // namespace

void check_churn(const Scenario& scenario) {
  listed_absences(scenario);
  for (const Value& entry : scenario.keys().get("churn").items()) {
    const NodeList named = named_in(entry, scenario);
    for (const Script& script : scenario.adversaries) {
      if (script.kind->ends_node && without(named, script.nodes) != named)
        entry.complain(fmt::format(
            "adversaries[{}] crashes one of these nodes, so it cannot leave too", script.number));
    }
  }
}

std::vector<Absence> schedule_churn(const Scenario& scenario, size_t rounds, Notes* notes) {
  const std::vector<Value> entries = scenario.keys().get("churn").items();
  if (entries.empty()) return {};
  Notes found;
  Scheduler scheduler(scenario, rounds);
  for (const Absence& absence : listed_absences(scenario)) {
    if (absence.leave < rounds) scheduler.add(absence);
    if (absence.leave >= rounds || absence.back >= rounds)
      found.push_back(fmt::format("churn: node {} would {} after the last round, which is {}",
                                  absence.seat, absence.leave >= rounds ? "leave" : "return",
                                  rounds - 1));
  }
  for (size_t i = 0; i < entries.size(); ++i) {
    const auto every = entries[i].find("every");
    if (every && every->count() >= rounds)
      found.push_back(
          fmt::format("churn[{}] would begin after the last round, which is {}", i, rounds - 1));
    if (const size_t skipped = every ? scheduler.draw(entries[i]) : 0; skipped > 0)
      found.push_back(
          fmt::format("churn[{}] finds no node that can leave, {}", i, counted(skipped, "time")));
  }
  if (notes != nullptr) notes->insert(notes->end(), found.begin(), found.end());
  return std::move(scheduler).finish();
}

size_t most_out(const std::vector<Absence>& absences, Round slack) {
  std::map<NodeId, uint64_t> out_until;
  size_t most = 0;
  for (const Absence& absence : absences) {
    out_until[absence.seat] = uint64_t{absence.back.value_or(UINT32_MAX)} + slack;
    std::erase_if(out_until, [&](const auto& entry) { return entry.second < absence.leave; });
    most = std::max(most, out_until.size());
  }
  return most;
}

std::vector<std::vector<Life>> lives_of(const Scenario& scenario,
                                        const std::vector<Absence>& absences) {
  std::vector<std::vector<Life>> seats;
  for (const NodeId seat : all_nodes(scenario.participants())) seats.push_back({{seat}});
  for (const Absence& absence : absences) {
    std::vector<Life>& lives = seats[absence.seat];
    lives.back().leaves = absence.leave;
    const auto number = static_cast<unsigned>(lives.size());
    const Generation generation = absence.is_newcomer ? number : lives.back().generation;
    if (absence.back)
      lives.push_back({absence.seat, number, *absence.back, std::nullopt, generation});
  }
  std::multimap<Round, const Script*> restarts;
  for (const Script& script : scenario.adversaries) {
    if (script.restart_round) restarts.emplace(script.rounds.first, &script);
  }
  for (const auto& [crash, script] : restarts) {
    const Round back = script->restart_round.value();
    for (const NodeId node : script->nodes) {
      if (crash >= seats[node].back().first_crash)
        seats[node].push_back({node, seats[node].back().number + 1, back, std::nullopt, 0, true,
                               std::max(back, crash + 1)});
    }
  }
  return seats;
}

}  // namespace interpol
