#pragma once

#include "workload/workload.h"

namespace interpol {

/// A polynomial in any number of variables. Those before a pivot run along the columns of Δ and
/// those after it along the rows. The pivot's own exponent is split between the two as a + width ·
/// b, so the sides can be balanced whatever the degrees. With one variable, that variable is the
/// pivot.
class PolynomialWorkload final : public Workload {
 public:
  PolynomialWorkload(std::vector<uint64_t> extents, size_t wanted_rows);

  size_t rows() const override { return pivot_height_ * outer_; }
  size_t cols() const override { return pivot_width_ * inner_; }
  Span locate(size_t row) const override;
  Matrix expand(const Field& field, ConstView inputs) const override;
  std::optional<Matrix> weights(const Field& field, ConstView inputs) const override;
  Matrix decode(const Field& field, ConstView inputs, ConstView w) const override;

 private:
  std::vector<uint64_t> extents_;
  size_t pivot_;
  /// How many monomials the variables before and after the pivot have.
  size_t inner_ = 1;
  size_t outer_ = 1;
  size_t pivot_height_ = 1;
  size_t pivot_width_ = 1;
};

}  // namespace interpol
