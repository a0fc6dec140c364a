#pragma once

#include <map>
#include "workload/feed.h"

namespace interpol {

/// Rounds that come one at a time, with no known end. If those of `planned` bring inputs, each of
/// these brings its own. If not, the planned rounds are only let through.
class LiveFeed final : public Feed {
 public:
  /// Late shares and evidence are judged for as long as their inputs are held.
  static constexpr size_t kMostRoundsHeld = 1024;

  /// `query_sizes` has the most inputs that a query may bring for each matrix. Inputs need a true
  /// digest only if they `are_compared`, as they are between verifiers.
  LiveFeed(const Field& field, std::unique_ptr<Feed> planned,
           const std::vector<size_t>& query_sizes, bool are_compared);

  /// For a node that judges nothing, and serves only the latest rounds.
  void hold_few_rounds() { most_bytes_ = 0; }

  /// Cheaters may ask about a round that is not held, and get the first planned round's answer.
  Matrix inputs(Round round) const override;
  Bytes announcement_of(Round round) const override {
    return held_.contains(round) ? held_.at(round).announcement : planned_->announcement_of(0);
  }
  size_t matrix_of(Round round) const override {
    const auto found = held_.find(round);
    return found != held_.end() ? found->second.matrix : planned_->matrix_of(0);
  }
  size_t batch(Round round) const override {
    return held_.contains(round) ? held_.at(round).batch : planned_->batch(0);
  }
  /// Inputs that are not whole, or a round that is not new, are ignored.
  void add(Round round, ByteSpan announcement) override;
  void close(Round count) override;
  std::optional<Digest> inputs_digest(Round round) const override {
    return held_.contains(round) ? std::optional(held_.at(round).digest) : std::nullopt;
  }
  void forget_old_rounds() override;
  Round rounds_kept() const override;
  bool has_forgotten(Round round) const override {
    return takes_inputs() && !held_.contains(round);
  }
  Round first_held_from(Round round) const override;

 private:
  struct Held {
    size_t matrix = 0;
    size_t batch = 0;
    Bytes announcement;
    Digest digest{};
  };

  size_t heading_bytes() const { return has_many_matrices() ? sizeof(uint32_t) : 0; }
  bool takes_inputs() const { return !outline_.inputs.empty(); }

  const Field& field_;
  std::unique_ptr<Feed> planned_;
  bool are_compared_;
  /// All are before `rounds()`, and their announcements take `held_bytes_`.
  std::map<Round, Held> held_;
  size_t held_bytes_ = 0;
  /// The last few rounds are held even past this.
  size_t most_bytes_ = size_t{32} << 20;
};

}  // namespace interpol
