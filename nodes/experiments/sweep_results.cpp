#include "formats/text/csv.h"
#include "nodes/experiments/grid.h"
#include "nodes/record/figures.h"
#include "nodes/report/report.h"
#include "nodes/report/run_folder.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/layout.h"

namespace interpol {
namespace {

constexpr size_t kMostScenarioBytes = 20'000;
const Names kColumns{"seed",
                     "exit_code",
                     "wrong_outputs",
                     "missing_outputs",
                     "evicted",
                     "recomputed_rows",
                     "rows",
                     "cols",
                     "parities",
                     "error_bound_log2",
                     "duration_ms",
                     "round_ms",
                     "setup_multiplications",
                     "round_multiplications",
                     "solo_multiplications",
                     "bytes_sent",
                     "block_bytes",
                     "key_bytes",
                     "setup_cpu_seconds",
                     "round_cpu_seconds",
                     "peak_rss_bytes",
                     "accepted",
                     "rejected",
                     "transactions_per_second",
                     "verdict"};

Json read_versioned(const Path& path) {
  return in_file(path, [&] {
    Json stored = parse_exact_text(InputFile(path).read_all());
    if (!stored.is_object() || !stored.contains("format")) refuse("it is damaged");
    if (stored["format"] != Grid::kFormat && stored["format"] != Grid::kExtendedFormat)
      refuse("it is from a later interpol; this one reads up to version {}", Grid::kExtendedFormat);
    return stored;
  });
}

std::string cell_text(const Json& cell) {
  if (cell.is_null()) return "";
  return cell.is_string() ? cell.get<std::string>() : to_text(cell);
}

// The mean of a few figures over the repeats of each point.
std::string format_table(const Names& keys, const std::vector<Grid::Point>& points,
                         const std::map<uint64_t, Json>& rows) {
  constexpr size_t kMostLines = 60;
  const Names figures{"answered_round_ms", "round_ms",   "round_ms_p99", "round_multiplications",
                      "evicted",           "wrong_rate", "missing_rate"};
  std::vector<Names> lines{keys};
  lines.front().emplace_back("runs");
  lines.front().insert(lines.front().end(), figures.begin(), figures.end());
  std::map<Names, std::vector<const Json*>> repeats;
  for (const auto& [run, row] : rows) {
    auto& same = repeats[points[run].values];
    if (same.empty() && lines.size() <= kMostLines) lines.push_back(points[run].values);
    same.push_back(&row);
  }
  for (Names& line : std::span(lines).subspan(1)) {
    const std::vector<const Json*>& same = repeats[line];
    line.push_back(std::to_string(same.size()));
    for (const std::string& figure : figures) {
      double sum = 0;
      double count = 0;
      for (const Json* row : same) {
        if (!row->value(figure, Json()).is_number()) continue;
        sum += row->at(figure).get<double>();
        ++count;
      }
      line.push_back(count == 0            ? "-"
                     : sum / count >= 1000 ? fmt::format("{:.0f}", sum / count)
                                           : fmt::format("{:.4g}", sum / count));
    }
  }
  const std::string text = format_columns(std::move(lines), keys.size());
  return text + (repeats.size() > kMostLines
                     ? fmt::format("and {} more\n", with_commas(repeats.size() - kMostLines))
                     : "");
}

}  // namespace

Json measure_run(const Path& run_folder, bool was_alone) {
  const Run run = open_run(run_folder);
  const Judgement judgement = judge(run);
  const bool is_disturbed = run.facts.engine == Engine::kCluster && !was_alone;
  Json row = figures_of(run, judgement, is_disturbed ? Timing::kDisturbed : Timing::kUndisturbed);
  row["verdict"] = judgement.verdict;
  return row;
}

bool is_settled(const Path& folder, uint64_t run) {
  const Path path = row_path(folder, run);
  return is_present(path) && read_versioned(path)["exit_code"] < kExitEnvironment;
}

bool is_sweep_folder(const Path& folder) {
  return is_present(folder / "sweep.json") && !is_present(folder / "logs");
}

int merge_sweep(const Path& folder) {
  const Json manifest = read_versioned(folder / "sweep.json");
  const std::vector<Grid> grids =
      in_file(folder / "sweep.json", [&] { return grids_of(manifest); });
  const std::vector<Grid::Point> points = number_runs(grids);
  const Grid& grid = grids.back();
  std::map<uint64_t, Json> rows;
  Names figures = kColumns;
  for (uint64_t run = 0; run < points.size(); ++run) {
    if (!is_present(row_path(folder, run))) continue;
    rows[run] = read_versioned(row_path(folder, run));
    // A kind of work may have columns of its own.
    for (const auto& cell : rows[run].items()) {
      if (cell.key() != "format" && std::ranges::count(figures, cell.key()) == 0)
        figures.insert(figures.end() - 1, cell.key());
    }
  }
  std::erase_if(figures, [&](const std::string& column) {
    return std::ranges::count(grid.keys, column) > 0;
  });
  CsvRow heading{"run", "repeat"};
  heading.insert(heading.end(), grid.keys.begin(), grid.keys.end());
  heading.insert(heading.end(), figures.begin(), figures.end());

  std::string csv = csv_line(heading);
  Json page{{"keys", grid.keys},
            {"columns", heading},
            {"total", points.size()},
            {"leaders", grid.leaders},
            {"engine", manifest.value("engine", Json())},
            {"rows", Json::array()}};
  size_t failed = 0;
  size_t spoilt = 0;
  for (auto& [run, row] : rows) {
    if (row["exit_code"] != kExitDone && failed++ == 0)
      tell(fmt::format("The first run to fail was {}. {}", run, cell_text(row["verdict"])));
    if (row["exit_code"] == kExitDone && (row["wrong_outputs"] > 0 || row["missing_outputs"] > 0))
      ++spoilt;
    CsvRow cells = points[run].values;
    cells.insert(cells.begin(), {std::to_string(run), std::to_string(points[run].repeat)});
    for (const std::string& column : figures) cells.push_back(cell_text(row[column]));
    csv += csv_line(cells);
    page["rows"].push_back(cells);
  }
  const std::string verdict = fmt::format(
      "{} of {} ended; {}{}.", with_commas(page["rows"].size()), counted(points.size(), "run"),
      failed == 0 ? "none failed" : with_commas(failed) + " failed",
      spoilt == 0
          ? ""
          : fmt::format(", but {} had wrong or missing outputs, as expected", with_commas(spoilt)));
  const std::string scenario = to_exact_text(manifest.value("scenario", Json()), 2);
  page["scenario"] = scenario.size() <= kMostScenarioBytes ? scenario : "";
  page["verdict"] = verdict;
  write_file(folder / "results.csv", csv, {.replace = true});
  write_file(folder / "report.html", format_page("sweep.js", to_text(page)), {.replace = true});
  print(fmt::format(
      "{}\n\n{}\nResults  {}\nReport   {}\n", verdict, format_table(grid.keys, points, rows),
      one_line((folder / "results.csv").string()), one_line((folder / "report.html").string())));
  return failed == 0 ? kExitDone : kExitFailed;
}

}  // namespace interpol
