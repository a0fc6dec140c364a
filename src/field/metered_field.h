#pragma once

#include "field/rows.h"

namespace interpol {

/// Counts the multiplications asked of a field, so that reported work is the work done.
/// Unlike other fields it belongs to one thread.
class MeteredField final : public Field {
 public:
  explicit MeteredField(const Field& inner) : Field(inner.info()), inner_(inner) {}

  uint64_t multiplications() const { return multiplications_; }
  uint64_t scalings() const { return scalings_; }
  const Field& inner() const { return inner_; }
  /// Counts work that was done some other way.
  void charge(uint64_t count, uint64_t scalings = 0) const {
    multiplications_ += count;
    scalings_ += scalings;
  }

  void add_dots(ConstView rows, ConstView points, View out) const override {
    multiplications_ += rows.rows * rows.cols * points.rows;
    inner_.add_dots(rows, points, out);
  }
  void add_compact_dots(const Rows& rows, ConstView points, View out) const override {
    multiplications_ += rows.products() * points.rows;
    inner_.add_compact_dots(rows, points, out);
  }
  void add_product(ConstView weights, ConstView rows, View out) const override {
    multiplications_ += rows.rows * rows.cols * weights.rows;
    inner_.add_product(weights, rows, out);
  }
  void scale(ConstView factor, ConstView in, View out) const override {
    multiplications_ += in.rows * in.cols;
    scalings_ += in.rows * in.cols;
    inner_.scale(factor, in, out);
  }
  void multiply_each(ConstView factors, View products) const override {
    charge(products.cols, products.cols);
    inner_.multiply_each(factors, products);
  }
  void add(ConstView term, View sum) const override { inner_.add(term, sum); }
  void subtract(ConstView term, View difference) const override {
    inner_.subtract(term, difference);
  }
  /// Counted as one multiplication for each bit of the order.
  Matrix inverse(ConstView element) const override {
    multiplications_ += info().bits;
    return inner_.inverse(element);
  }

 private:
  const Field& inner_;
  mutable uint64_t multiplications_ = 0;
  mutable uint64_t scalings_ = 0;
};

}  // namespace interpol
