#pragma once

#include <cstdint>

namespace interpol {

/// Running totals of what takes a node time beside its multiplications and its messages.
struct Operations {
  /// Of rows that were not in memory.
  uint64_t bytes_read = 0;
  /// Multiplications that were reduced one by one, as powers are.
  uint64_t scalings = 0;
  uint64_t transactions = 0;
  /// Of senders, from their signatures.
  uint64_t recoveries = 0;
  /// Sealing m accounts into a segment takes about m·log²m of these.
  uint64_t sealing_steps = 0;
  /// Of a table, checked or updated.
  uint64_t columns = 0;
  /// Of transactions that the EVM ran, as often as it ran them.
  uint64_t gas = 0;
  /// Of a trie, hashed. Made-up leaves count too.
  uint64_t leaves = 0;
};

/// Running totals of what a table's node has needed from its peers.
struct Intake {
  uint64_t exchanges = 0;
  /// Of every message of columns, needed or not.
  uint64_t state_bytes = 0;
  uint64_t code_bytes = 0;
  /// Of what it was sent only because it arrived late: the state, or the blocks that it missed.
  uint64_t join_bytes = 0;
};

/// Running totals of what takes a node time, and what it holds now. Each part adds its own.
struct Work {
  uint64_t multiplications = 0;
  uint64_t signatures = 0;
  uint64_t verifications = 0;
  uint64_t block_bytes = 0;
  uint64_t key_bytes = 0;
  /// What the node must keep on disk because no other source has it.
  uint64_t archive_bytes = 0;
  Operations operations = {};
  Intake intake = {};
  /// CPU time that another process has spent on the node's behalf.
  double helper_seconds = 0;
};

}  // namespace interpol
