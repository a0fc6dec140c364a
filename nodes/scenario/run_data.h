#pragma once

#include "nodes/scenario/scenario.h"
#include "workload/function.h"

namespace interpol {

/// What a scenario computes on: a function and its inputs, or a chain.
struct RunData {
  FieldPtr field;
  Function function;
  SourcePtr inputs;
  ChainPtr chain;
  /// A chain's plain form, for the referee. Nodes never have it.
  std::shared_ptr<const History> history;

  size_t input_count() const { return inputs->size() / function.form.input_width(); }
  Digest digest() const;
};

/// Reads or generates it. Throws `InputError`, naming the file, the place and the cause.
RunData load_data(const Scenario& scenario, Notes& notes);

/// Writes what had to be parsed or sealed into `folder`, in forms from which a node can read only
/// what it needs.
void stash_data(const Scenario& scenario, const RunData& data, const Path& folder);
/// The files may be removed once this returns.
RunData open_stash(const Scenario& scenario, const Path& folder);

/// An element, or a list of `into.cols` of them.
void parse_elements(const Value& value, ElementParser& parser, View into);

}  // namespace interpol
