#include "nodes/scenario/stash.h"

#include "formats/functions/function_file.h"
#include "formats/stored/chain_file.h"
#include "formats/stored/packed.h"

namespace interpol {
namespace {

void write_function(const Function& function, const Path& path) {
  OutputFile file(path);
  write_packed(function, file);
}

Function open_function(const Path& path) {
  return in_file(path, [&] { return open_packed(path, Inspection::kHeadingOnly); });
}

void write_data(const Scenario& scenario, const RunData& data, const Path& folder) {
  if (data.chain) {
    OutputFile file(folder / "chain");
    return write_chain(*data.chain, file);
  }
  if (!scenario.function.random && !is_packed_file(scenario.function.file))
    write_function(data.function, folder / "function");
  if (scenario.inputs.random == 0)
    write_function({data.field, Form::matrix(data.input_count(), data.function.form.input_width()),
                    data.inputs},
                   folder / "inputs");
}

}  // namespace

Stash::Stash(const Scenario& scenario, const RunData& data, Path folder)
    : folder_(std::move(folder)) {
  make_folders(folder_);
  try {
    write_data(scenario, data, folder_);
  } catch (...) {
    remove();
    throw;
  }
}

void Stash::remove() const {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

RunData Stash::open(const Scenario& scenario, const Path& folder) {
  if (scenario.ledger) {
    const auto chain = std::make_shared<const Chain>(
        in_file(folder / "chain", [&] { return open_chain(folder / "chain"); }));
    return {chain->field, {}, nullptr, chain, nullptr};
  }
  Notes none;
  const Path stashed = folder / "function";
  const Function function =
      scenario.function.random
          ? load_function(scenario, none)
          : open_function(is_present(stashed) ? stashed : scenario.function.file);
  return {function.field, function,
          scenario.inputs.random > 0 ? load_inputs(scenario, function, none)
                                     : open_function(folder / "inputs").coefficients,
          nullptr, nullptr};
}

}  // namespace interpol
