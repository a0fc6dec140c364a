#pragma once

#include <deque>

#include "evm/library.h"
#include "workload/table.h"

namespace interpol::evm {

/// A table between two rounds, apart from its buckets and its upper nodes. It never changes.
struct Moment {
  /// Null unless the block is a recent valid one.
  const Kept* find(const Hash& hash) const {
    const auto found = std::ranges::lower_bound(kept, hash, {}, &Kept::hash);
    return found != kept.end() && found->hash == hash ? &*found : nullptr;
  }
  /// Returns the block with that number among `last` and its ancestors, or null if none is kept.
  const Kept* ancestor(const Hash& last, uint64_t number) const {
    const Kept* block = find(last);
    while (block != nullptr && block->number > number) block = find(block->parent);
    return block != nullptr && block->number == number ? block : nullptr;
  }
  bool leads_to(const Hash& first, const Hash& last) const {
    const Kept* block = find(first);
    return block != nullptr && ancestor(last, block->number) == block;
  }
  /// Returns the last block that leads to both, or null if none is kept.
  const Kept* fork_of(const Hash& one, const Hash& other) const {
    const Kept* first = find(one);
    const Kept* second = find(other);
    while (first != nullptr && second != nullptr && first != second) {
      const Kept*& later = first->number > second->number ? first : second;
      later = find(later->parent);
    }
    return first == second ? first : nullptr;
  }
  /// Whether a block can be a parent or become the head. src/evm/src/branches.rs has the limit too.
  bool can_branch_from(const Hash& block) const {
    constexpr uint64_t kDeepestFork = 64;
    const Kept* fork = fork_of(block, tip);
    return fork != nullptr && fork->number + kDeepestFork >= find(tip)->number;
  }

  /// The next round.
  Round round = 0;
  size_t buckets = 0;
  /// See `Validator::memory`.
  Bytes memory;
  /// In the order of their hashes.
  std::vector<Kept> kept;
  /// The block whose state the table has.
  Hash tip{};
  /// Of the round before. There is a report, as `Validator::describe` has it, only on a fault.
  std::string decision;
  std::string report;
};

/// Lets a front read its table as it was at a recent moment, while the rounds go on.
class Window {
 public:
  /// Null until a round has ended, or the table has been loaded.
  std::shared_ptr<const Moment> latest;

  /// The open round is about to change an upper node, which has had that value so far.
  void remember(Round round, const Storage::Key& key, ByteSpan value) {
    if (earlier_.empty() || earlier_.back().first != round) earlier_.push_back({round, {}});
    earlier_.back().second.try_emplace(key, value.begin(), value.end());
    while (earlier_.front().first + Table::kRoundsKept < round) earlier_.pop_front();
  }

  /// Returns an upper node as it was before a round that the table has not forgotten.
  Bytes upper_node(const Storage& storage, Round round, const Storage::Key& key) const {
    for (const auto& [changed_in, values] : earlier_) {
      if (changed_in >= round && values.contains(key)) return values.at(key);
    }
    return owned(storage.get(key));
  }

 private:
  /// For each recent round, the values before it of the upper nodes that it changed.
  std::deque<std::pair<Round, std::unordered_map<Storage::Key, Bytes>>> earlier_;
};

}  // namespace interpol::evm
