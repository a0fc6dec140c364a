#pragma once

#include "workload/table.h"

namespace interpol {

/// All that the protocol knows of what it computes: a feed of rounds, and either some matrices or a
/// table. Each node has its own.
struct Job {
  std::unique_ptr<Feed> feed;
  std::vector<std::unique_ptr<Delta>> matrices = {};
  std::unique_ptr<Table> table = nullptr;

  Delta& delta_of(Round round) const { return *matrices.at(feed->matrix_of(round)); }
  const Store& store_of(Round round) const {
    return table ? static_cast<Store&>(*table) : delta_of(round);
  }
  /// How many multiplications a round takes alone. All of a table's rounds count as equal.
  double size_of(Round round) const {
    const Store& store = store_of(round);
    return static_cast<double>(store.products(store.rows(round)) * store.batch(round));
  }
  /// The most that `size`, such as `Store::cols`, is for any round.
  size_t most(size_t (Store::*size)() const) const {
    size_t found = (store_of(0).*size)();
    for (const auto& delta : matrices) found = std::max(found, (*delta.*size)());
    return found;
  }
  /// The most that `size` is for a store and the largest batch of its rounds.
  template <class Size>
  auto largest(const Size& size) const {
    auto found = size(store_of(0), feed->largest_batch(feed->matrix_of(0)));
    for (size_t i = 0; i < matrices.size(); ++i)
      found = std::max(found, size(*matrices[i], feed->largest_batch(i)));
    return found;
  }

  /// A job whose table or inputs change keeps those of a bounded number of rounds. Nothing more is
  /// asked about an older one, and shares and evidence from it are no offence.
  bool has_forgotten(Round round) const {
    return feed->has_forgotten(round) || (table && table->has_forgotten(round));
  }
  /// How many rounds late a share is still judged. It is half of what is kept, so that the proof
  /// against it has time to reach everyone.
  Round share_window() const {
    return std::min(feed->rounds_kept(), table ? Table::kRoundsKept : UINT32_MAX) / 2;
  }
};

}  // namespace interpol
