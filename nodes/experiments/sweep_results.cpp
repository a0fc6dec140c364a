#include "formats/text/csv.h"
#include "nodes/experiments/grid.h"
#include "nodes/report/report.h"
#include "nodes/report/run_folder.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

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
    Json stored = Json::parse(InputFile(path).read_all(), nullptr, false);
    if (!stored.is_object() || !stored.contains("format")) refuse("it is damaged");
    if (stored["format"] != Grid::kFormat)
      refuse("it is from a later interpol; this one reads version {}", Grid::kFormat);
    return stored;
  });
}

Grid read_grid(const Json& manifest, const Path& path) try {
  auto grid = manifest.at("grid").get<Grid>();
  if (grid.keys.size() != grid.values.size()) refuse("{}: it is damaged", path.string());
  return grid;
} catch (const Json::exception&) {
  refuse("{}: it is damaged", path.string());
}

std::string cell_text(const Json& cell) {
  if (cell.is_null()) return "";
  return cell.is_string() ? cell.get<std::string>() : to_text(cell);
}

}  // namespace

Json measure_run(const Path& run_folder, bool was_alone) {
  const Run run = open_run(run_folder);
  const Judgement judgement = judge(run);
  const Facts& facts = run.facts;
  const Usage& usage = judgement.typical;
  uint64_t recomputed = 0;
  for (const NodeId node : judgement.honest)
    recomputed = std::max(recomputed, run.nodes[node].recomputed_rows());
  Json row{{"verdict", judgement.verdict},
           {"missing_outputs", judgement.missing_outputs},
           {"evicted", judgement.evictions.size()},
           {"recomputed_rows", recomputed},
           {"rows", facts.rows},
           {"cols", facts.cols},
           {"parities", facts.parities}};
  if (judgement.wrong_outputs) row["wrong_outputs"] = *judgement.wrong_outputs;
  if (facts.error_bound_log2) row["error_bound_log2"] = *facts.error_bound_log2;
  const bool is_real = facts.engine == Engine::kCluster;
  const bool is_timed = !judgement.finishers.empty() && (!is_real || was_alone);
  const double duration_ms = is_timed ? to_milliseconds(judgement.duration) : 0;
  row.update(run.scenario.work->columns(run, judgement, duration_ms));
  if (judgement.finishers.empty()) return row;
  row.update({{"setup_multiplications", usage.setup_multiplications},
              {"round_multiplications", usage.round_multiplications},
              {"solo_multiplications", usage.solo_multiplications},
              {"bytes_sent", usage.bytes_sent},
              {"block_bytes", usage.block_bytes},
              {"key_bytes", usage.key_bytes}});
  if (is_real) row["peak_rss_bytes"] = usage.peak_rss_bytes;
  if (!is_timed) return row;
  row.update({{"duration_ms", duration_ms},
              {"round_ms", duration_ms / static_cast<double>(facts.dimensions.rounds)}});
  if (is_real)
    row.update(
        {{"setup_cpu_seconds", usage.setup_seconds}, {"round_cpu_seconds", usage.round_seconds}});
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
  const Grid grid = read_grid(manifest, folder / "sweep.json");
  std::map<uint64_t, Json> rows;
  Names figures = kColumns;
  for (uint64_t run = 0; run < grid.size(); ++run) {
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
            {"total", grid.size()},
            {"engine", manifest.value("engine", Json())},
            {"rows", Json::array()}};
  size_t failed = 0;
  for (auto& [run, row] : rows) {
    if (row["exit_code"] != kExitDone && failed++ == 0)
      tell(fmt::format("The first run to fail was {}. {}", run, cell_text(row["verdict"])));
    CsvRow cells = grid.values_of(run);
    cells.insert(cells.begin(), {std::to_string(run), std::to_string(run % grid.repeats)});
    for (const std::string& column : figures) cells.push_back(cell_text(row[column]));
    csv += csv_line(cells);
    page["rows"].push_back(cells);
  }
  const std::string verdict = fmt::format(
      "{} of {} ended; {}.", with_commas(page["rows"].size()), counted(grid.size(), "run"),
      failed == 0 ? "none failed" : with_commas(failed) + " failed");
  page["verdict"] = verdict;
  write_file(folder / "results.csv", csv, {.replace = true});
  write_file(folder / "report.html", format_page("sweep.js", to_text(page)), {.replace = true});
  print(fmt::format("{}\nResults  {}\nReport   {}\n", verdict, (folder / "results.csv").string(),
                    (folder / "report.html").string()));
  return failed == 0 ? kExitDone : kExitFailed;
}

}  // namespace interpol
