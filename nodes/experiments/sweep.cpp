#include "nodes/experiments/sweep.h"

#include <fcntl.h>

#include <deque>
#include <set>
#include <thread>

#include "field/parallel_field.h"
#include "formats/io/locks.h"
#include "net/address.h"
#include "nodes/experiments/data_watch.h"
#include "nodes/experiments/grid.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/idle_settings.h"
#include "nodes/scenario/scenario.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/helper_program.h"
#include "nodes/system/process.h"

namespace interpol {
namespace {

// What all the runs have in common. A sweep may have moved, along with its data.
Json setting_of(Json manifest) {
  if (!manifest.contains("scenario") ||
      Value(manifest).get("format").count() > Grid::kExtendedFormat)
    return manifest;
  for (const char* key : {"format", "grid", "earlier_grids"}) manifest.erase(key);
  for (const std::string& path : paths_in(manifest["scenario"]))
    manifest["files"].push_back(Path(path).filename());
  manifest["scenario"] = without_paths(manifest["scenario"]);
  return manifest;
}

class Sweep {
 public:
  explicit Sweep(const SweepRequest& request)
      : request_(request),
        folder_(request.folder),
        given_(Grid::parse(request.vary, request.together, request.repeats)),
        grid_(given_.respelt({})),
        points_(grid_.points()),
        base_(read_document(request.scenario, request.overrides)),
        base_folder_(std::filesystem::weakly_canonical(
            std::filesystem::absolute(request.scenario).parent_path())),
        data_(folder_ / "data", base_folder_) {}

  void run() {
    expect_no_conflict();
    expect_a_valid_point();
    open_folder();
    for (const std::string& path : paths_in(base_)) data_.expect_unchanged(path);
    claims_ =
        Descriptor(::open((folder_ / "rows/.claims").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
    std::deque<uint64_t> waiting;
    for (uint64_t run = request_.shard; run < points_.size();
         run += std::min(request_.shards, kMaxSweepRuns)) {
      if (!is_settled(folder_, run)) waiting.push_back(run);
    }
    const size_t total = waiting.size();
    // Shards on one machine take turns, so that their timings are not of each other.
    const Descriptor turn(::open((folder_ / "rows" / (".turn-" + own_host_name())).c_str(),
                                 O_RDWR | O_CREAT | O_CLOEXEC, 0666));
    for (Wait wait("another shard of this sweep on this machine to end");
         request_.engine == "cluster" &&
         lock_within(turn, LockKind::kExclusive, std::chrono::seconds(1)) ==
             Locking::kHeldByAnother;)
      wait.go_on();
    Wait for_others("runs that another process has taken");
    const InterruptionGuard guard;
    Progress progress("run");
    while (interruption() == 0 && !(waiting.empty() && running_.empty())) {
      // A run that another process has taken goes to the back, in case that process does not end
      // it.
      for (size_t tries = std::min<size_t>(waiting.size(), kMaxThreads);
           tries > 0 && running_.size() < request_.jobs; --tries, waiting.pop_front())
        lock_byte(claims_, waiting.front()) ? start(waiting.front())
                                            : waiting.push_back(waiting.front());
      if (running_.empty() && !waiting.empty() && is_byte_locked(claims_, waiting.front()))
        for_others.go_on();
      progress.show(total - waiting.size() - running_.size(), total);
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      for (auto entry = running_.begin(); entry != running_.end();) {
        entry->second.update();
        if (entry->second.has_ended()) collect(entry->first, entry->second);
        entry = entry->second.has_ended() ? running_.erase(entry) : std::next(entry);
      }
    }
    running_.clear();
  }

 private:
  Names overrides_of(uint64_t run) const {
    Names overrides = points_[run].values;
    for (size_t i = 0; i < overrides.size(); ++i) overrides[i] = grid_.keys[i] + "=" + overrides[i];
    return overrides;
  }

  Json document_of(uint64_t run) const {
    return adapt_document(base_, overrides_of(run), base_folder_);
  }

  // Its row would name a value that its run did not have.
  void expect_no_conflict() const {
    for (uint64_t run = 0; grid_.keys.size() > 1 && run < points_.size(); run += grid_.repeats) {
      std::string conflict;
      try {
        conflict = find_override_conflict(base_, overrides_of(run));
      } catch (const InputError&) {
        // Such a run fails by itself, and its row says why.
        continue;
      }
      if (!conflict.empty())
        refuse("--vary: {}; vary only one of them, or give a section before its keys", conflict);
    }
  }

  Scenario scenario_of(uint64_t run) const {
    return parse_scenario(document_of(run), request_.scenario);
  }

  void expect_same_data(uint64_t run) {
    for (const std::string& path : paths_in(document_of(run))) data_.expect_unchanged(path);
  }

  // A run that fails is a row; if all of them would, the command is wrong.
  void expect_a_valid_point() const {
    constexpr uint64_t kMostTried = 1000;
    const uint64_t points = points_.size() / grid_.repeats;
    for (uint64_t tried = std::min(points, kMostTried); tried-- > 0;) {
      try {
        expect_allowed(scenario_of(tried * points / std::min(points, kMostTried) * grid_.repeats));
        return;
      } catch (const InputError&) {
        if (tried == 0) throw;
      }
    }
  }

  // Such a row would carry a value that had no effect on its run.
  void expect_keys_apply() const {
    for (const std::string& key : request_.engine == "cluster" ? grid_.keys : Names()) {
      if (is_simulated_only(key))
        refuse("--vary {}: real processes ignore this setting, so add --engine sim", key);
    }
  }

  void open_folder() {
    expect_keys_apply();
    Json manifest{{"format", grid_.leaders.empty() ? Grid::kFormat : Grid::kExtendedFormat},
                  {"grid", grid_},
                  {"engine", request_.engine},
                  {"scenario", base_}};
    const Path path = folder_ / "sweep.json";
    keep_results_private(base_, request_.scenario, folder_);
    try {
      if (!is_present(path)) {
        expect_unused(folder_, {"results.csv", "report.html", "rows", "runs"});
        make_folders(folder_);
        write_file(path, to_exact_text(manifest, 2) + "\n");
      }
    } catch (const InputError&) {
      // Another shard may have got there first.
      if (!is_present(path)) throw;
    }
    const Json stored = in_file(path, [&] { return read_json(path); });
    std::vector<Grid> grids =
        in_file(path, [&] { return grids_of(parse_exact_text(InputFile(path).read_all())); });
    grid_ = std::ranges::count(grids, given_) > 0 ? given_ : given_.respelt(grids);
    const bool is_new = std::ranges::count(grids, grid_) == 0;
    if (setting_of(stored) != setting_of(parse_json(to_exact_text(manifest))) ||
        (is_new && !grid_.contains(grids.back()))) {
      refuse(
          "{} holds a different sweep; resume it with the same scenario and options, extend it by "
          "keeping all its values and adding more, or choose "
          "another folder",
          folder_.string());
    }
    if (is_new) {
      manifest.update(
          {{"format", Grid::kExtendedFormat}, {"grid", grid_}, {"earlier_grids", grids}});
      write_file(path, to_exact_text(manifest, 2) + "\n", {.replace = true});
      grids.push_back(grid_);
    }
    points_ = number_runs(grids);
    for (const char* name : {"rows", "runs"}) make_folders(folder_ / name);
  }

  Path run_folder(uint64_t run) const { return folder_ / "runs" / std::to_string(run); }
  Path messages_path(uint64_t run) const { return folder_ / "runs" / fmt::format("{}.txt", run); }

  Path scenario_path(uint64_t run) const { return folder_ / "runs" / fmt::format("{}.json", run); }

  void start(uint64_t run) {
    if (is_settled(folder_, run)) return unlock_byte(claims_, run);
    try {
      seeds_[run] = scenario_of(run).seed + points_[run].repeat;
    } catch (const InputError& error) {
      return save_row(run, {{"exit_code", kExitInput}, {"verdict", readable(error.what())}});
    }
    expect_same_data(run);
    write_file(scenario_path(run), format_document(document_of(run)), {.replace = true});
    Names arguments{"run",
                    "--engine",
                    request_.engine,
                    "--out=" + run_folder(run).string(),
                    "--seed",
                    std::to_string(seeds_[run]),
                    std::filesystem::absolute(scenario_path(run))};
    if (are_programs_allowed) arguments.emplace_back("--allow-programs");
    // Whatever is there is from a run that was cut short.
    std::filesystem::remove_all(run_folder(run));
    running_.emplace(run, Child::run_self(arguments, messages_path(run)));
  }

  // Most runs have the same ones, so each is told once.
  void pass_on_notes(const std::string& messages) {
    constexpr size_t kMostTold = 20;
    for (const std::string_view line : split(messages, '\n')) {
      if (!line.starts_with("note: ") || told_.size() > kMostTold || !told_.emplace(line).second)
        continue;
      tell(told_.size() > kMostTold ? "note: further notes are in each run's result.json" : line);
    }
  }

  void collect(uint64_t run, const Child& child) {
    expect_same_data(run);
    const int code = child.exit_code().value_or(kExitSignal + child.signal());
    const std::string messages = InputFile(messages_path(run)).read_all();
    pass_on_notes(messages);
    Json row;
    if (code <= kExitFailed) {
      row = measure_run(run_folder(run), request_.jobs == 1);
    } else {
      const size_t first = messages.find("interpol: ");
      row["verdict"] = first == std::string::npos
                           ? fmt::format("the run ended with code {}", code)
                           : messages.substr(first, messages.find('\n', first) - first);
    }
    row["exit_code"] = code;
    row["seed"] = std::to_string(seeds_.extract(run).mapped());
    save_row(run, row);
  }

  void save_row(uint64_t run, Json row) const {
    row["format"] = Grid::kFormat;
    write_file(row_path(folder_, run), to_text(row) + "\n", {.replace = true});
    std::filesystem::remove(scenario_path(run));
    unlock_byte(claims_, run);
  }

  const SweepRequest& request_;
  const Path& folder_;
  Grid given_;
  Grid grid_;
  std::vector<Grid::Point> points_;
  Json base_;
  Path base_folder_;
  DataWatch data_;
  /// Byte N is locked while run N is being done.
  Descriptor claims_;
  std::map<uint64_t, Child> running_;
  std::map<uint64_t, uint64_t> seeds_;
  std::set<std::string> told_;
};

}  // namespace

int run_sweep(const SweepRequest& request) {
  if (request.engine == "cluster" && request.jobs > 1)
    tell("note: runs compete for cores with --jobs above 1, so measured times are left out");
  Sweep(request).run();
  const int outcome = merge_sweep(request.folder);
  if (interruption() == 0) return outcome;
  tell("Interrupted. The same command resumes the sweep.");
  return kExitSignal + interruption();
}

}  // namespace interpol
