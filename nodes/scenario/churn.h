#pragma once

#include "nodes/scenario/scenario.h"

namespace interpol {

/// A node leaves its seat as a round begins, and the seat may be filled as a later one does.
struct Absence {
  NodeId seat = 0;
  Round leave = 0;
  /// Empty if that would be after the last round, or never.
  std::optional<Round> back;
  bool is_newcomer = false;
};

/// Throws `InputError` for what is wrong with `churn`, however many rounds there are.
void check_churn(const Scenario& scenario);

/// A scenario's `churn` in a run of so many rounds, by when they leave. Those of one seat do not
/// overlap. Throws `InputError` if at some round no honest verifier would be there.
std::vector<Absence> schedule_churn(const Scenario& scenario, size_t rounds,
                                    Notes* notes = nullptr);

/// The most seats that are out at once, if each is out for `slack` more rounds than it is away.
size_t most_out(const std::vector<Absence>& absences, Round slack);

/// One stay of a node in a seat. Churn, a scripted restart and an operator's order each make one.
struct Life {
  /// The life that follows an operator's order to restart or replace a node.
  static Life by_order(NodeId seat, unsigned number) {
    return {.seat = seat, .number = number, .follows_crash = true, .first_crash = UINT32_MAX};
  }

  bool is_by_order() const { return first_crash == UINT32_MAX; }

  NodeId seat = 0;
  /// Rises with each life of the seat, from 0.
  unsigned number = 0;
  /// The life begins once an honest node has reached this round.
  Round arrives = 0;
  std::optional<Round> leaves = std::nullopt;
  Generation generation = 0;
  /// Whether the life begins only if the one before it has crashed.
  bool follows_crash = false;
  /// A crash that the scenario starts before this round was for an earlier life.
  Round first_crash = 0;
};

/// For each seat, from the first life on.
std::vector<std::vector<Life>> lives_of(const Scenario& scenario,
                                        const std::vector<Absence>& absences);

}  // namespace interpol
