#include "formats/functions/sparse_polynomial.h"

#include <algorithm>

namespace interpol {
namespace {

uint64_t checked_exponent(__uint128_t exponent) {
  if (exponent >= kMaxCoefficients)
    refuse("an exponent gives a degree past the limit of 2^36 coefficients");
  return static_cast<uint64_t>(exponent);
}

}  // namespace

SparseAlgebra::Terms SparseAlgebra::constant(const Matrix& value) {
  return {{{}, Bytes(value.bytes().begin(), value.bytes().end())}};
}

SparseAlgebra::Terms SparseAlgebra::variable(size_t index) const {
  Monomial monomial(index + 1);
  monomial.back() = 1;
  Terms terms;
  *slot(monomial, terms).data = 1;
  return terms;
}

View SparseAlgebra::slot(const Monomial& monomial, Terms& terms) const {
  Bytes& element = terms.try_emplace(monomial, field_.element_bytes()).first->second;
  return {element.data(), 1, 1, element.size(), element.size()};
}

void SparseAlgebra::note_sum(double size, ConstView other) {
  constexpr double kAboveRounding = 1 + 1e-9;
  is_exact_ = (size + sum_of_sizes(field_, other)) * kAboveRounding < half_order(field_);
}

void SparseAlgebra::add(const Terms& terms, bool negated, Terms& sum) {
  for (const auto& [monomial, coefficient] : terms) {
    if (is_exact_) note_sum(sum_of_sizes(field_, view(coefficient)), slot(monomial, sum));
    (field_.*(negated ? &Field::subtract : &Field::add))(view(coefficient), slot(monomial, sum));
  }
}

SparseAlgebra::Terms SparseAlgebra::multiply(const Terms& left, const Terms& right) {
  Terms product;
  Matrix term = field_.zeros(1, 1);
  Monomial monomial;
  if (left.size() * right.size() > budget_) {
    refuse("multiplying this out takes more than the limit of {}; expand it first",
           counted(kMaxProducts, "product"));
  }
  budget_ -= left.size() * right.size();
  for (const auto& [left_monomial, left_coefficient] : left) {
    for (const auto& [right_monomial, right_coefficient] : right) {
      monomial = left_monomial;
      monomial.resize(std::max(monomial.size(), right_monomial.size()));
      for (size_t i = 0; i < right_monomial.size(); ++i)
        monomial[i] = checked_exponent(monomial[i] + right_monomial[i]);
      field_.scale(view(left_coefficient), view(right_coefficient), term);
      if (is_exact_)
        note_sum(sum_of_sizes(field_, view(left_coefficient)) *
                     sum_of_sizes(field_, view(right_coefficient)),
                 slot(monomial, product));
      field_.add(term, slot(monomial, product));
    }
  }
  return product;
}

SparseAlgebra::Terms SparseAlgebra::power(Terms base, uint64_t exponent) {
  Terms result = constant(field_.element(1));
  if (exponent > 0 && base.size() == 1 && base.begin()->second == result.begin()->second) {
    auto term = base.extract(base.begin());
    for (uint64_t& each : term.key())
      each = checked_exponent(static_cast<__uint128_t>(each) * exponent);
    base.insert(std::move(term));
    return base;
  }
  for (; exponent != 0; exponent >>= 1) {
    if ((exponent & 1) != 0) result = multiply(result, base);
    if (exponent > 1) base = multiply(base, base);
  }
  return result;
}

Contents SparseAlgebra::to_contents(const Terms& terms, const std::vector<size_t>& order) const {
  const auto exponent = [&](const Monomial& monomial, size_t i) {
    return order[i] < monomial.size() ? monomial[order[i]] : 0;
  };
  std::vector<uint64_t> extents(std::max<size_t>(order.size(), 1), 1);
  for (const auto& [monomial, coefficient] : terms) {
    for (size_t i = 0; i < order.size(); ++i)
      extents[i] = std::max(extents[i], exponent(monomial, i) + 1);
  }
  const Form form = Form::polynomial(extents);
  std::vector<uint64_t> positions;
  Matrix values = field_.zeros(terms.size(), 1);
  for (const auto& [monomial, coefficient] : terms) {
    uint64_t position = 0;
    for (size_t i = order.size(); i-- > 0;)
      position = position * extents[i] + exponent(monomial, i);
    copy(view(coefficient), values.row(positions.size()));
    positions.push_back(position);
  }
  return {form, make_sparse_source(field_, form.size(), positions, values)};
}

}  // namespace interpol
