#pragma once

#include <vector>
#include "field/elements.h"

namespace interpol {

constexpr std::string_view kNumpyMagic = "\x93NUMPY";

struct NumpyArray {
  std::vector<uint64_t> shape;
  /// One column, with the last index changing fastest.
  Matrix elements;
};

/// A .npy file: a magic string, a version, a Python dictionary as text, and the array's bytes.
NumpyArray read_npy(std::string_view content, ElementParser& parser);

/// The same array with its first index changing fastest instead of its last.
Matrix reverse_axes(const std::vector<uint64_t>& shape, ConstView elements);

}  // namespace interpol
