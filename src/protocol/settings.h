#pragma once

#include <array>
#include <chrono>
#include <string_view>

#include <algorithm>
#include "protocol/protocol.h"

namespace interpol {

/// Since the start of the run, on whichever clock the engine keeps.
using Time = std::chrono::nanoseconds;

constexpr size_t kMaxNodes = 4096;

enum class CheckMode { kCombined, kPerPeer };

/// The same for every node of a run.
struct Settings {
  Protocol protocol = kProtocols[0];
  Blocks blocks;
  CheckMode check = CheckMode::kCombined;
  size_t parities = 1;
  Patience patience = Patience::kAdaptive;
  Time timeout{};
  /// Trades time for memory where many nodes share one process: a node reads rows from its job when
  /// it needs them, instead of keeping a per-peer Γ or a full copy of Δ. Results, and the work that
  /// is counted, stay the same.
  bool frugal = false;
  /// How much of other nodes' rows a node may keep in memory.
  size_t most_borrowed_bytes = SIZE_MAX;

  /// Those that hold keys and output, the front among them. Empty for all.
  NodeList verifiers = {};
  /// The front is one more verifier, numbered after the nodes, that owns no rows.
  bool has_front = false;

  /// With the front.
  size_t nodes() const { return blocks.nodes + (has_front ? 1 : 0); }
  bool is_front(NodeId node) const { return node == blocks.nodes; }
  bool is_verifier(NodeId node) const {
    return verifiers.empty() || std::ranges::binary_search(verifiers, node);
  }
  /// Two workers have nothing to say to each other.
  bool are_linked(NodeId one, NodeId other) const {
    return one != other && (is_verifier(one) || is_verifier(other));
  }
  /// False if every node holds all of Δ.
  bool exchanges_shares() const { return !blocks.has_copies() || blocks.data_blocks > 1; }

  /// More than all the checks that cheaters can make honest nodes run in `rounds` rounds. A node
  /// runs fewer than 2n for each round, and over the whole run one
  /// for each peer that evidence convicts and one for each that presents false evidence.
  double most_checks(size_t rounds) const {
    const auto n = static_cast<double>(nodes());
    return n * 2 * n * static_cast<double>(rounds + 1);
  }
};

}  // namespace interpol
