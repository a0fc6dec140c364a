#pragma once

#include <memory>
#include <string>

#include "field/matrix.h"
#include "support/random.h"

namespace interpol {

struct Rows;

struct FieldInfo {
  /// Equal for equal fields, however the user wrote them; `make_field` accepts it.
  std::string name;
  /// The back end that does the arithmetic.
  std::string kernel;
  /// The order minus one, in the form of an element.
  Bytes largest;
  size_t bits = 0;
  double log2_order = 0;
  /// Whether an integer stands for its residue; if not, for the polynomial in its bits.
  bool is_prime = true;
};

/// Arithmetic in one finite field, on whole vectors and blocks. All inputs must be canonical (below
/// the order), and all outputs are. A field has no state and may be shared between threads.
class Field {
 public:
  explicit Field(FieldInfo info) : info_(std::move(info)) {}
  virtual ~Field() = default;

  const FieldInfo& info() const { return info_; }
  size_t element_bytes() const { return info_.largest.size(); }

  /// out[t][i] += row i of `rows` · row t of `points`. This is Δz for a batch of z.
  virtual void add_dots(ConstView rows, ConstView points, View out) const = 0;
  /// The same for rows that are narrow or sparse.
  virtual void add_compact_dots(const Rows& rows, ConstView points, View out) const;
  /// out += weights × rows. This is ΛΔ.
  virtual void add_product(ConstView weights, ConstView rows, View out) const = 0;
  /// out = factor · in. `out` may be `in`, but must not hold `factor`.
  virtual void scale(ConstView factor, ConstView in, View out) const = 0;
  /// Multiplies each element of the single row `products` by the one at its place in `factors`.
  virtual void multiply_each(ConstView factors, View products) const;
  /// sum += term.
  virtual void add(ConstView term, View sum) const = 0;
  /// difference −= term.
  virtual void subtract(ConstView term, View difference) const = 0;
  /// `element` must not be zero.
  virtual Matrix inverse(ConstView element) const = 0;

  Matrix zeros(size_t rows, size_t cols) const { return {rows, cols, element_bytes()}; }
  /// The element stored as `value`, which must be below the order.
  Matrix element(uint64_t value) const;
  Matrix dots(ConstView rows, ConstView points) const;
  Matrix product(ConstView weights, ConstView rows) const;
  Matrix scaled(ConstView factor, ConstView in) const;
  Matrix negated(ConstView in) const;
  /// Fills the single row `out` with 1, x, x², ...
  void powers(ConstView x, View out) const;

  /// Whether the field has at least `count` elements.
  bool has_at_least(uint64_t count) const;
  /// Takes any bytes.
  bool is_canonical(ConstView elements) const;
  /// Uniform elements, by rejection sampling.
  void sample(RandomSource& random, View out) const;
  Matrix sample_nonzero(RandomSource& random) const;

 private:
  FieldInfo info_;
};

using FieldPtr = std::shared_ptr<const Field>;

/// As one row of elements.
inline View view_of(const Field& field, Bytes& bytes) {
  return {bytes.data(), 1, bytes.size() / field.element_bytes(), field.element_bytes(),
          bytes.size()};
}

inline ConstView view_of(const Field& field, ByteSpan bytes) {
  return {bytes.data(), 1, bytes.size() / field.element_bytes(), field.element_bytes(),
          bytes.size()};
}

}  // namespace interpol
