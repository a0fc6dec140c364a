#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

/// How many of a standing cluster's rounds are recorded in full, so that its folder stops growing.
/// A node sees no more inputs than the front does, so it records at least the rounds that the front
/// does.
class RecordBudget {
 public:
  static constexpr uint64_t kMostRounds = 10'000;

  explicit RecordBudget(const Plan& plan)
      : plan_(plan), most_numbers_(plan.scenario.keys().get("record").count()) {}

  void spend(size_t function, size_t inputs) {
    if (inputs == 0) return;
    const Form& form = plan_.data->offers.at(function).shape.form;
    numbers_ +=
        inputs * (form.input_width() + plan_.settings.nodes() * (form.output_width() + kOverhead));
  }

  /// The first always is, since a replay needs one.
  bool covers(uint64_t round) const {
    return round == 0 || (round < kMostRounds && numbers_ <= most_numbers_);
  }

  /// A node's log stops growing then, apart from evictions and arrivals, which are few.
  bool is_log_full(uint64_t round, uint64_t log_bytes) const {
    return !covers(round) || log_bytes > kMostLogBytes;
  }

 private:
  static constexpr uint64_t kMostLogBytes = uint64_t{64} << 20;
  static constexpr size_t kOverhead = 4;

  const Plan& plan_;
  uint64_t most_numbers_;
  uint64_t numbers_ = 0;
};

}  // namespace interpol
