#pragma once

#include <mutex>

#include "net/mesh.h"
#include "nodes/engines/admission.h"
#include "nodes/engines/engine.h"

namespace interpol {

/// Where a standing cluster's front gets its rounds. It is called on the front's thread.
class RoundSource {
 public:
  virtual ~RoundSource() = default;
  /// Once the peers are there. `wake` may be called from any thread, until `detach`.
  virtual void attach(Job& job, std::function<void()> wake) = 0;
  /// The front is ready for that round. Unless it has resumed, the round is 0 and nobody is
  /// evicted.
  virtual void start(Round round, const NodeList& evicted) = 0;
  /// The node runs it with its links, so that a query and its reply need not change threads.
  virtual EventLoop& loop() = 0;
  virtual void detach() = 0;
  /// The front has no round open. This may add one to the feed, or close it.
  virtual void offer_round() = 0;
  virtual bool is_stopping() = 0;
  /// The text for `send_orders`, from that byte on.
  virtual std::string orders_since(size_t offset) = 0;
  virtual void note(const Event& event) = 0;

  /// The front holds this except while it waits. So another thread that holds it may use the job.
  std::mutex job_mutex;
};

struct NodeOptions {
  NodeId id = 0;
  /// The run folder: the log goes there, and peers meet there unless there is a roster.
  Path folder;
  HostPort listen;
  /// The host that peers should dial, if not the one listened on.
  std::string advertise;
  std::vector<Contact> roster;
  /// How long to wait for peers before treating them as silent.
  Time join_timeout = std::chrono::seconds(60);
  /// Whether to go on although every peer that came has another scenario or other data.
  bool may_go_alone = false;
  /// How often an operator has restarted it.
  unsigned life = 0;
  /// What a launcher has prepared. Empty for a node that was started by hand.
  Path stash;
  RoundSource* front = nullptr;
  /// See `MeshSetup`.
  InnerPeers* inner_peers = nullptr;
  /// Is told now and then about what percentage of the node's keys is made, and at last 100.
  std::function<void(unsigned)> on_setup = [](unsigned /*percent*/) {};
  EngineOptions engine;
};

/// Runs one life of a node in this process, until it has every output or leaves. `expect_runnable`
/// must have passed, here or in a parent. If the scenario crashes it, this process dies by SIGKILL.
void run_life(const Plan& plan, const Credentials& credentials, const NodeOptions& options,
              const Life& life);

/// Runs every life that the scenario gives a seat, all but the last in a child.
void run_node(const Plan& plan, Credentials credentials, const NodeOptions& options);

}  // namespace interpol
