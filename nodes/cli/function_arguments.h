#pragma once

#include "delegation/delegation.h"
#include "nodes/cli/commands.h"

// What the commands that work on one function have in common.
namespace interpol {

Function load_function(const Arguments& arguments);
Matrix load_inputs(const Arguments& arguments, const Shape& shape, ElementParser::Range range);

/// A line for each input: the input, a tab, its value.
void print_values(ConstView inputs, ConstView values);

}  // namespace interpol
