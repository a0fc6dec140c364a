#pragma once

#include "formats/text/json.h"
#include "nodes/scenario/plan.h"

namespace interpol {

/// Seeded draws for making up scenarios.
class Dice {
 public:
  Dice(std::string_view purpose, std::initializer_list<uint64_t> numbers)
      : random_(purpose, numbers) {}

  uint64_t below(uint64_t bound) { return random_.below(bound); }
  double fraction() { return random_.fraction(); }
  bool chance(double probability) { return random_.chance(probability); }
  uint64_t between(uint64_t least, uint64_t most) { return least + below(most - least + 1); }
  Json pick(const Json& choices) { return choices[below(choices.size())]; }
  NodeList some_of(NodeList pool, size_t count);
  /// From `least` to `most` of the first `nodes` numbers.
  NodeList some_nodes(size_t nodes, size_t least, size_t most);

 private:
  SeededRandom random_;
};

/// What an attack is drawn for.
struct Arena {
  size_t nodes = 0;
  Round rounds = 0;
  double timeout_ms = 0;
  bool has_ledger = false;
};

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
