#pragma once

#include "nodes/scenario/value.h"

namespace interpol {

/// What `interpol ctl` or the live page asks of a standing cluster.
struct Order {
  enum class Verb : uint8_t {
    kStatus,
    kEval,
    kStop,
    kKill,
    kRestart,
    kReplace,
    kPause,
    kResume,
    kBehave,
    kCheat,
    kPartition,
    kHeal
  };

  Verb verb = Verb::kStatus;
  NodeId node = 0;
  /// What follows the verb and any node.
  Names words;
  /// Whether to replace a node even if that may lose a table.
  bool is_forced = false;
};

constexpr size_t kLongestOrderBytes = size_t{4} << 20;

/// From a JSON list of words, such as ["cheat", "3", "delay", "delay_ms=5"]. Throws `InputError`.
Order parse_order(std::string_view text, size_t nodes);

}  // namespace interpol
