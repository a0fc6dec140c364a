#pragma once

#include "formats/text/json.h"
#include "nodes/experiments/sweep.h"

namespace interpol {

/// What one command asks for.
struct Grid {
  /// Of a row, and of a sweep that has one grid whose keys all vary by themselves.
  static constexpr int kFormat = 1;
  static constexpr int kExtendedFormat = 2;

  /// One run.
  struct Point {
    Names values;
    uint64_t repeat = 0;

    bool operator<(const Point& other) const {
      return std::tie(values, repeat) < std::tie(other.values, other.repeat);
    }
  };

  /// From arguments of the form KEY=A,B,C, and lists of keys that vary together. A comma inside
  /// brackets or quotes belongs to its value.
  static Grid parse(const Names& vary, const Names& together, uint64_t repeats);

  /// With the repeat changing fastest and the first key slowest.
  std::vector<Point> points() const;
  bool contains(const Grid& other) const;
  /// With each value spelt as it first was, here or in the `earlier` grids, and given only once.
  Grid respelt(const std::vector<Grid>& earlier) const;
  bool operator==(const Grid&) const = default;

  Names keys;
  std::vector<Names> values;
  uint64_t repeats = 1;
  /// For each key, the earliest that it varies with. Empty if there is no such pair.
  std::vector<size_t> leaders = {};
};

void to_json(Json& out, const Grid& grid);
void from_json(const Json& in, Grid& grid);

/// The grids of a sweep's manifest, oldest first. Each contains the one before.
std::vector<Grid> grids_of(const Json& manifest);
/// Their runs by number. A later grid's new runs follow, so no run's number ever changes.
std::vector<Grid::Point> number_runs(const std::vector<Grid>& grids);

inline Path row_path(const Path& folder, uint64_t run) {
  return folder / "rows" / fmt::format("{}.json", run);
}

/// Whether a run has a row, and was not cut short by a signal or by the machine, as by a full disk.
bool is_settled(const Path& folder, uint64_t run);

/// The figures of one finished run folder, by column. Timings are left out unless `was_alone`.
Json measure_run(const Path& run_folder, bool was_alone);

}  // namespace interpol
