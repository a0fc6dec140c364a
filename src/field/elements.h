#pragma once

#include <string>
#include <string_view>

#include "field/field.h"

namespace interpol {

/// One element in decimal, or several separated by commas.
std::string format_elements(ConstView row);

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

 private:
  struct Modulus;

  const Field& field_;
  Range range_;
  std::unique_ptr<Modulus> modulus_;
  size_t reduced_ = 0;
};

}  // namespace interpol
