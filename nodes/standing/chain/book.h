#pragma once

#include <set>

#include "ledger/evm/window.h"
#include "nodes/engines/disk_storage.h"

namespace interpol {

/// Which valid blocks the front has been told to call the head, safe and finalized. The last two
/// are zeros until they are named.
struct ForkChoice {
  evm::Hash head{};
  evm::Hash safe{};
  evm::Hash finalized{};
  uint64_t head_number = 0;
  /// How many rounds had ended when this was chosen.
  uint64_t round = 0;
};

/// What a live ledger's front keeps on disk beside its table: the latest announcements, the bodies
/// of the recent blocks, and the fork choice. An announcement is on disk before any node gets it.
/// Otherwise a front that resumes could give a round a second block, and split the nodes' states.
class Book {
 public:
  /// This process must have no other threads. Throws `InputError` if the book is damaged.
  explicit Book(const Path& run_folder);

  /// How many rounds have been announced.
  Round rounds() const { return rounds_; }
  /// Empty for a round that is no longer kept.
  ByteSpan announcement(Round round) const;
  ByteSpan body(const evm::Hash& block) const;
  const ForkChoice& choice() const { return choice_; }

  /// Adds the next round, with any block that it judges. Throws `EnvironmentError`, and adds no
  /// round, if the disk refuses.
  void add_round(ByteSpan announcement, const evm::Hash& block, ByteSpan body);
  /// Drops the bodies of the blocks that are no longer kept. No round may be open.
  void follow(const evm::Moment& moment);
  /// The choice outlasts a kill at once, and a power cut from the next round on.
  void choose(const ForkChoice& choice);

 private:
  Path choice_path_;
  Descriptor choice_file_;
  std::string failure_;
  DiskStorage storage_;
  Round rounds_ = 0;
  ForkChoice choice_;
  /// Those that the storage has.
  std::set<evm::Hash> bodies_;
};

}  // namespace interpol
