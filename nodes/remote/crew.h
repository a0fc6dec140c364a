#pragma once

#include "formats/text/json.h"
#include "net/mesh.h"
#include "nodes/remote/worker_address.h"
#include "nodes/scenario/faults.h"
#include "nodes/scenario/plan.h"
#include "protocol/events.h"

namespace interpol::remote {

/// A front's workers on other machines. They are its only peers, and live on its loop.
class Crew : public InnerPeers {
 public:
  /// Takes each of the front's events, before the round's clients are answered.
  virtual void note(const Event& event) = 0;

  // Any thread may call the rest.

  /// Says how far the front has got with its keys.
  virtual void note_setup(unsigned percent) = 0;
  /// The worker's address without its secret, its state, and what it has used.
  virtual Json describe(NodeId seat) const = 0;
  /// Returns what has befallen the workers since the last call: their outages, and each one's first
  /// wrong share, as an order to be `corrupt` in that round.
  virtual std::vector<Fault> take_faults() = 0;
};

std::unique_ptr<Crew> make_crew(const Plan& plan, const std::vector<WorkerAddress>& workers,
                                const Path& folder, EventLoop& loop);

}  // namespace interpol::remote
