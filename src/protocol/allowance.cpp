#include "protocol/allowance.h"

#include <algorithm>

#include "support/invariant.h"

namespace interpol {
namespace {

// With nothing left, a node still waits this fraction longer than the majority took.
constexpr int kGraceDivisor = 8;
// A round is held up by whichever node is stalled, and not only by this one.
constexpr int kStallWeight = 4;
constexpr int kRoundsAveraged = 8;

Time nth_smallest(std::vector<Time>& times, size_t count) {
  const auto nth = times.begin() + static_cast<ptrdiff_t>(count - 1);
  std::ranges::nth_element(times, nth);
  return *nth;
}

}  // namespace

// Half a timeout, so that a node which spends it all still meets its peers' deadlines.
Allowance::Allowance(const Settings& settings)
    : settings_(settings), left_(settings.timeout / 2), guess_(settings.timeout / 32) {}

void Allowance::refill(Time amount) {
  left_ = std::clamp(left_ + amount, Time(), settings_.timeout / 2);
}

void Allowance::credit_stall(Time stall) { refill(kStallWeight * stall); }

void Allowance::begin_round(Time now) {
  began_ = now;
  sent_.reset();
  majority_at_.reset();
  prompt_arrivals_.clear();
  lags_.clear();
}

void Allowance::begin_waiting(Time now, double favours) {
  invariant(now >= began_, "time does not go backwards");
  sent_ = now;
  favours_ = std::chrono::duration_cast<Time>((now - began_) * favours);
}

void Allowance::hear_share(Time arrived, Time senders_lag) {
  // Nobody's word can take lag away.
  prompt_arrivals_.push_back(std::min(arrived - senders_lag, std::max(arrived, began_) - lag_));
  lags_.push_back(senders_lag);
}

void Allowance::note_majority(Time now) {
  if (!majority_at_) majority_at_ = now;
}

Time Allowance::deadline() const {
  const Time latest = sent_.value() + settings_.timeout;
  if (settings_.patience != Patience::kAdaptive || !majority_at_) return latest;
  const Time taken = *majority_at_ - began_;
  return std::min(latest, std::max(*majority_at_ + taken / kGraceDivisor,
                                   began_ + 2 * usual_.value_or(taken) + left_));
}

Time Allowance::earliest_lone_end() const {
  return std::min(sent_.value() + settings_.timeout, began_ + 2 * usual_.value_or(guess_));
}

void Allowance::end_round(Time now, size_t majority) {
  if (lags_.size() < majority) {
    is_adrift_ = true;
    guess_ -= guess_ / 16;
    return;
  }
  // Fewer than half cheat, so this is no later than the last honest share would have been.
  Time prompt_end = sent_.value() - lag_;
  if (majority > 0) prompt_end = std::max(prompt_end, nth_smallest(prompt_arrivals_, majority));
  if (std::exchange(is_adrift_, false) && majority > 0) {
    lag_ = std::max(lag_, nth_smallest(lags_, (lags_.size() + 1) / 2));
    return;
  }
  const Time prompt_length = prompt_end - (began_ - lag_) - favours_;
  const Time waited = now - prompt_end - lag_;
  invariant(waited >= Time() && prompt_length >= Time(), "lag only grows");
  lag_ += waited;
  refill(prompt_length - waited - favours_);
  usual_ = usual_ ? *usual_ + (prompt_length - *usual_) / kRoundsAveraged : prompt_length;
}

}  // namespace interpol
