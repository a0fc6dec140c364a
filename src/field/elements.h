#pragma once

#include <string>
#include <string_view>

#include "field/field.h"

namespace interpol {

/// A row's elements in decimal.
std::string format_elements(ConstView row, std::string_view separator = ",");

/// The sum of the sizes of the integers nearest zero that a row's elements stand for.
double sum_of_sizes(const Field& field, ConstView row);
/// Half the field's order. An integer of a smaller size is the one nearest zero of its residue.
double half_order(const Field& field);

/// Turns users' integers into elements of one field.
class ElementParser {
 public:
  enum class Range {
    kReduce,  ///< Any integer, modulo the prime.
    kStrict,  ///< Only 0 to p − 1, as EIP-4844 demands.
  };

  explicit ElementParser(const Field& field, Range range = Range::kReduce);
  ~ElementParser();

  const Field& field() const { return field_; }

  /// Throws `InputError` with the cause; the caller adds the place.
  void parse(std::string_view text, View element);
  void store(uint64_t magnitude, bool negative, View element);

  /// How many numbers so far were at least the prime in size.
  size_t reduced() const { return reduced_; }
  /// Whether each number so far is the integer nearest zero that its element stands for.
  bool is_exact() const { return is_exact_; }
  /// For a reader whose own arithmetic may have wrapped around.
  void note_wrap() { is_exact_ = false; }

 private:
  struct Modulus;

  const Field& field_;
  Range range_;
  std::unique_ptr<Modulus> modulus_;
  size_t reduced_ = 0;
  bool is_exact_ = true;
};

}  // namespace interpol
