#pragma once

#include "formats/text/json.h"
#include "nodes/scenario/plan.h"

namespace interpol {

/// One behaviour on a schedule that may differ by round and by peer. It stands for as many
/// `adversaries` entries as that takes.
struct Tactic {
  enum class Aim : uint8_t {
    kEveryone,
    kChosen,
    /// Each cheater picks one of the chosen for itself.
    kOwnVictim,
    kAllButOwnFriend,
    /// One of the chosen, and another at each turn.
    kInTurn,
  };

  const BehaviorKind* kind = nullptr;
  /// An entry without its nodes, targets and rounds.
  Json behavior;
  /// Which of the cheaters use it, by their place in the list: all from `first_user` on, in steps.
  size_t first_user = 0;
  size_t user_step = 1;
  Aim aim = Aim::kEveryone;
  NodeList chosen;
  /// It acts in `length` rounds of every `period`; with no period, only once.
  Round first_round = 0;
  Round length = 1;
  Round period = 0;
  /// Each cheater starts this many rounds after the one before.
  Round stagger = 0;

  static Tactic draw(Dice& dice, const Arena& arena);
  /// Draws one of its parts again.
  void vary(Dice& dice, const Arena& arena);
  void append_entries(const NodeList& cheaters, const Arena& arena, Json& entries) const;
};

}  // namespace interpol
