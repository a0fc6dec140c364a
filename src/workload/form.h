#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace interpol {

constexpr uint64_t kMaxCoefficients = uint64_t{1} << 36;
constexpr size_t kMaxVariables = 64;
/// For either side of Δ.
constexpr size_t kMaxSide = size_t{1} << 26;

/// The kind and size of a function: everything about it but its coefficients.
struct Form {
  enum class Kind : uint8_t { kPolynomial, kMatrix };

  Kind kind = Kind::kPolynomial;
  /// A polynomial has one more than each variable's degree, and its coefficients are stored with
  /// the first variable's exponent changing fastest. A matrix has its rows and columns, and is
  /// stored row after row.
  std::vector<uint64_t> extents;

  /// These throw `InputError` for a form that is empty or past the limits.
  static Form polynomial(std::vector<uint64_t> extents);
  static Form matrix(uint64_t rows, uint64_t cols);

  size_t size() const;
  size_t input_width() const { return kind == Kind::kMatrix ? extents[1] : extents.size(); }
  size_t output_width() const { return kind == Kind::kMatrix ? extents[0] : 1; }
  std::string describe() const;
  bool operator==(const Form&) const = default;
};

}  // namespace interpol
