#include "nodes/engines/joining.h"

#include <deque>
#include <map>

#include "nodes/record/judgement.h"
#include "nodes/system/console.h"
#include "support/sorted.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kLookEvery(50);
constexpr size_t kEarlyPacketsKept = 16;

class Joining {
 public:
  Joining(const JoinSetup& setup, Mesh& mesh, const Rendezvous& rendezvous)
      : setup_(setup),
        mesh_(mesh),
        rendezvous_(rendezvous),
        peers_(setup.settings.nodes()),
        deadline_(Clock::now() + setup.patience) {
    for (NodeId id = 0; id < peers_.size(); ++id) {
      if (!setup.settings.are_linked(setup.self, id)) peers_[id].state = State::kNotWanted;
    }
  }

  Joined run() {
    for (auto next_look = Clock::now(); true;) {
      if (Clock::now() >= next_look) {
        look_in_folder();
        next_look = Clock::now() + kLookEvery;
      }
      const bool is_late = Clock::now() >= deadline_;
      if (is_late || those(State::kAwaited).empty()) {
        expect_company();
        say_ready();
        if (is_late || those(State::kLinked).empty()) return finish();
      }
      for (MeshEvent& event : mesh_.poll(std::min(next_look, deadline_))) hear(std::move(event));
    }
  }

 private:
  /// A peer is gone if it left before it was linked, and down if it left after.
  enum class State : uint8_t {
    kNotWanted,
    kAwaited,
    kLinked,
    kReady,
    kGone,
    kDown,
    kOtherScenario,
    kOtherData
  };

  struct Peer {
    State state = State::kAwaited;
    bool is_told = false;
    std::deque<Packet> early;
  };

  NodeList those(State state) const {
    return nodes_where(peers_.size(), [&](NodeId id) { return peers_[id].state == state; });
  }

  void look_in_folder() {
    for (const NodeId id : those(State::kAwaited)) {
      const std::optional<Card> card = rendezvous_.card(id);
      if (card && card->fingerprint != setup_.fingerprint) {
        peers_[id].state = card->fingerprint.scenario == setup_.fingerprint.scenario
                               ? State::kOtherData
                               : State::kOtherScenario;
      } else if (rendezvous_.is_gone(id)) {
        peers_[id].state = State::kGone;
      }
    }
  }

  void hear(MeshEvent event) {
    Peer& peer = peers_[event.peer];
    if (event.kind != MeshEvent::Kind::kPacket) {
      const State if_refused =
          event.kind == MeshEvent::Kind::kOtherData ? State::kOtherData : State::kOtherScenario;
      peer.state = event.kind == MeshEvent::Kind::kUp     ? State::kLinked
                   : event.kind == MeshEvent::Kind::kDown ? State::kDown
                                                          : if_refused;
      peer.is_told = false;
      return;
    }
    peer.state = State::kReady;
    if (event.packet->empty()) return;
    if (setup_.settings.feeds(event.peer) && is_orders(*event.packet))
      return orders_.push_back(std::move(event));
    if (peer.early.size() == kEarlyPacketsKept) peer.early.pop_front();
    peer.early.push_back(std::move(event.packet));
    // That peer has begun, perhaps having given up on someone. We must not be late for its first
    // round.
    deadline_ = std::min(deadline_, Clock::now() + setup_.settings.timeout / 2);
  }

  NodeList dissenters() const {
    return united(those(State::kOtherScenario), those(State::kOtherData));
  }

  // This node is one of them.
  size_t count_agreeing() const {
    return peers_.size() - dissenters().size() - those(State::kAwaited).size();
  }

  std::string describe_dissent() const {
    std::vector<std::string> parts;
    for (const auto& [state, what] : {std::pair{State::kOtherScenario, "a different scenario"},
                                      {State::kOtherData, "different data"}}) {
      if (const NodeList others = those(state); !others.empty())
        parts.push_back(fmt::format("{} {} {} from this node's", name_nodes(others),
                                    others.size() == 1 ? "has" : "have", what));
    }
    return join(parts, "; ");
  }

  void expect_company() const {
    if (!setup_.may_go_alone && count_agreeing() == 1 && !dissenters().empty())
      refuse("node {}: {}, and no node agrees with it; --alone makes it go on by itself",
             setup_.self, describe_dissent());
  }

  bool is_in_largest_group() const {
    std::map<std::pair<Digest, Digest>, size_t> groups;
    size_t largest = 1;
    for (const NodeId id : dissenters()) {
      if (const std::optional<Card> card = rendezvous_.card(id))
        largest = std::max(largest, ++groups[{card->fingerprint.scenario, card->fingerprint.data}]);
    }
    return !dissenters().empty() && count_agreeing() > largest;
  }

  void say_ready() {
    for (NodeId id = 0; id < peers_.size(); ++id) {
      if (!std::exchange(peers_[id].is_told, true)) mesh_.send(id, ready_packet());
    }
  }

  Joined finish() {
    if (const std::string dissent = describe_dissent(); !dissent.empty())
      tell(fmt::format("note: node {} goes on, although {}", setup_.self, dissent));
    // A restarted node expects to find that others have left.
    for (const auto& [state, why] : {std::pair{State::kAwaited,
                                               "not there in time, or hidden by a firewall, a slow "
                                               "name server or a stale shared folder"},
                                     {State::kGone, "already gone"}}) {
      if (const NodeList missing = those(state); !missing.empty() && !setup_.is_restart)
        tell(fmt::format("note: node {} begins without {}: {}", setup_.self, name_nodes(missing),
                         why));
    }
    std::vector<MeshEvent> news = std::move(orders_);
    for (NodeId id = 0; id < peers_.size(); ++id) {
      const State state = peers_[id].state;
      for (Packet& packet : peers_[id].early)
        news.push_back({MeshEvent::Kind::kPacket, id, std::move(packet)});
      if (state != State::kNotWanted && state != State::kLinked && state != State::kReady)
        news.push_back({MeshEvent::Kind::kDown, id});
    }
    return {std::move(news), is_in_largest_group()};
  }

  const JoinSetup& setup_;
  Mesh& mesh_;
  const Rendezvous& rendezvous_;
  std::vector<Peer> peers_;
  std::vector<MeshEvent> orders_;
  Clock::time_point deadline_;
};

}  // namespace

Packet ready_packet() { return std::make_shared<const Bytes>(); }

Joined join(const JoinSetup& setup, Mesh& mesh, const Rendezvous& rendezvous) {
  return Joining(setup, mesh, rendezvous).run();
}

}  // namespace interpol
