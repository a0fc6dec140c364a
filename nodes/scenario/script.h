#pragma once

#include <functional>
#include "net/model.h"
#include "nodes/scenario/dice.h"
#include "nodes/scenario/key.h"
#include "nodes/system/helper_program.h"

namespace interpol {

class Behavior;
struct Script;
struct BehaviorSetup;

/// All that the rest of the program knows of one way to cheat.
struct BehaviorKind {
  std::string name;
  /// For the manual, these finish "The node" and "Under evict it is".
  std::string does;
  std::string fate;
  /// Its own keys, by name alone.
  KeyList keys = {};
  /// Reads them from `entry`, in a run of `nodes` nodes, and sets `script.make`.
  void (*read)(const Value& entry, size_t nodes, Script& script) = nullptr;
  /// Draws them for `explore`, which moves a key that ends in _round along with the entry's start,
  /// and tunes one that ends in _ms.
  void (*draw)(Dice& dice, const Arena& arena, Json& entry) = nullptr;
  /// How often `explore` draws it against the others.
  size_t draw_weight = 1;
  /// The key of the one kind of work that it applies to, if so.
  std::string needs_work = {};
  /// Its nodes act in the same rounds, and are honest to each other.
  bool is_joint = false;
  /// So it has no targets, and acts once.
  bool ends_node = false;
  /// It says nothing false, so no honest node may evict for it.
  bool is_truthful = false;
  bool needs_leaked_keys = false;
};

/// Makes a behaviour known. Define one as a constant in the behaviour's file.
struct Registration {
  explicit Registration(const BehaviorKind& kind);
};

const std::map<std::string, BehaviorKind>& behavior_kinds();

/// From the keys `command` and `folder`, which `program_keys` declares.
ProgramCall parse_program_call(const Value& entry);
KeyList program_keys(const std::string& section);

/// One entry of a scenario's `adversaries`.
struct Script {
  /// Its place in the list.
  size_t number = 0;
  const BehaviorKind* kind = nullptr;
  NodeList nodes;
  NodeList targets;
  /// Under `relay`, the lowest level at which a peer is a target.
  size_t from_level = 0;
  RoundRange rounds;
  double probability = 1;

  // These are set by the behaviour.
  std::function<std::unique_ptr<Behavior>(const BehaviorSetup&)> make;
  std::optional<Round> restart_round;
  std::optional<ProgramCall> program;
  /// Empty unless one program acts for all its nodes. It is fit for a file's name.
  std::string gang;
  /// What it sends in a round may be for one that comes so many later.
  Round rounds_ahead = 0;

  bool needs_leaked_keys() const { return kind->needs_leaked_keys; }
  bool names(NodeId node) const { return std::ranges::binary_search(nodes, node); }
  bool aims_at(NodeId peer) const {
    return std::ranges::binary_search(targets, peer) && !(kind->is_joint && names(peer));
  }
};

/// `list` has been through `check_keys`. With a front, one more than the `nodes` is `nameable`.
std::vector<Script> parse_scripts(const Value& list, size_t nodes, size_t nameable);

}  // namespace interpol
