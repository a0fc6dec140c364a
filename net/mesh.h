#pragma once

#include <chrono>

#include "net/address.h"
#include "net/event_loop.h"
#include "protocol/wire/messages.h"

namespace interpol {

using Clock = std::chrono::steady_clock;

/// A packet that starts with this has the operator's orders. It is for a node's engine, and no
/// queue drops it.
constexpr uint8_t kOrdersMark = 0xff;
inline bool is_orders(ByteSpan packet) { return !packet.empty() && packet[0] == kOrdersMark; }

/// What two nodes must have in common to be in one run.
struct Fingerprint {
  Digest scenario{};
  Digest data{};

  bool operator==(const Fingerprint&) const = default;
};

struct Contact {
  HostPort address;
  PublicKey key{};
};

struct MeshEvent {
  enum class Kind : uint8_t { kUp, kPacket, kDown, kOtherScenario, kOtherData };

  Kind kind;
  NodeId peer;
  Packet packet = nullptr;
};

/// Peers that live in this process, on the mesh's own loop, and so need no links.
class InnerPeers {
 public:
  using Report = std::function<void(MeshEvent)>;

  virtual ~InnerPeers() = default;
  virtual void start(Report report) = 0;
  virtual void send(NodeId peer, Packet packet) = 0;
  virtual void close() = 0;
};

struct MeshSetup {
  NodeId self;
  size_t nodes;
  const Identity& identity;
  Fingerprint fingerprint;
  HostPort listen;
  size_t longest_message_bytes;
  /// Asked at every attempt, since a peer may come late or move. Must not throw.
  std::function<std::optional<Contact>(NodeId)> find_contact;
  /// Null if all peers are.
  std::function<bool(NodeId)> is_wanted = nullptr;
  /// If given, the mesh runs this loop, with whatever else is in it. Nobody may run it afterwards.
  EventLoop* loop = nullptr;
  /// The peers that are dialled only when there is something to send, and that may dial this node
  /// in turn. Null if there are none.
  std::function<bool(NodeId)> is_on_demand = nullptr;
  /// If given, these are all the peers, and nobody is dialled.
  InnerPeers* inner = nullptr;

  bool links_at_once(NodeId peer) const { return !is_wanted || is_wanted(peer); }
  bool links_on_demand(NodeId peer) const { return is_on_demand && is_on_demand(peer); }
};

/// One node's TLS links to the others. Higher numbers dial lower ones, and dial again when a link
/// breaks. A link on demand is dialled once, by either end, and a failure is reported as `kDown`.
/// The mesh does its work only inside its own methods.
class Mesh {
 public:
  /// Starts listening. Throws `EnvironmentError` if it cannot.
  explicit Mesh(MeshSetup setup);
  ~Mesh();

  HostPort address() const;

  /// Lost if the link is down, unless it is one on demand that can be made.
  void send(NodeId peer, Packet packet, Clock::duration delay = {});
  /// The peer is about to come, so it is dialled often again.
  void expect(NodeId peer);
  /// Pauses or resumes reading from a peer, also on its later links.
  void set_listening(NodeId peer, bool is_on);
  /// What has happened, after waiting until `deadline` at the latest if nothing has.
  std::vector<MeshEvent> poll(Clock::time_point deadline = {});

  /// Makes `poll` return. Any thread may call this.
  void wake();

  /// Runs `work`, which must not use the mesh, while a second thread keeps the links moving. What
  /// that thread throws is thrown here once the work is done.
  void keep_moving_during(const std::function<void()>& work);
  /// Whether some message has yet to be handed to the system.
  bool has_backlog() const;

  /// Delivers what is queued and waits for the peers to close, but not past `deadline`.
  void close(Clock::time_point deadline);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace interpol
