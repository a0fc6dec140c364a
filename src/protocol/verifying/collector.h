#pragma once

#include "protocol/context.h"

namespace interpol {

/// Turns one round's shares into w. This is where the protocols differ.
class Collector {
 public:
  virtual ~Collector() = default;

  /// Takes a share for the open round, at most one from each peer.
  virtual void add(Claim claim) = 0;
  /// Whether the round can close without waiting for the remaining shares.
  virtual bool has_enough() const { return false; }
  /// Computes a little of what is still missing. False if there is nothing that it could.
  virtual bool compute_ahead() { return false; }
  /// Asks peers for what no share has brought. False if that cannot help.
  virtual bool ask_around() { return false; }
  virtual bool awaits_answers() const { return false; }
  /// w, with the node itself computing what is missing or wrong. Empty only for a protocol that
  /// never recomputes.
  virtual std::optional<Matrix> close() = 0;
};

/// For blocks that are split, and for all others, which have one height.
std::unique_ptr<Collector> make_split_collector(Context& context, OpenRound& round);
std::unique_ptr<Collector> make_redundant_collector(Context& context, OpenRound& round);

}  // namespace interpol
