#pragma once

#include "formats/text/json.h"
#include "nodes/experiments/sweep.h"

namespace interpol {

/// The runs of a sweep, numbered with the repeat changing fastest and the first key slowest.
struct Grid {
  static constexpr int kFormat = 1;

  Names keys;
  std::vector<Names> values;
  uint64_t repeats = 1;

  /// From arguments of the form KEY=A,B,C. A comma inside brackets or quotes belongs to its value.
  static Grid parse(const Names& vary, uint64_t repeats);

  uint64_t size() const;
  Names values_of(uint64_t run) const;
};

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Grid, keys, values, repeats)

inline Path row_path(const Path& folder, uint64_t run) {
  return folder / "rows" / fmt::format("{}.json", run);
}

/// Whether a run has a row, and was not cut short by a signal or by the machine, as by a full disk.
bool is_settled(const Path& folder, uint64_t run);

/// The figures of one finished run folder, by column. Timings are left out unless `was_alone`.
Json measure_run(const Path& run_folder, bool was_alone);

}  // namespace interpol
