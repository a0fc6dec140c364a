#pragma once

#include "nodes/engines/admission.h"
#include "nodes/record/state_folder.h"
#include "nodes/scenario/plan.h"

namespace interpol {

/// Who last had a seat of a live ledger. It is kept beside that node's table, so that the same node
/// can come back after the whole cluster has stopped.
struct KeptSeat {
  /// With a new identity.
  static KeptSeat first() {
    const Identity::Seed seed = draw_identity();
    return {seed, Identity(seed).public_key()};
  }
  /// The same node's next life. A scripted restart may have used the number between.
  KeptSeat next() const { return {seed, key, life + 2, generation}; }

  /// Throws `InputError` unless the folder has that seat, of the plan's scenario and data.
  static KeptSeat read(const Plan& plan, const Path& run_folder, NodeId seat);
  void write(const Plan& plan, const Path& run_folder, NodeId seat) const;

  /// Zeros for a node whose identity is in a file of the user's.
  Identity::Seed seed{};
  PublicKey key{};
  uint32_t life = 0;
  Generation generation = 0;
};

inline Path kept_table_path(const Path& run_folder, NodeId seat) {
  return state_folder(run_folder) / fmt::format("{}.table", seat);
}

}  // namespace interpol
