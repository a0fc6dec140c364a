#pragma once

#include <vector>
#include "field/elements.h"
#include "field/integers.h"

namespace interpol {

constexpr std::string_view kNumpyMagic = "\x93NUMPY";

struct NumpyType {
  /// NumPy's letter: b for booleans, i and u for integers, and f for floats.
  char kind = 'i';
  size_t bytes = 0;
  bool is_big_endian = false;

  /// What NumPy makes of a sum of such elements, which may not fit.
  Integer fit(const Integer& sum) const;
};

struct NumpyArray {
  NumpyType type;
  std::vector<uint64_t> shape;
  /// One column, with the last index changing fastest.
  Matrix elements;
};

/// A .npy file: a magic string, a version, a Python dictionary as text, and the array's bytes.
NumpyArray read_npy(std::string_view content, ElementParser& parser);

/// The same array with its first index changing fastest instead of its last.
Matrix reverse_axes(const std::vector<uint64_t>& shape, ConstView elements);

}  // namespace interpol
