#pragma once

#include "net/event_loop.h"
#include "nodes/scenario/faults.h"
#include "nodes/standing/crew.h"
#include "nodes/standing/desk.h"
#include "nodes/standing/order.h"

namespace interpol {

/// Carries out the operator's orders, and records every fault. It belongs to one thread.
class ControlRoom {
 public:
  /// Gets {"out": …} or {"error": …}, perhaps later and on another thread.
  using Reply = std::function<void(const Json&)>;

  ControlRoom(const Plan& plan, const Path& folder, Desk& desk, Monitor& monitor, Crew* crew)
      : plan_(plan),
        rendezvous_(folder),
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
  void change_faults(const Order& order);

  const Plan& plan_;
  Rendezvous rendezvous_;
  Desk& desk_;
  Monitor& monitor_;
  Crew* crew_;
  Faults faults_;
  std::vector<bool> was_up_;
  bool is_stopping_ = false;
};

}  // namespace interpol
