#pragma once

#include "net/event_loop.h"
#include "nodes/scenario/faults.h"
#include "nodes/standing/crew.h"
#include "nodes/standing/desk.h"
#include "nodes/standing/order.h"

namespace interpol {

/// Carries out the operator's orders, each wholly or not at all, and records every fault. It
/// belongs to one thread.
class ControlRoom {
 public:
  /// Gets {"out": …} or {"error": …, "is_bad_input": …}, perhaps later and on another thread.
  using Reply = std::function<void(const Json&)>;

  ControlRoom(const Plan& plan, FrontJournal& journal, Desk& desk, Monitor& monitor, Crew* crew)
      : plan_(plan),
        journal_(journal),
        desk_(desk),
        monitor_(monitor),
        crew_(crew),
        faults_(plan.scenario),
        was_up_(plan.scenario.nodes, true) {}

  /// `text` is for `parse_order`.
  void obey(std::string_view text, const Reply& reply);
  /// Records what has happened to the processes, by an order or from outside.
  void look_at_crew();
  void stop();
  Json status();
  /// The status, and all else that the live page shows.
  Json view();
  const Faults& faults() const { return faults_; }

 private:
  void evaluate(const Names& inputs, const Reply& reply);
  void handle_process(const Order& order);
  /// Writes the faults down, and only then takes them in.
  void commit(const std::vector<Fault>& faults);
  void write_down(const std::vector<Fault>& faults);

  const Plan& plan_;
  FrontJournal& journal_;
  Desk& desk_;
  Monitor& monitor_;
  Crew* crew_;
  Faults faults_;
  /// What has happened, and could not be written down yet.
  std::vector<Fault> unwritten_;
  std::vector<bool> was_up_;
  bool is_stopping_ = false;
};

}  // namespace interpol
