#pragma once

#include "nodes/record/stories.h"

namespace interpol {

/// How long one round took on one node.
struct RoundSpan {
  Time length;
  Round round;
  NodeId node;

  /// What that node's record says of why.
  std::string cause(const Run& run) const {
    const RoundRecord& record = run.nodes[node].rounds[round];
    return tell_delay(record.verdicts, run.nodes[node].peers, record.recomputed_rows,
                      record.awaited);
  }
};

/// The median and the longest of some spans.
struct Spread {
  Time median;
  RoundSpan longest;
};

/// Over `nodes`, for each `step` rounds of which one of them finished any.
inline std::vector<Spread> round_spreads(const Run& run, const NodeList& nodes, size_t step = 1) {
  const size_t rounds = run.facts.dimensions.rounds;
  std::vector<Spread> spreads;
  for (size_t first = 0; first < rounds; first += step) {
    std::vector<RoundSpan> spans;
    for (const NodeId node : nodes) {
      for (auto round = static_cast<Round>(first); round < std::min(first + step, rounds);
           ++round) {
        const RoundRecord& record = run.nodes[node].rounds[round];
        if (record.started && record.finished)
          spans.push_back({*record.finished - *record.started, round, node});
      }
    }
    if (spans.empty()) continue;
    const RoundSpan longest = std::ranges::max(spans, {}, &RoundSpan::length);
    const auto middle = spans.begin() + std::ssize(spans) / 2;
    std::ranges::nth_element(spans, middle, {}, &RoundSpan::length);
    spreads.push_back({middle->length, longest});
  }
  return spreads;
}

}  // namespace interpol
