#include <optional>

#include "field/prime_fields.h"
#include "field/residue_dots.h"
#include "field/word_arithmetic.h"

namespace interpol {
namespace {

// Below this many elements, preparing the factor costs more than the vector code saves.
constexpr size_t kShortestVector = 4;

using HalfWords = WordArithmetic<uint32_t>;
using WholeWords = WordArithmetic<uint64_t>;

class VectorField final : public Field {
 public:
  VectorField(std::string name, const Integer& prime, const Backend& backend)
      : Field(describe_field(std::move(name), backend.name, prime, true)),
        prime_(prime),
        modulus_(low_bytes(prime, element_bytes())),
        kernels_(backend.kernels_for(info().bits)) {
    if (kernels_.take_residues != nullptr) residue_dots_.emplace(prime, modulus_, backend);
  }

  void add_dots(ConstView rows, ConstView points, View out) const override {
    if (element_bytes() == 4 && rows.cols <= HalfWords::kLongestDot)
      return HalfWords::add_dots(modulus_, rows, points, out);
    if (element_bytes() == 8 && rows.cols <= WholeWords::kLongestDot)
      return WholeWords::add_dots(modulus_, rows, points, out);
    if (residue_dots_ && residue_dots_->suits(rows, points))
      return residue_dots_->add_dots(rows, points, out);
    kernels_.add_dots(modulus_, rows, points, out);
  }

  void add_compact_dots(const Rows& rows, ConstView points, View out) const override {
    const auto kernel =
        rows.layout.is_narrow() ? kernels_.add_narrow_dots : kernels_.add_sparse_dots;
    kernel != nullptr ? kernel(modulus_, rows, points, out)
                      : Field::add_compact_dots(rows, points, out);
  }

  void add_product(ConstView weights, ConstView rows, View out) const override {
    if (element_bytes() == 4 && rows.rows <= HalfWords::kLongestColumn)
      return HalfWords::add_product(modulus_, weights, rows, out);
    if (element_bytes() == 8 && rows.rows <= WholeWords::kLongestColumn)
      return WholeWords::add_product(modulus_, weights, rows, out);
    kernels_.add_product(modulus_, weights, rows, out);
  }

  void scale(ConstView factor, ConstView in, View out) const override {
    if (in.cols >= kShortestVector && NTL::IsOdd(prime_) != 0)
      return kernels_.scale(modulus_, factor.data, in, out);
    for (size_t row = 0; row < in.rows; ++row) {
      for (size_t col = 0; col < in.cols; ++col)
        multiply(factor.data, in.address(row, col), out.address(row, col));
    }
  }

  void multiply_each(ConstView factors, View products) const override {
    for (size_t col = 0; col < products.cols; ++col)
      multiply(factors.address(0, col), products.address(0, col), products.address(0, col));
  }

  void add(ConstView term, View sum) const override {
    for (size_t row = 0; row < term.rows; ++row)
      modulus_.add(term.address(row), sum.address(row), term.cols);
  }

  void subtract(ConstView term, View difference) const override {
    for (size_t row = 0; row < term.rows; ++row)
      modulus_.subtract(term.address(row), difference.address(row), term.cols);
  }

  Matrix inverse(ConstView element) const override { return inverse_modulo(prime_, element); }

 private:
  void multiply(const uint8_t* left, const uint8_t* right, uint8_t* out) const {
    if (element_bytes() == 4) return HalfWords::multiply(modulus_, left, right, out);
    if (element_bytes() == 8) return WholeWords::multiply(modulus_, left, right, out);
    modulus_.multiply(left, right, out);
  }

  Integer prime_;
  Modulus modulus_;
  Kernels kernels_;
  std::optional<ResidueDots> residue_dots_;
};

}  // namespace

FieldPtr make_vector_field(std::string name, const Integer& prime, const Backend& backend) {
  return std::make_shared<VectorField>(std::move(name), prime, backend);
}

}  // namespace interpol
