#pragma once

#include <array>
#include <chrono>
#include <string_view>

#include "scheme/blocks.h"

namespace interpol {

/// Since the start of the run, on whichever clock the engine keeps.
using Time = std::chrono::nanoseconds;

constexpr size_t kMaxNodes = 4096;

/// A protocol is a choice on each of these points; one node runs them all.
struct Protocol {
  std::string_view name;
  Placement placement;
  /// Checks shares with private keys.
  bool keyed;
  /// Evicts on proof, and passes the proof on.
  bool evicts;
  /// Computes for itself what does not arrive.
  bool recomputes;
  /// The scenario chooses K.
  bool takes_data_blocks;
};

constexpr std::array<Protocol, 7> kProtocols{{
    {"evict", Placement::kSplit, true, true, true, false},
    {"recompute", Placement::kSplit, true, false, true, false},
    {"coded", Placement::kCoded, true, true, true, true},
    {"coded-unverified", Placement::kCoded, false, false, false, true},
    {"replicate", Placement::kRepeated, false, false, true, false},
    {"unchecked", Placement::kSplit, false, false, true, false},
    {"majority", Placement::kRepeated, false, false, true, true},
}};

enum class CheckMode { kCombined, kPerPeer };

enum class Patience : uint8_t {
  kAdaptive,  ///< Waits beyond what a majority needs only as far as an `Allowance` goes.
  kFixed,     ///< Waits until the timeout.
  kNone,      ///< Computes what is missing while it waits.
};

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

  size_t nodes() const { return blocks.nodes; }
  /// False if every node holds all of Δ.
  bool exchanges_shares() const {
    return blocks.placement != Placement::kRepeated || blocks.data_blocks > 1;
  }

  /// More than all the checks that cheaters can make honest nodes run in `rounds` rounds. A node
  /// runs fewer than 2n for each round, and over the whole run one
  /// for each peer that evidence convicts and one for each that presents false evidence.
  double most_checks(size_t rounds) const {
    const auto n = static_cast<double>(nodes());
    return n * 2 * n * static_cast<double>(rounds + 1);
  }
};

}  // namespace interpol
