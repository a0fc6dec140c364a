#include "ledger/segments.h"

#include <NTL/ZZ_pX.h>

#include <algorithm>

#include "workload/function.h"

namespace interpol {
namespace {

using NTL::ZZ_p;
using NTL::ZZ_pX;

// Up to this degree our own quadratic kernels evaluate faster than a tree of remainders.
constexpr size_t kDirectEvaluation = 2048;

void store_polynomial(const ZZ_pX& polynomial, View row) {
  for (long power = 0; power <= NTL::deg(polynomial); ++power)
    store_integer(NTL::rep(polynomial[power]), row.col(power));
}

// Π(x − point) over a range of points, and over each half of it.
class ProductTree {
 public:
  explicit ProductTree(ConstView points) : points_(points) {
    if (points.rows == 1) {
      NTL::SetX(product_);
      product_ -= NTL::conv<ZZ_p>(to_integer(points));
      return;
    }
    const size_t half = points.rows / 2;
    left_ = std::make_unique<ProductTree>(points.row_range(0, half));
    right_ = std::make_unique<ProductTree>(points.row_range(half, points.rows - half));
    product_ = left_->product_ * right_->product_;
  }

  const ZZ_pX& product() const { return product_; }

  /// Appends the value at each point of a polynomial of lower degree than the product.
  void evaluate_all(const Field& field, const ZZ_pX& polynomial, std::vector<ZZ_p>& values) const {
    if (points_.rows > kDirectEvaluation) {
      left_->evaluate_all(field, polynomial % left_->product_, values);
      right_->evaluate_all(field, polynomial % right_->product_, values);
      return;
    }
    Matrix coefficients = field.zeros(1, points_.rows);
    store_polynomial(polynomial, coefficients);
    const FieldPtr borrowed(FieldPtr(), &field);
    const Matrix found = evaluate(
        {borrowed, Form::polynomial({points_.rows}), make_memory_source(std::move(coefficients))},
        points_);
    for (size_t i = 0; i < found.rows(); ++i)
      values.push_back(NTL::conv<ZZ_p>(to_integer(found.row(i))));
  }

  /// Σ weight · product / (x − point).
  ZZ_pX combine(std::span<const ZZ_p> weights) const {
    if (!left_) return NTL::conv<ZZ_pX>(weights.front());
    const size_t half = left_->points_.rows;
    return left_->combine(weights.first(half)) * right_->product_ +
           right_->combine(weights.subspan(half)) * left_->product_;
  }

 private:
  ConstView points_;
  ZZ_pX product_;
  std::unique_ptr<ProductTree> left_;
  std::unique_ptr<ProductTree> right_;
};

// Lagrange's formula: V = Σ change / Z′(address) · Z / (x − address).
void seal_segment(const Field& field, std::span<const Entry> entries, View z_row, View v_row) {
  if (entries.empty()) return copy(field.element(1), z_row.col(0));
  Matrix points = field.zeros(entries.size(), 1);
  for (size_t i = 0; i < entries.size(); ++i) store_address(entries[i].address, points.row(i));
  const ProductTree tree(points);
  std::vector<ZZ_p> weights;
  tree.evaluate_all(field, NTL::diff(tree.product()), weights);
  for (size_t i = 0; i < entries.size(); ++i)
    weights[i] = NTL::conv<ZZ_p>(entries[i].change) / weights[i];
  store_polynomial(tree.product(), z_row);
  store_polynomial(tree.combine(weights), v_row);
}

// Preparing a modulus for fast multiplication costs more than sealing a small segment.
const NTL::ZZ_pContext& context_for(const Field& field) {
  thread_local std::map<std::string, NTL::ZZ_pContext> contexts;
  return contexts.try_emplace(field.info().name, order_of(field)).first->second;
}

}  // namespace

Matrix Segments::seal(const Field& field, std::span<const Entry> entries) const {
  const NTL::ZZ_pPush modulus(context_for(field));
  Matrix rows = field.zeros(stripe_rows(), cols());
  for (size_t segment = 0; segment < stripe; ++segment) {
    const size_t count = std::min(accounts, entries.size());
    seal_segment(field, entries.first(count), rows.row(segment), rows.row(v_row_of(segment)));
    entries = entries.subspan(count);
  }
  return rows;
}

Matrix Segments::look_up(const Field& field, ConstView w) const {
  Matrix sum = field.zeros(1, 1);
  for (size_t row = 0; row < w.cols; ++row) {
    if (is_z_row(row) && is_zero(w.col(row))) field.add(w.col(v_row_of(row)), sum);
  }
  return sum;
}

}  // namespace interpol
