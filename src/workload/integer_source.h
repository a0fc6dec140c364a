#pragma once

#include <cstddef>
#include "field/elements.h"
#include "workload/integer_table.h"
#include "workload/source.h"

namespace interpol {

/// Their residues, row after row. It reads `table` for as long as it lives, and throws `InputError`
/// as `ElementParser` does.
SourcePtr make_integer_source(FieldPtr field, const IntegerTable& table,
                              ElementParser::Range range = ElementParser::Range::kReduce);

/// Whether each of the integers is the one nearest zero of its residue.
bool are_exact(const Field& field, const IntegerTable& table);

}  // namespace interpol
