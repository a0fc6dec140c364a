#include "workload/polynomial_workload.h"

#include <algorithm>

namespace interpol {
namespace {

// Given the first `known` monomials of `out`, appends their products with x, x², … x^(extent − 1).
size_t extend_monomials(const Field& field, ConstView x, size_t extent, size_t known, View out) {
  if (known == 1) {
    field.powers(x, out.col_range(0, extent));
    return extent;
  }
  for (size_t power = 1; power < extent; ++power) {
    field.scale(x, out.col_range((power - 1) * known, known), out.col_range(power * known, known));
  }
  return known * extent;
}

Matrix raise(const Field& field, ConstView x, size_t exponent) {
  Matrix result = field.element(1);
  for (int bit = 63 - std::countl_zero(exponent); bit >= 0; --bit) {
    result = field.scaled(result, result);
    if ((exponent >> bit & 1) != 0) field.scale(x, result, result);
  }
  return result;
}

}  // namespace

PolynomialWorkload::PolynomialWorkload(std::vector<uint64_t> extents, size_t wanted_rows)
    : extents_(std::move(extents)), pivot_(extents_.size() - 1) {
  while (pivot_ > 0 && outer_ * extents_[pivot_] <= wanted_rows) outer_ *= extents_[pivot_--];
  for (size_t variable = 0; variable < pivot_; ++variable) inner_ *= extents_[variable];
  pivot_height_ = std::min<size_t>(divide_up(wanted_rows, outer_), extents_[pivot_]);
  pivot_width_ = divide_up(extents_[pivot_], pivot_height_);
}

Workload::Span PolynomialWorkload::locate(size_t row) const {
  const size_t extent = extents_[pivot_];
  const size_t exponent = std::min(row % pivot_height_ * pivot_width_, extent);
  return {(row / pivot_height_ * extent + exponent) * inner_,
          std::min(pivot_width_, extent - exponent) * inner_};
}

Matrix PolynomialWorkload::expand(const Field& field, ConstView inputs) const {
  Matrix z(inputs.rows, cols(), field.element_bytes(), Matrix::Content::kUnset);
  for (size_t input = 0; input < inputs.rows; ++input) {
    size_t known = 1;
    for (size_t variable = 0; variable <= pivot_; ++variable) {
      const size_t extent = variable == pivot_ ? pivot_width_ : extents_[variable];
      known = extend_monomials(field, inputs.at(input, variable), extent, known, z.row(input));
    }
  }
  return z;
}

// In one variable w is itself a polynomial, in x^cols. A long one is cut into runs, which need far
// fewer powers than u has.
Matrix PolynomialWorkload::decode(const Field& field, ConstView inputs, ConstView w) const {
  constexpr size_t kRun = 256;
  if (extents_.size() > 1 || rows() < 8 * kRun) return Workload::decode(field, inputs, w);
  const size_t runs = rows() / kRun;
  Matrix values = field.zeros(inputs.rows, 1);
  Matrix powers = field.zeros(1, kRun);
  for (size_t input = 0; input < inputs.rows; ++input) {
    const Matrix step = raise(field, inputs.row(input), pivot_width_);
    field.powers(step, powers);
    Matrix sums = field.zeros(1, runs + 1);
    field.add_dots(w.row(input).reshaped(runs, kRun), powers, sums.view().col_range(0, runs));
    field.add_dots(w.row(input).col_range(runs * kRun, rows() % kRun),
                   powers.view().col_range(0, rows() % kRun), sums.at(0, runs));
    Matrix strides = field.zeros(1, runs + 1);
    field.powers(field.scaled(step, powers.at(0, kRun - 1)), strides);
    field.add_dots(sums, strides, values.row(input));
  }
  return values;
}

std::optional<Matrix> PolynomialWorkload::weights(const Field& field, ConstView inputs) const {
  Matrix u = field.zeros(inputs.rows, rows());
  for (size_t input = 0; input < inputs.rows; ++input) {
    const Matrix step = raise(field, inputs.at(input, pivot_), pivot_width_);
    size_t known = extend_monomials(field, step, pivot_height_, 1, u.row(input));
    for (size_t variable = pivot_ + 1; variable < extents_.size(); ++variable) {
      known = extend_monomials(field, inputs.at(input, variable), extents_[variable], known,
                               u.row(input));
    }
  }
  return u;
}

}  // namespace interpol
