#pragma once

#include "workload/workload.h"

namespace interpol {

/// Matrix times vector: Δ is the matrix, z the input and w the output.
class MatrixWorkload final : public Workload {
 public:
  MatrixWorkload(size_t rows, size_t cols) : rows_(rows), cols_(cols) {}

  size_t rows() const override { return rows_; }
  size_t cols() const override { return cols_; }
  Span locate(size_t row) const override { return {row * cols_, cols_}; }
  Matrix expand(const Field& /*field*/, ConstView inputs) const override { return Matrix(inputs); }
  std::optional<Matrix> weights(const Field& /*field*/, ConstView /*inputs*/) const override {
    return std::nullopt;
  }

 private:
  size_t rows_;
  size_t cols_;
};

}  // namespace interpol
