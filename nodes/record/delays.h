#pragma once

#include "nodes/record/judgement.h"

// How long rounds took, and why. The report, `explain` and the live page all get it from here.
namespace interpol {

/// A round is slow if it takes so many times as long as is usual.
constexpr int kSlowFactor = 4;

/// What one node recorded of one round.
struct RoundAccount {
  Round round = 0;
  Time length{};
  size_t inputs = 1;
  std::optional<Holdup> holdup = std::nullopt;
  /// Those whose shares failed the check.
  NodeList failed = {};
  size_t recomputed_rows = 0;
  bool has_output = true;
};

/// Returns why the round took as long as it did, in a clause whose "it" is the node. `usual` has
/// the length and the inputs of a round that was not slow.
std::string tell_delay(const RoundAccount& account, const RoundAccount& usual);
/// Returns the same in a whole sentence, with the round, its length and `who` the node is.
std::string tell_round(const RoundAccount& account, const RoundAccount& usual,
                       std::string_view who);

/// How long one round took on one node.
struct RoundSpan {
  Time length;
  Round round;
  NodeId node;
};

/// The median and the longest of some spans.
struct Spread {
  Time median;
  RoundSpan longest;
};

/// The rounds that some nodes of a run finished.
class RoundTimes {
 public:
  /// `run` must outlive this.
  RoundTimes(const Run& run, NodeList nodes);

  /// Has one for each `step` rounds of which a node finished any.
  std::vector<Spread> spreads(size_t step = 1) const;
  /// The rounds that took some node four times as long as is usual, from the slowest down.
  std::vector<RoundSpan> slow_rounds() const;

  std::string cause_of(const RoundSpan& span) const;
  /// A sentence with the span's length and cause, and any partition that was in force.
  std::string tell(const RoundSpan& span) const;

 private:
  RoundAccount account_of(const RoundSpan& span) const;

  const Run& run_;
  NodeList nodes_;
  /// The round at the lower quartile, so that a long fault does not become what is usual.
  RoundAccount usual_;
};

}  // namespace interpol
