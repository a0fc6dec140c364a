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
        deadline_(Clock::now() + setup.patience) {
    for (const NodeId id : united(setup.settings.around(setup.self), {setup.self}))
      peers_[id].state =
          setup.settings.are_linked(setup.self, id) ? State::kAwaited : State::kNotWanted;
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
        say_ready(is_late ? SIZE_MAX : first_open_stage());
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
    State state = State::kNotWanted;
    bool is_told = false;
    std::vector<Packet> early;
  };

  NodeList those(State state) const {
    NodeList found;
    for (const auto& [id, peer] : peers_) {
      if (peer.state == state) found.push_back(id);
    }
    return found;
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
    // A peer that dials on demand is not waited for.
    const bool is_wanted = peer.state != State::kNotWanted;
    if (event.kind != MeshEvent::Kind::kPacket) {
      if (!is_wanted) return;
      const State if_refused =
          event.kind == MeshEvent::Kind::kOtherData ? State::kOtherData : State::kOtherScenario;
      peer.state = event.kind == MeshEvent::Kind::kUp     ? State::kLinked
                   : event.kind == MeshEvent::Kind::kDown ? State::kDown
                                                          : if_refused;
      peer.is_told = false;
      return;
    }
    if (is_wanted) peer.state = State::kReady;
    if (event.packet->empty()) return;
    if (setup_.settings.feeds(event.peer) && is_orders(*event.packet))
      return orders_.push_back(std::move(event));
    if (peer.early.size() == kEarlyPacketsKept) peer.early.erase(peer.early.begin());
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

  // The peers of a stage are told only once those of the earlier stages are ready. A node that is
  // linked to few others then still begins only when all nodes are set up.
  size_t first_open_stage() const {
    size_t stage = SIZE_MAX;
    for (const NodeId id : those(State::kLinked))
      stage = std::min(stage, setup_.settings.stage_between(setup_.self, id));
    return stage;
  }

  void say_ready(size_t last_stage) {
    for (const NodeId id : united(those(State::kLinked), those(State::kReady))) {
      if (setup_.settings.stage_between(setup_.self, id) <= last_stage &&
          !std::exchange(peers_[id].is_told, true))
        mesh_.send(id, ready_packet());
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
    for (auto& [id, peer] : peers_) {
      const State state = peer.state;
      for (Packet& packet : peer.early)
        news.push_back({MeshEvent::Kind::kPacket, id, std::move(packet)});
      if (state != State::kNotWanted && state != State::kLinked && state != State::kReady)
        news.push_back({MeshEvent::Kind::kDown, id});
    }
    return {std::move(news), is_in_largest_group()};
  }

  const JoinSetup& setup_;
  Mesh& mesh_;
  const Rendezvous& rendezvous_;
  std::map<NodeId, Peer> peers_;
  std::vector<MeshEvent> orders_;
  Clock::time_point deadline_;
};

}  // namespace

Packet ready_packet() { return make_packet(); }

Joined join(const JoinSetup& setup, Mesh& mesh, const Rendezvous& rendezvous) {
  return Joining(setup, mesh, rendezvous).run();
}

}  // namespace interpol
