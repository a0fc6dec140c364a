#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "workload/batches.h"

namespace interpol {

/// Which function each round evaluates, and where its inputs lie in one long row of elements.
class Schedule {
 public:
  /// `widths` has the size of each function's input, and `calls` a function for each round. With no
  /// calls, the functions take turns.
  Schedule(std::vector<size_t> widths, size_t inputs, Batches batches,
           std::vector<size_t> calls = {})
      : widths_(std::move(widths)),
        inputs_(inputs),
        batches_(std::move(batches)),
        calls_(std::move(calls)),
        largest_batches_(widths_.size(),
                         widths_.size() == 1 ? std::min(batches_.largest(), inputs) : 1) {
    for (size_t round = 0; widths_.size() > 1 && round < rounds(); ++round) {
      const size_t function = function_of(round);
      starts_.push_back(starts_.back() + batch(round) * widths_[function]);
      largest_batches_[function] = std::max(largest_batches_[function], batch(round));
    }
  }

  size_t functions() const { return widths_.size(); }
  size_t width(size_t function) const { return widths_[function]; }
  size_t largest_batch(size_t function) const { return largest_batches_[function]; }
  size_t rounds() const { return batches_.rounds(inputs_); }

  /// Takes any round.
  size_t function_of(size_t round) const {
    return calls_.empty() ? round % widths_.size() : calls_[round % calls_.size()];
  }
  size_t batch(size_t round) const { return first_input(round + 1) - first_input(round); }
  // These take the round after the last too.
  size_t first_input(size_t round) const { return std::min(batches_.start(round), inputs_); }
  size_t first_element(size_t round) const {
    return widths_.size() == 1 ? first_input(round) * widths_.front() : starts_.at(round);
  }

 private:
  std::vector<size_t> widths_;
  size_t inputs_;
  Batches batches_;
  std::vector<size_t> calls_;
  std::vector<size_t> largest_batches_;
  /// By round, where there are several functions.
  std::vector<size_t> starts_{0};
};

}  // namespace interpol
