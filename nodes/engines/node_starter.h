#pragma once

#include "nodes/engines/engine.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/programs/programs.h"
#include "nodes/system/process.h"

namespace interpol {

/// Where the operator leaves them for a newcomer that the scenario plans.
inline Path credentials_path(const Path& stash, NodeId seat, size_t life) {
  return stash / fmt::format("newcomer-{}-{}", seat, life);
}

/// Starts nodes on this machine, as their operator. `folder` must have the resolved scenario.json.
/// What they share there is removed when this ends.
class NodeStarter {
 public:
  NodeStarter(const Plan& plan, const Path& folder, const EngineOptions& options);

  /// `more` is further arguments for `interpol node`.
  Child start(size_t id, const Names& more) const;
  /// The content of an identity file for a later life of a seat.
  Bytes admit(NodeId seat, unsigned life, Generation generation, const Identity::Seed& seed) const;
  /// We see which nodes die, so the wait for peers only has to outlast the slowest setup.
  size_t join_timeout_ms() const;
  size_t threads() const;

  const Path folder;
  const Rendezvous rendezvous;

 private:
  const Plan& plan_;
  const EngineOptions& options_;
  ScratchFolder stash_;
  ScratchFolder peers_;
  Identity operator_;
  std::map<std::string, GangServer> gangs_;
};

}  // namespace interpol
