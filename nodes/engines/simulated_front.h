#pragma once

#include "nodes/scenario/plan.h"
#include "protocol/events.h"

namespace interpol {

/// Plays the clients and the operator of a simulated standing cluster. The scenario's inputs are
/// the queries, and each of its adversaries is an order that is given just before its first round.
class SimulatedFront {
 public:
  explicit SimulatedFront(const Plan& plan) : plan_(plan), planned_(plan.data->make_feed()) {}

  /// What nodes have been told, if it is more than at the last call. `feed` is the front's, and
  /// gets the next round once the last has finished.
  std::shared_ptr<const Scenario> lead(Feed& feed) {
    const Round round = feed.rounds();
    if (!feed.is_open_ended() || finished_ < round) return nullptr;
    round == plan_.rounds || has_given_up_ ? feed.close(round)
                                           : feed.add(round, planned_->announcement_of(round));
    const auto starts = [&](const Script& script) { return script.rounds.first == round; };
    if (std::ranges::none_of(plan_.scenario.adversaries, starts)) return nullptr;
    auto told = std::make_shared<Scenario>(plan_.scenario);
    std::erase_if(told->adversaries, [&](const Script& each) { return each.rounds.first > round; });
    return told;
  }

  /// For each event of the front.
  void note(const Event& event) {
    if (const auto* end = std::get_if<RoundFinished>(&event)) {
      finished_ = end->round + 1;
      has_given_up_ = end->outputs.empty() && planned_->is_ordered();
    }
  }

  /// A front that cheats may give a node other inputs, or rounds that the scenario does not have.
  /// Nothing can be said of their outputs, but every eviction counts.
  bool can_record(Event& event, const Feed& feed) const {
    if (auto* eviction = std::get_if<Evicted>(&event))
      eviction->round = std::min(eviction->round, plan_.rounds - 1);
    const Round round = round_of(event);
    return round < plan_.rounds &&
           (!std::holds_alternative<RoundFinished>(event) ||
            feed.announcement_of(round) == planned_->announcement_of(round));
  }

 private:
  const Plan& plan_;
  std::unique_ptr<Feed> planned_;
  Round finished_ = 0;
  bool has_given_up_ = false;
};

}  // namespace interpol
