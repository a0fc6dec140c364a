#pragma once

#include <map>

#include "formats/functions/reader.h"

namespace interpol {

/// Exact arithmetic on the polynomials that an expression builds, within a budget of work.
class SparseAlgebra {
 public:
  /// An exponent for each variable, with no zeros at the end.
  using Monomial = std::vector<uint64_t>;
  using Terms = std::map<Monomial, Bytes>;

  /// Multiplying out parentheses may take this many products, and one for each byte of the text.
  static constexpr size_t kMaxProducts = size_t{1} << 20;

  SparseAlgebra(const Field& field, size_t text_bytes)
      : field_(field), budget_(kMaxProducts + text_bytes) {}

  static Terms constant(const Matrix& value);
  Terms variable(size_t index) const;
  void add(const Terms& terms, bool negated, Terms& sum);
  Terms multiply(const Terms& left, const Terms& right);
  Terms power(Terms base, uint64_t exponent);

  /// Variable i of the result is variable `order[i]` of `terms`.
  Contents to_contents(const Terms& terms, const std::vector<size_t>& order) const;

  /// False once a coefficient may have wrapped around the field.
  bool is_exact() const { return is_exact_; }

 private:
  /// A number of that size is about to be added to `other`.
  void note_sum(double size, ConstView other);
  ConstView view(const Bytes& element) const {
    return {element.data(), 1, 1, element.size(), element.size()};
  }
  View slot(const Monomial& monomial, Terms& terms) const;

  const Field& field_;
  size_t budget_;
  bool is_exact_ = true;
};

}  // namespace interpol
