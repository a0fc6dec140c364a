#pragma once

#include "protocol/wire/messages.h"

namespace interpol {

/// How many of its columns a node will send one peer on request. Without it, a cheater could fetch
/// the whole shard in every round.
class Budget {
 public:
  Budget(const Table& table, const Blocks& blocks)
      : nodes_(blocks.nodes),
        most_in_round_(table.most_columns()),
        most_for_repair_(repair_columns(table, blocks)),
        for_repair_(most_for_repair_) {}

  /// An honest peer repairs about one stripe in K, and may have to ask again.
  static size_t repair_columns(const Table& table, const Blocks& blocks) {
    return std::min(table.stripes(),
                    3 * table.stripes() / blocks.data_blocks + Table::kStripesRepairedAtOnce);
  }

  /// A peer may need all that a round touches, for as many rounds as are kept. Beyond that it gets
  /// one part in n, so that all peers together cost the node as much as its own shares do.
  void pass_round(size_t touched) {
    ++rounds_;
    pass_exchange(touched);
    for_repair_ = std::min(for_repair_ + 1, most_for_repair_);
  }
  void pass_exchange(size_t touched) {
    earn(rounds_ <= Table::kRoundsKept ? touched : divide_up(touched, nodes_));
  }
  /// For stripes that the node had to decode itself, and so its peers may have to.
  void earn(size_t columns) {
    for_rounds_ = std::min(for_rounds_ + columns, Table::kRoundsKept * most_in_round_);
  }
  /// The operator has announced the peer, which may have to catch up.
  void welcome() { for_rounds_ = Table::kRoundsKept * most_in_round_; }
  /// The node has seen for itself that there is something new to repair.
  void note_loss(const Table& table, const Blocks& blocks) {
    for_repair_ = most_for_repair_ = repair_columns(table, blocks);
  }

  /// A peer that has waited for `patience` is always served, or a table could stop for good.
  bool spend_on_round(size_t columns, Time now, Time patience) {
    if (now - last_served_ >= patience) for_rounds_ = std::max(for_rounds_, most_in_round_);
    if (columns > for_rounds_) return false;
    for_rounds_ -= columns;
    last_served_ = now;
    return true;
  }

  bool spend_on_repair(size_t columns) {
    if (columns > for_repair_) return false;
    for_repair_ -= columns;
    return true;
  }

 private:
  size_t nodes_;
  size_t rounds_ = 0;
  size_t most_in_round_;
  size_t most_for_repair_;
  size_t for_rounds_ = 0;
  size_t for_repair_;
  Time last_served_{};
};

}  // namespace interpol
