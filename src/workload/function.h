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

}  // namespace interpol
