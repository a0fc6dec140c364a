#include "workload/live_feed.h"
#include "support/invariant.h"

namespace interpol {
namespace {

constexpr size_t kMostRoundsHeld = 1024;
constexpr size_t kLeastRoundsHeld = 8;
constexpr size_t kMostBytesHeld = size_t{32} << 20;

}  // namespace

LiveJob::LiveJob(const Field& field, std::unique_ptr<Job> inner, size_t largest_batch)
    : field_(field), inner_(std::move(inner)), largest_batch_(largest_batch) {}

void LiveJob::feed(Round round, ByteSpan inputs) {
  if (is_closed_ || round < rounds_ ||
      round >= (takes_inputs() ? UINT32_MAX - 1 : inner_->rounds()))
    return;
  if (takes_inputs()) {
    const size_t input_bytes = inner_->input_width() * field_.element_bytes();
    const ConstView rows{inputs.data(), inputs.size() / input_bytes, inner_->input_width(),
                         field_.element_bytes(), input_bytes};
    if (rows.rows == 0 || rows.rows > largest_batch_ || inputs.size() % input_bytes != 0 ||
        !field_.is_canonical(rows))
      return;
    held_[round] = {inner_->with_inputs(rows), Hasher("inputs").add(inputs).finish(),
                    inputs.size()};
    held_bytes_ += inputs.size();
  }
  rounds_ = round + 1;
}

void LiveJob::close(Round rounds) {
  if (std::exchange(is_closed_, true)) return;
  rounds_ = std::max(rounds_, takes_inputs() ? rounds : std::min(rounds, inner_->rounds()));
}

void LiveJob::forget_old_rounds() {
  while (held_.size() > kMostRoundsHeld ||
         (held_bytes_ > kMostBytesHeld && held_.size() > kLeastRoundsHeld))
    held_bytes_ -= held_.extract(held_.begin()).mapped().bytes;
}

std::optional<Digest> LiveJob::inputs_digest(Round round) const {
  const auto found = held_.find(round);
  return found == held_.end() ? std::nullopt : std::optional(found->second.digest);
}

Round LiveJob::first_held_from(Round round) const {
  if (!takes_inputs()) return round;
  const auto found = held_.lower_bound(round);
  return found == held_.end() ? rounds_ : found->first;
}

Job& LiveJob::job_of(Round round) const {
  const auto found = held_.find(round);
  return found == held_.end() ? *inner_ : *found->second.job;
}

Outputs LiveJob::finish(const Field& field, Round round, ConstView w) {
  invariant(!has_forgotten(round), "a node outputs only for inputs that it was given");
  if (on_product) on_product(w);
  return job_of(round).finish(field, within(round), w);
}

}  // namespace interpol
