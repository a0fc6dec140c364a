#pragma once

#include <cmath>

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
  /// Whether each coefficient, as it was given, is the integer nearest zero of its residue.
  bool is_exact = true;

  Layout layout() const { return coefficients->layout().value_or(Layout::for_field(*field)); }
  /// How many multiplications one input takes.
  uint64_t products() const {
    return layout().is_sparse() ? coefficients->entries_before(form.extents[0]) : form.size();
  }
};

/// The same function, and if it is a matrix, in the layout that suits its entries. Unless that is
/// dense, it is then in memory.
Function compacted(Function function);

/// The same function with its coefficients in memory.
Function load_into_memory(Function function);

/// The value at each row of `inputs`, with no check, in one pass over the coefficients for as many
/// inputs as fit a bounded buffer.
Matrix evaluate(const Function& function, ConstView inputs);

/// With the coefficients taken as the integers nearest zero, the sum of their sizes, or for a
/// matrix the largest such sum of a row. It is infinite once it passes `limit`.
double largest_sum(const Function& function, double limit = HUGE_VAL);
/// The same of the coefficients as they were given. It is infinite if even an input of ones could
/// give a value that wraps around the field.
double exact_sum(const Function& function);

}  // namespace interpol
