#pragma once

#include "nodes/engines/fault_timeline.h"
#include "protocol/events.h"

namespace interpol {

/// Plays the clients and the operator of a simulated standing cluster. The scenario's inputs are
/// the queries, and each of its adversaries is an order that is given just before its first round.
class SimulatedFront {
 public:
  SimulatedFront(const Plan& plan, FaultTimeline& timeline)
      : plan_(plan), timeline_(timeline), planned_(plan.data->make_feed()) {
    std::ranges::fill(timeline.scripts, orders_before(0));
  }

  /// Once the front's last round has finished, gives its `feed` the next, and that round's orders.
  void lead(Feed& feed) {
    const Round round = feed.rounds();
    if (!feed.is_open_ended() || finished_ < round) return;
    round == plan_.rounds || has_given_up_ ? feed.close(round)
                                           : feed.add(round, planned_->announcement_of(round));
    for (const Script& script : plan_.scenario.adversaries) {
      const auto orders = script.rounds.first == round ? orders_before(round + 1) : nullptr;
      for (const NodeId node : orders ? script.nodes : NodeList()) timeline_.scripts[node] = orders;
    }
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
  std::shared_ptr<const Scenario> orders_before(Round round) const {
    auto told = std::make_shared<Scenario>(plan_.scenario);
    std::erase_if(told->adversaries,
                  [&](const Script& each) { return each.rounds.first >= round; });
    return told;
  }

  const Plan& plan_;
  FaultTimeline& timeline_;
  std::unique_ptr<Feed> planned_;
  Round finished_ = 0;
  bool has_given_up_ = false;
};

}  // namespace interpol
