#pragma once

#include <deque>

#include "protocol/verifying/collector.h"

namespace interpol {

/// Checks shares that come after their round has finished. They are of no use by then, but a wrong
/// one is an offence, and being late must not be a way to make a node work.
class LateShares {
 public:
  /// With no `keys`, it checks nothing. The node's memory for this is shared by so many `matrices`.
  LateShares(const Settings& settings, const Field& field, const Delta& delta, StoredRows& stored,
             Keyring* keys, size_t matrices)
      : blocks_(settings.blocks),
        field_(field),
        delta_(delta),
        stored_(stored),
        keys_(keys),
        matrices_(matrices),
        spare_rounds_(kRoundsPerCheck * settings.nodes()) {}

  /// Called for each round that finishes. Keeps what the shares that have yet to come will need.
  void remember(Served& served, std::optional<Matrix> w, bool any_to_come);

  /// Null if it is not kept.
  const Matrix* product_of(Round round) const {
    const Past* past = find(round);
    return past != nullptr ? &past->w : nullptr;
  }

  /// Whether the signed part of `claim` passes. Empty if it was not checked.
  std::optional<bool> check(const Claim& claim);

 private:
  /// Of a split Δ, a share whose w is forgotten takes a key, so only one in this many rounds does.
  static constexpr size_t kRoundsPerCheck = 4;

  struct Past {
    Round round = 0;
    Matrix w;
    /// Of a coded Δ only.
    Matrix z;

    size_t bytes() const { return w.bytes().size() + z.bytes().size(); }
  };

  const Past* find(Round round) const;
  bool matches(const Claim& claim, ConstView w);

  const Blocks& blocks_;
  const Field& field_;
  const Delta& delta_;
  StoredRows& stored_;
  Keyring* keys_;
  size_t matrices_;
  /// A bounded number of rounds, which together take `bytes_`.
  std::deque<Past> past_;
  size_t bytes_ = 0;
  size_t spare_rounds_;
};

}  // namespace interpol
