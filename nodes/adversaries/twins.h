#pragma once

#include <functional>

#include "nodes/programs/programs.h"
#include "protocol/participant.h"

namespace interpol {

/// Two honest nodes under one identity. Neither lies, but they hear different peers, and so they
/// sign different shares for one round. Only the first is recorded.
class Twins final : public Participant {
 public:
  /// Whom a message of some round, to or from a peer, belongs to.
  enum class Side : uint8_t {
    kUndivided,  ///< Both hear it, and only the first is heard.
    kFirst,
    kSecond
  };
  using Divider = std::function<Side(NodeId peer, Round round)>;

  /// `job` is for the second node, which is prepared here.
  Twins(std::unique_ptr<Participant> first, const NodeSetup& setup, Job job, Programs* programs,
        Divider side_of)
      : settings_(setup.settings),
        job_(std::move(job)),
        first_(std::move(first)),
        second_(make_honest_node(
            programs,
            {setup.self, setup.settings, setup.field, job_, setup.identity, setup.roster,
             setup.random, setup.arrival, nullptr, setup.latest_anchor, setup.true_products})),
        side_of_(std::move(side_of)) {
    second_->prepare();
  }

  void prepare() override { first_->prepare(); }

  void handle_packet(Time now, NodeId from, Packet packet) override {
    // Both need their rounds.
    const Side side = settings_.feeds(from) ? Side::kUndivided : side_of(from, packet);
    if (side != Side::kFirst) second_->handle_packet(now, from, packet);
    if (side != Side::kSecond) first_->handle_packet(now, from, std::move(packet));
  }

  void handle_link(NodeId peer, bool up) override {
    first_->handle_link(peer, up);
    second_->handle_link(peer, up);
  }

  void handle_timeout(Time now) override {
    first_->handle_timeout(now);
    second_->handle_timeout(now);
  }

  void abandon_round() override { first_->abandon_round(); }

  bool advance(Time now) override {
    const bool has_worked = first_->advance(now);
    return second_->advance(now) || has_worked;
  }

  std::vector<Action> take_actions() override {
    std::vector<Action> actions = first_->take_actions();
    std::erase_if(actions, is_for_second_);
    std::ranges::copy_if(second_->take_actions(), std::back_inserter(actions), is_for_second_);
    return actions;
  }

  std::optional<Time> poll_deadline() const override {
    const std::optional<Time> one = first_->poll_deadline();
    const std::optional<Time> other = second_->poll_deadline();
    return one && other ? std::min(one, other) : std::max(one, other);
  }

  bool done() const override { return first_->done(); }
  Work work() const override { return first_->work(); }
  void handle_arrival(NodeId seat, unsigned life) override {
    first_->handle_arrival(seat, life);
    second_->handle_arrival(seat, life);
  }
  std::optional<Anchor> anchor() const override { return first_->anchor(); }

 private:
  Side side_of(NodeId peer, const Packet& packet) const {
    return side_of_(peer, peek(*packet).round);
  }

  const Settings& settings_;
  Job job_;
  std::unique_ptr<Participant> first_;
  std::unique_ptr<Participant> second_;
  Divider side_of_;
  std::function<bool(const Action&)> is_for_second_ = [this](const Action& action) {
    const auto* send = std::get_if<Send>(&action);
    return send != nullptr && side_of(send->to, send->packet) == Side::kSecond;
  };
};

}  // namespace interpol
