#pragma once

#include "field/field.h"
#include "support/text.h"

namespace interpol {

/// What an algebra system printed, without what it puts around the numbers.
struct Notation {
  /// A list or rows in square brackets, an expression on one level, or whatever else the file had.
  /// Lines keep their numbers.
  std::string text;
  /// Each modulus that was taken out, as it was written.
  std::vector<std::string> moduli = {};
  /// The rows and the columns, where they were given beside the numbers.
  std::vector<uint64_t> size = {};
  bool is_matrix = false;
  /// The highest coefficient comes first.
  bool is_descending = false;
};

Notation read_notation(std::string text);

/// Throws `InputError` unless `written`, such as 101 or 2^8, is the order of `field`.
void expect_modulus(const Field& field, std::string_view written);

}  // namespace interpol
