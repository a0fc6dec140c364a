#pragma once

#include "field/elements.h"
#include "workload/form.h"
#include "workload/source.h"

namespace interpol {

/// A polynomial or a matrix.
struct Function {
  FieldPtr field;
  Form form;
  SourcePtr coefficients;
  /// How its inputs are read: strictly for a blob.
  ElementParser::Range input_range = ElementParser::Range::kReduce;
};

/// The same function with its coefficients in memory.
Function load_into_memory(Function function);

/// The value at each row of `inputs`, with no check, in one pass over the coefficients for as many
/// inputs as fit a bounded buffer.
Matrix evaluate(const Function& function, ConstView inputs);

}  // namespace interpol
