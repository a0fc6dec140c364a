#include "workload/live_feed.h"
#include "support/invariant.h"

namespace interpol {
namespace {

constexpr size_t kLeastRoundsHeld = 8;

Feed::Outline opened(Feed::Outline outline, const std::vector<size_t>& query_sizes) {
  outline.rounds = 0;
  outline.is_open_ended = true;
  for (size_t i = 0; i < outline.inputs.size(); ++i)
    outline.inputs[i].largest_batch = std::max(outline.inputs[i].largest_batch, query_sizes.at(i));
  return outline;
}

}  // namespace

LiveFeed::LiveFeed(const Field& field, std::unique_ptr<Feed> planned,
                   const std::vector<size_t>& query_sizes, bool are_compared)
    : Feed(opened(planned->outline(), query_sizes)),
      field_(field),
      planned_(std::move(planned)),
      are_compared_(are_compared) {}

void LiveFeed::add(Round round, ByteSpan announcement) {
  if (!is_open_ended() || round < rounds() ||
      round >= (takes_inputs() ? UINT32_MAX - 1 : planned_->rounds()))
    return;
  if (takes_inputs()) {
    const size_t heading = heading_bytes();
    if (announcement.size() < heading) return;
    const size_t matrix = heading > 0 ? load_unaligned<uint32_t>(announcement.data()) : 0;
    if (matrix >= outline_.inputs.size()) return;
    const size_t count =
        count_packed_rows(field_, announcement.subspan(heading), outline_.inputs[matrix].width);
    if (count == 0 || count > largest_batch(matrix)) return;
    invariant(!held_.contains(round), "a round's inputs never change");
    held_[round] = {matrix, count, owned(announcement),
                    are_compared_ ? Hasher("inputs").add(announcement).finish() : Digest()};
    held_bytes_ += announcement.size();
  }
  outline_.rounds = round + 1;
}

Matrix LiveFeed::inputs(Round round) const {
  const auto found = held_.find(round);
  if (found == held_.end()) return planned_->inputs(0);
  const Held& held = found->second;
  return unpack_elements(field_, std::span(held.announcement).subspan(heading_bytes()),
                         outline_.inputs[held.matrix].width);
}

void LiveFeed::close(Round count) {
  if (!std::exchange(outline_.is_open_ended, false)) return;
  outline_.rounds =
      std::max(rounds(), takes_inputs() ? count : std::min(count, planned_->rounds()));
}

void LiveFeed::forget_old_rounds() {
  while (held_.size() > kMostRoundsHeld ||
         (held_bytes_ > most_bytes_ && held_.size() > kLeastRoundsHeld))
    held_bytes_ -= held_.extract(held_.begin()).mapped().announcement.size();
  invariant(held_.empty() ? held_bytes_ == 0 : held_.rbegin()->first < rounds(),
            "only rounds that have come are held");
}

Round LiveFeed::rounds_kept() const {
  if (held_.empty()) return UINT32_MAX;
  return static_cast<Round>(
      std::clamp(most_bytes_ * held_.size() / held_bytes_, kLeastRoundsHeld, kMostRoundsHeld));
}

Round LiveFeed::first_held_from(Round round) const {
  if (!takes_inputs()) return round;
  const auto found = held_.lower_bound(round);
  return found == held_.end() ? rounds() : found->first;
}

}  // namespace interpol
