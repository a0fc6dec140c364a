#pragma once

#include <deque>

#include "protocol/context.h"

namespace interpol {

/// Checks shares that come after their round has finished. They are of no use by then, but a wrong
/// one is an offence, and being late must not be a way to make a node work.
class LateShares {
 public:
  explicit LateShares(Context& context)
      : context_(context), spare_rounds_(kRoundsPerCheck * context.settings.nodes()) {}

  /// Called for each round that finishes. Keeps what the shares that have yet to come will need.
  void remember(OpenRound& round, std::optional<Matrix> w, bool any_to_come);

  /// Whether the signed part of `claim` passes. Empty if it was not checked.
  std::optional<bool> check(const Claim& claim);

 private:
  /// Of a split Δ, a share whose w is forgotten takes a key, so only one in this many rounds does.
  static constexpr size_t kRoundsPerCheck = 4;

  struct Past {
    Round round = 0;
    /// Of a split Δ, w; of a coded one, z.
    Matrix kept;
  };

  bool is_split() const { return context_.settings.blocks.is_split(); }
  bool matches(const Claim& claim, ConstView w);

  Context& context_;
  std::deque<Past> past_;
  size_t bytes_ = 0;
  size_t spare_rounds_;
};

}  // namespace interpol
