#pragma once

#include <map>

#include "protocol/settings.h"
#include "protocol/wire/messages.h"
#include "support/invariant.h"
#include "workload/job.h"

namespace interpol {

/// Peers that are coming into a table's run. A node answers only for its last few rounds, so it
/// does not go further ahead of one than that allows. It waits at most `arrival_patience` in all
/// for each arrival, and only the operator can announce one, so no peer can hold up the blocks.
class Arrivals {
 public:
  static constexpr Round kLeastLead = 8;
  /// Peers still have the rounds since then, with some to spare. So a stored state that old
  /// serves.
  static constexpr Round kMostLead = Table::kRoundsKept - 2 * kLeastLead;
  static_assert(Table::kMostLeadOverQuorum + Table::kMostLeadOverDisk <= kMostLead);

  /// How many rounds the node goes on while a peer gets the whole state. A larger table takes more,
  /// if it is not to hold them up.
  static Round streaming_lead(const Job& job) {
    constexpr size_t kStripesPerRound = 128;
    return static_cast<Round>(std::clamp<size_t>(
        job.table ? job.table->stripes() / kStripesPerRound : 0, kLeastLead, kMostLead));
  }

  Arrivals(const Settings& settings, Round streaming_lead)
      : patience_(settings.hands_over ? settings.arrival_patience : Time()),
        streaming_lead_(streaming_lead),
        lives_(settings.nodes()) {}

  /// False if that life, or a later one, has been announced before.
  bool announce(NodeId seat, unsigned life, Round round) {
    if (life <= lives_[seat]) return false;
    lives_[seat] = life;
    if (patience_ > Time()) expected_[seat] = {round, kLeastLead, patience_};
    return true;
  }

  bool is_expected(NodeId seat) const { return expected_.contains(seat); }

  /// The node had no anchor to tell where the others are, and has found its own round in its
  /// storage.
  void start_at(Round round) {
    for (auto& [seat, arrival] : expected_) arrival.position = std::max(arrival.position, round);
  }
  void forget(NodeId seat) { expected_.erase(seat); }

  void note_link(NodeId seat, bool up) {
    const auto found = expected_.find(seat);
    if (found == expected_.end()) return;
    if (std::exchange(found->second.is_linked, up) && !up) expected_.erase(found);
  }

  /// The node is in `round`.
  void note_packet(NodeId seat, const MessageHeader& header, Round round) {
    const auto found = expected_.find(seat);
    // What comes before its link is from the seat's last life.
    if (found == expected_.end() || !found->second.is_linked) return;
    Arrival& arrival = found->second;
    if (header.type == MessageType::kStateRequest && !arrival.has_shared)
      arrival.lead = streaming_lead_;
    if (header.type == MessageType::kFinished ||
        (header.type == MessageType::kShare && header.round + uint64_t{2} >= round)) {
      expected_.erase(found);
    } else if (header.type == MessageType::kShare) {
      arrival.position = header.round + 1;
      arrival.lead = std::min(arrival.lead, round - arrival.position);
      arrival.has_shared = true;
    }
  }

  /// One that has begun must gain a round in each, or it could stay behind for good.
  void pass_round() {
    for (auto& [seat, arrival] : expected_)
      arrival.lead -= arrival.has_shared && arrival.lead > 1 ? 1 : 0;
  }

  /// Empty if the node may open `round`. Nobody could be answered after the closing one.
  std::optional<Time> hold_until(Time now, Round round, bool is_closing) {
    const Time held = now - held_since_.value_or(now);
    invariant(held >= Time(), "time does not go backwards");
    std::optional<Time> until;
    for (auto& [seat, arrival] : expected_) {
      if (arrival.is_holding) arrival.patience -= held;
      arrival.is_holding = arrival.patience > Time() &&
                           round > uint64_t{arrival.position} + (is_closing ? 0 : arrival.lead);
      if (arrival.is_holding) until = std::min(until.value_or(Time::max()), now + arrival.patience);
    }
    std::erase_if(expected_, [](const auto& entry) { return entry.second.patience <= Time(); });
    held_since_ = until ? std::optional(now) : std::nullopt;
    return until;
  }

  NodeList expected() const {
    NodeList seats;
    for (const auto& entry : expected_) seats.push_back(entry.first);
    return seats;
  }
  /// The arriving nodes that the last call of `hold_until` held the round back for.
  NodeList holding() const {
    NodeList seats;
    for (const auto& [seat, arrival] : expected_) {
      if (arrival.is_holding) seats.push_back(seat);
    }
    return seats;
  }

 private:
  struct Arrival {
    /// The round after its last share, or at first the one in which it was announced.
    Round position = 0;
    /// How far past that the node goes. At least 1.
    Round lead = 1;
    /// What is left. It is positive between calls.
    Time patience{};
    bool is_linked = false;
    bool has_shared = false;
    bool is_holding = false;
  };

  Time patience_;
  Round streaming_lead_;
  std::vector<unsigned> lives_;
  std::map<NodeId, Arrival> expected_;
  std::optional<Time> held_since_;
};

}  // namespace interpol
