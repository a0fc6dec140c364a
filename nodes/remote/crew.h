#pragma once

#include "formats/text/json.h"
#include "net/mesh.h"
#include "nodes/remote/worker_address.h"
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
  /// Whether each worker is up, or is still being sent its block at the start.
  virtual std::vector<bool> look() const = 0;
  /// The worker's address without its secret, its state, and what it has used.
  virtual Json describe(NodeId seat) const = 0;
  /// Returns the workers that have been caught for the first time since the last call, each with
  /// the round of its wrong share.
  virtual std::map<NodeId, Round> take_liars() = 0;
};

std::unique_ptr<Crew> make_crew(const Plan& plan, const std::vector<WorkerAddress>& workers,
                                const Path& folder, EventLoop& loop);

}  // namespace interpol::remote
