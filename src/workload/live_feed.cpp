#include "workload/live_feed.h"
#include "support/invariant.h"

namespace interpol {
namespace {

constexpr size_t kLeastRoundsHeld = 8;
constexpr size_t kMostBytesHeld = size_t{32} << 20;

}  // namespace

LiveFeed::LiveFeed(const Field& field, std::unique_ptr<Feed> planned, size_t largest_batch)
    : Feed({0, largest_batch, planned->outline().input_width, planned->is_ordered(), true}),
      field_(field),
      planned_(std::move(planned)) {}

void LiveFeed::add(Round round, ByteSpan inputs) {
  if (!is_open_ended() || round < rounds() ||
      round >= (takes_inputs() ? UINT32_MAX - 1 : planned_->rounds()))
    return;
  if (takes_inputs()) {
    const size_t input_bytes = outline_.input_width * field_.element_bytes();
    const ConstView rows{inputs.data(), inputs.size() / input_bytes, outline_.input_width,
                         field_.element_bytes(), input_bytes};
    if (rows.rows == 0 || rows.rows > largest_batch() || inputs.size() % input_bytes != 0 ||
        !field_.is_canonical(rows))
      return;
    invariant(!held_.contains(round), "a round's inputs never change");
    held_[round] = {Matrix(rows), Hasher("inputs").add(inputs).finish()};
    held_bytes_ += inputs.size();
  }
  outline_.rounds = round + 1;
}

void LiveFeed::close(Round count) {
  if (!std::exchange(outline_.is_open_ended, false)) return;
  outline_.rounds =
      std::max(rounds(), takes_inputs() ? count : std::min(count, planned_->rounds()));
}

void LiveFeed::forget_old_rounds() {
  while (held_.size() > kMostRoundsHeld ||
         (held_bytes_ > kMostBytesHeld && held_.size() > kLeastRoundsHeld))
    held_bytes_ -= held_.extract(held_.begin()).mapped().inputs.bytes().size();
  invariant(held_.empty() ? held_bytes_ == 0 : held_.rbegin()->first < rounds(),
            "only rounds that have come are held");
}

Round LiveFeed::rounds_kept() const {
  if (held_.empty()) return UINT32_MAX;
  return static_cast<Round>(
      std::clamp(kMostBytesHeld * held_.size() / held_bytes_, kLeastRoundsHeld, kMostRoundsHeld));
}

Round LiveFeed::first_held_from(Round round) const {
  if (!takes_inputs()) return round;
  const auto found = held_.lower_bound(round);
  return found == held_.end() ? rounds() : found->first;
}

}  // namespace interpol
