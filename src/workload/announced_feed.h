#pragma once

#include <map>

#include "workload/table.h"

namespace interpol {

/// A table's rounds as a front announces them, with no known end. The feed keeps the latest
/// announcements, so that the front can repeat one for a node that has missed it.
class AnnouncedFeed final : public Feed {
 public:
  /// A node that is further behind can no longer be answered by its peers either.
  static constexpr Round kRoundsKept = Table::kRoundsKept + Table::kMostLead;

  AnnouncedFeed(const Feed& planned, size_t longest_announcement)
      : Feed({0, planned.largest_batch(), {}, true, true, longest_announcement}) {}

  /// An empty announcement says only that the round exists. A round's first announcement stands.
  void add(Round round, ByteSpan announcement) override {
    if (round == UINT32_MAX || (!is_open_ended() && round >= rounds())) return;
    outline_.rounds = std::max(rounds(), round + 1);
    if (!announcement.empty()) held_.try_emplace(round, announcement.begin(), announcement.end());
    held_.erase(held_.begin(), held_.lower_bound(rounds() - std::min(rounds(), kRoundsKept)));
  }
  void close(Round count) override {
    if (std::exchange(outline_.is_open_ended, false)) outline_.rounds = std::max(rounds(), count);
  }
  Bytes announcement_of(Round round) const override { return held_.at(round); }
  bool lacks(Round round) const override { return !held_.contains(round); }

 private:
  /// Only of the last `kRoundsKept` rounds.
  std::map<Round, Bytes> held_;
};

}  // namespace interpol
