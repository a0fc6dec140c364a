#pragma once

#include "delegation/delegation.h"
#include "nodes/cli/command.h"

// What the commands that work on one function have in common.
namespace interpol {

struct FunctionOptions {
  explicit FunctionOptions(Options& options);
  Function load() const;

  std::string path;
  std::string field_name;
  std::string format;
  std::optional<uint64_t> threads;
};

struct InputOptions {
  explicit InputOptions(Options& options);
  Matrix load(const Shape& shape, ElementParser::Range range) const;

  Names at;
  std::string points;
};

/// A line for each input: the input, a tab, its value.
void print_values(ConstView inputs, ConstView values);

}  // namespace interpol
