#pragma once

#include <algorithm>
#include <memory>
#include <vector>
#include "support/bytes.h"

namespace interpol {

/// How a list of inputs is dealt to rounds: so many to each, or a number of its own.
class Batches {
 public:
  explicit Batches(size_t size = 1) : size_(size) {}
  explicit Batches(const std::vector<size_t>& sizes) : size_(std::ranges::max(sizes)) {
    std::vector<size_t> starts{0};
    for (const size_t size : sizes) starts.push_back(starts.back() + size);
    starts_ = std::make_shared<const std::vector<size_t>>(std::move(starts));
  }

  size_t largest() const { return size_; }
  size_t rounds(size_t inputs) const {
    return starts_ ? starts_->size() - 1 : divide_up(inputs, size_);
  }
  /// The first input of a round, or of the one after the last.
  size_t start(size_t round) const { return starts_ ? starts_->at(round) : round * size_; }

 private:
  size_t size_;
  std::shared_ptr<const std::vector<size_t>> starts_;
};

}  // namespace interpol
