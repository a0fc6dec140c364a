#pragma once

#include "nodes/scenario/script.h"
#include "nodes/scenario/work.h"
#include "protocol/participant.h"
#include "protocol/serving/stored_rows.h"
#include "protocol/table/columns.h"

namespace interpol {

class Programs;

/// What an engine gives a cheater beyond what an honest node has.
struct CheaterSetup {
  uint64_t seed = 0;
  /// See `Life`.
  Round first_crash = 0;
  const WorkData* work = nullptr;
  /// Another like the node's own, as it was before the first round.
  std::function<Job()> make_job = nullptr;
  /// The first columns of a node's Λ. Only the simulator can provide this.
  std::function<Matrix(NodeId, size_t)> leak_lambda = nullptr;
  /// It may be null if the scenario starts none.
  Programs* programs = nullptr;
};

/// All that a behaviour can see.
struct BehaviorSetup {
  NodeSetup node;
  const Script& script;
  CheaterSetup cheater;

  /// The same numbers on both engines.
  SeededRandom random(std::string_view purpose, Round round, uint64_t salt) const {
    return {purpose, {cheater.seed, script.number, round, salt}};
  }
  StoredRows stored(Round round) const {
    return {node.field, node.job.delta_of(round), node.settings.blocks};
  }
  /// Returns those slots of the round's Δ times any z.
  Matrix multiply(Round round, const RowList& slots, ConstView z) const;
  /// Whether the script picks that peer.
  bool aims_at(NodeId peer) const {
    return script.aims_at(peer) &&
           (script.from_level == 0 || !node.settings.protocol.relays() ||
            node.settings.stage_between(node.self, peer) >= script.from_level);
  }
  /// Returns the script's targets. Under `relay`, it returns only those that are neighbours.
  NodeList near_targets() const;
  SharePtr sign(Share share) const { return node.make_signer().sign(std::move(share)); }
  /// This node's place in the script's list of nodes.
  size_t rank() const {
    return std::ranges::lower_bound(script.nodes, node.self) - script.nodes.begin();
  }
};

/// Returns the message's first field of that type, or null if it has none.
template <class Type>
auto* field_of(auto& message) {
  std::conditional_t<std::is_const_v<std::remove_reference_t<decltype(message)>>, const Type, Type>*
      found = nullptr;
  for_each_field(message, [&]<class Field>(Field& field) {
    if constexpr (std::same_as<const Field, const Type>) found = found != nullptr ? found : &field;
  });
  return found;
}

/// Returns the message's list of slots, or null. Any other list in a message is one of nodes.
inline RowList* slots_in(Message& message) {
  return std::visit(
      [](auto& kind) -> RowList* {
        if constexpr (requires { kind.slots; }) return &kind.slots;
        return nullptr;
      },
      message);
}

/// Returns the share that the sender signs, or null. The share in evidence is another node's.
inline SharePtr* own_share_of(Message& message) {
  return std::holds_alternative<msg::Evidence>(message) ? nullptr : field_of<SharePtr>(message);
}

struct Letter {
  NodeId to = 0;
  Message message;
  Time delay{};
  /// Junk, with no job behind it to forge from, which later behaviours leave alone.
  bool is_final = false;
  /// A copy that a flood made. Flooding it again would multiply a node's floods, not add them.
  bool is_copy = false;
  /// If set, these bytes go in place of the message.
  Packet raw = nullptr;

  Round round() const { return header_of(message).round; }
};

/// One way to cheat. It is shown only the rounds and the peers that its script picks.
class Behavior {
 public:
  explicit Behavior(BehaviorSetup setup) : setup_(std::move(setup)) {}
  virtual ~Behavior() = default;

  /// What to send in place of a letter from the honest node inside.
  virtual std::vector<Letter> rewrite(Letter letter) { return {std::move(letter)}; }
  /// Sees a message arrive, from any peer, and may answer it.
  virtual std::vector<Letter> observe(NodeId /*from*/, const Message& /*message*/) { return {}; }
  /// Asked as a round begins.
  virtual bool crashes() const { return false; }
  /// Whether a second honest node has this one's identity, and whether `peer` deals with that one.
  virtual bool has_twin() const { return false; }
  virtual bool is_twins_peer(NodeId /*peer*/) const { return false; }

  const BehaviorSetup& setup() const { return setup_; }

 private:
  BehaviorSetup setup_;
};

/// For `Script::make`.
template <class Kind, class... Options>
auto maker_of(Options... options) {
  return [=](const BehaviorSetup& setup) -> std::unique_ptr<Behavior> {
    return std::make_unique<Kind>(setup, options...);
  };
}

/// The `BehaviorKind::read` of a behaviour with no keys of its own.
template <class Kind>
void read_plain(const Value& /*entry*/, size_t /*nodes*/, Script& script) {
  script.make = maker_of<Kind>();
}

/// A behaviour that changes the values in shares, and signs the result.
class Forger : public Behavior {
 public:
  using Behavior::Behavior;
  std::vector<Letter> rewrite(Letter letter) override;

 protected:
  struct Draft {
    Round round;
    NodeId to;
    /// A slot for each column of `values`; there is at least one. The node's own block comes first.
    /// Under `relay`, all that it sends counts as its own.
    RowList slots;
    size_t own_rows;
    /// A row for each z.
    View values;
    /// Whether the values are rows of Δ times z. If not, they are a user's array or a table's
    /// `columns` end to end, and `slots` has each element's place in its array or column.
    bool has_rows = false;
    Columns columns = {};
  };

  virtual void forge(const Draft& draft) = 0;
  /// If not, a share is forged once for all peers.
  virtual bool varies_by_peer() const { return false; }
  const Field& field() const { return setup().node.field; }

 private:
  SharePtr forged_from(const SharePtr& honest, NodeId to);
  void forge_rows(Share& share, NodeId to);
  void forge_columns(Share& share, NodeId to);
  void forge_array(Share& share, NodeId to);

  std::pair<SharePtr, SharePtr> latest_;
};

}  // namespace interpol
