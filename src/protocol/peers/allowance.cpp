#include "protocol/peers/allowance.h"

#include <algorithm>
#include <utility>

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
    : settings_(settings),
      left_(settings.timeout / 2),
      guess_(settings.timeout / 32),
      told_lags_(settings.nodes()) {}

void Allowance::refill(Time amount) {
  left_ = std::clamp(left_ + amount, Time(), settings_.timeout / 2);
}

void Allowance::credit_stall(Time stall) { refill(kStallWeight * stall); }

void Allowance::begin_round(Time now) {
  invariant(left_ >= Time() && left_ <= settings_.timeout / 2 && lag_ >= Time(),
            "the allowance and the lag are in range");
  began_ = now;
  sent_.reset();
  majority_at_.reset();
  prompt_arrivals_.clear();
}

void Allowance::end_serving(Time now, double favours) {
  invariant(now >= began_, "time does not go backwards");
  favours_ = std::chrono::duration_cast<Time>((now - began_) * favours);
}

void Allowance::hear_share(Time arrived, Time senders_lag) {
  prompt_arrivals_.push_back(arrived - senders_lag);
}

void Allowance::note_majority(Time now) {
  if (!majority_at_) majority_at_ = now;
}

// Cheaters that are early can be half of the peers, and would make a round seem to take no time.
Time Allowance::least_round() const { return sent_.value() - began_ - favours_ + settings_.delay; }

// One round may spend only half of what is left, so that a silent peer leaves enough for the small
// delays among honest ones.
Time Allowance::deadline(Lead lead) const {
  const Time latest = sent_.value() + settings_.timeout;
  if (majority_at_ && lead == Lead::kMajority) return *majority_at_;
  if (settings_.patience != Patience::kAdaptive || !majority_at_) return latest;
  const Time taken = *majority_at_ - began_;
  const Time twice_usual = 2 * std::max(usual_.value_or(taken), least_round());
  if (lead == Lead::kSomeMember)
    return std::min(latest, began_ + twice_usual + std::min(twice_usual, left_ / 2));
  return std::min(
      latest, std::max(*majority_at_ + taken / kGraceDivisor, began_ + twice_usual + left_ / 2));
}

Time Allowance::earliest_lone_end() const {
  return std::min(sent_.value() + settings_.timeout,
                  began_ + 2 * std::max(usual_.value_or(guess_), least_round()));
}

Time Allowance::slow_end() const {
  return std::min(sent_.value() + settings_.timeout,
                  began_ + 5 * std::max(unslowed_, least_round()) / 2);
}

// If so many peers make a majority without this node, one of them is honest.
Time Allowance::lag_told_by(size_t peers) const {
  std::vector<Time> lags = told_lags_;
  return nth_smallest(lags, lags.size() + 1 - std::min(peers, lags.size()));
}

void Allowance::end_round(Time now, size_t peers) {
  const size_t majority = (peers + 1) / 2;
  // A share that has not come counts as early, so that cheaters cannot fill its place with a late
  // one.
  const size_t missing = peers - std::min(peers, prompt_arrivals_.size());
  if (prompt_arrivals_.size() < majority) return drift();
  const Time common_lag = lag_told_by(majority + 1);
  if (std::exchange(is_adrift_, false)) {
    lag_ = common_lag;
    return;
  }
  // Fewer than half cheat, so this is no later than some honest share would have been.
  Time prompt_end = std::min(now, sent_.value() - lag_ + settings_.delay);
  if (majority > 0)
    prompt_end = std::max(prompt_end,
                          nth_smallest(prompt_arrivals_, std::max<size_t>(1, majority - missing)));
  const Time length = now - began_;
  const Time prompt_length = std::min(prompt_end - (began_ - lag_) - favours_, 2 * length);
  invariant(prompt_length >= Time() && prompt_end <= now, "a round without lag fits in real time");
  refill(2 * prompt_length - length);
  usual_ = usual_ ? *usual_ + (prompt_length - *usual_) / kRoundsAveraged : prompt_length;
  lag_ = now - prompt_end;
  // Much lag that the others have and this node lacks is paid at once, or it would be paid for
  // ever.
  if (common_lag - lag_ > kRoundsAveraged * length)
    refill(std::exchange(lag_, common_lag) - common_lag);
}

void Allowance::drift() {
  is_adrift_ = true;
  guess_ -= guess_ / 16;
}

}  // namespace interpol
