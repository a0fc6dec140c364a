#pragma once

#include "nodes/scenario/plan.h"

namespace interpol {

/// How many of a standing cluster's rounds are recorded in full, so that its folder stops growing.
/// A node sees no more inputs than the front does, so it records at least the rounds that the front
/// does.
class RecordBudget {
 public:
  explicit RecordBudget(const Plan& plan)
      : numbers_per_input_((plan.data->shape ? plan.data->shape->form.input_width() : 0) +
                           plan.settings.nodes() * (plan.data->output_width + kOverhead)) {}

  void spend(size_t inputs) { numbers_ += inputs * numbers_per_input_; }
  bool covers(uint64_t round) const { return round < kMostRounds && numbers_ <= kMostNumbers; }

 private:
  static constexpr uint64_t kMostRounds = 10'000;
  static constexpr uint64_t kMostNumbers = uint64_t{4} << 20;
  static constexpr size_t kOverhead = 4;

  uint64_t numbers_per_input_;
  uint64_t numbers_ = 0;
};

}  // namespace interpol
