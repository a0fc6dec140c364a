#include "field/prime_fields.h"

namespace interpol {
namespace {

std::vector<Integer> to_integers(ConstView row) {
  std::vector<Integer> integers(row.cols);
  for (size_t col = 0; col < row.cols; ++col) {
    NTL::ZZFromBytes(integers[col], row.address(0, col), static_cast<long>(row.element_bytes));
  }
  return integers;
}

// Plain integers rather than ZZ_p: sums are reduced once, and no thread-local modulus is involved.
class LargeField final : public Field {
 public:
  LargeField(std::string name, const Integer& prime)
      : Field(describe_field(std::move(name), "ntl", prime, true)), prime_(prime) {}

  void add_dots(ConstView rows, ConstView points, View out) const override {
    Integer entry;
    for (size_t point = 0; point < points.rows; ++point) {
      const std::vector<Integer> factors = to_integers(points.row(point));
      for (size_t row = 0; row < rows.rows; ++row) {
        Integer sum = to_integer(out.at(point, row));
        for (size_t col = 0; col < rows.cols; ++col) {
          NTL::ZZFromBytes(entry, rows.address(row, col), static_cast<long>(element_bytes()));
          NTL::MulAddTo(sum, entry, factors[col]);
        }
        store_integer(sum % prime_, out.at(point, row));
      }
    }
  }

  void add_product(ConstView weights, ConstView rows, View out) const override {
    add_dots(transposed(rows), weights, out);
  }

  void scale(ConstView factor, ConstView in, View out) const override {
    const Integer multiplier = to_integer(factor);
    combine(in, out, [&](const Integer& value, const Integer&) {
      return NTL::MulMod(value, multiplier, prime_);
    });
  }

  void add(ConstView term, View sum) const override {
    combine(term, sum, [&](const Integer& value, const Integer& old) {
      return NTL::AddMod(old, value, prime_);
    });
  }

  void subtract(ConstView term, View difference) const override {
    combine(term, difference, [&](const Integer& value, const Integer& old) {
      return NTL::SubMod(old, value, prime_);
    });
  }

  Matrix inverse(ConstView element) const override { return inverse_modulo(prime_, element); }

 private:
  template <class Operation>
  static void combine(ConstView in, View out, const Operation& operation) {
    for (size_t row = 0; row < in.rows; ++row) {
      for (size_t col = 0; col < in.cols; ++col) {
        store_integer(operation(to_integer(in.at(row, col)), to_integer(out.at(row, col))),
                      out.at(row, col));
      }
    }
  }

  Integer prime_;
};

}  // namespace

FieldPtr make_large_field(std::string name, const Integer& prime) {
  return std::make_shared<LargeField>(std::move(name), prime);
}

}  // namespace interpol
