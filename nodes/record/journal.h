#pragma once

#include "nodes/record/run.h"
#include "nodes/scenario/faults.h"

// A standing cluster's journal/ holds what only its front knows: the scenario that it began with,
// the faults since, and the inputs of each round. With the logs, that is enough to conclude the run
// whenever the front ends. Nodes take their orders from it.
namespace interpol {

inline Path journal_folder(const Path& run_folder) { return run_folder / "journal"; }
/// It is written last, so with it a journal is whole.
inline Path journal_scenario(const Path& run_folder) {
  return journal_folder(run_folder) / "scenario.json";
}

/// For a file with the scenario and its inputs, either of which may be private.
WriteOptions copy_of_inputs(const Scenario& scenario, WriteOptions options = {});

/// What a front has answered.
struct Answered {
  StandingTotals totals;
  /// How many of the rounds were the scenario's own.
  uint64_t own_rounds = 0;
};

/// Each call writes all that it is given, or else throws `EnvironmentError` and writes nothing. One
/// thread may add faults while another adds rounds.
class FrontJournal {
 public:
  FrontJournal(const Plan& plan, const Path& run_folder);

  void add_faults(std::span<const Fault> faults);
  /// `inputs` is null for a round that is only counted.
  void add_round(const Matrix* inputs, const Answered& so_far);

 private:
  struct File {
    File(Path where, std::string_view heading, WriteOptions options);
    void write_at(uint64_t offset, std::string_view text) const;
    void append(std::string_view line);

    Path path;
    Descriptor descriptor;
    uint64_t size;
  };

  File faults_;
  File rounds_;
};

/// Follows a journal's faults as they come.
class FaultTail {
 public:
  FaultTail(const Path& run_folder, size_t nodes);
  /// Throws `InputError` if the file is damaged.
  std::vector<Fault> read_news();

 private:
  Path path_;
  size_t nodes_;
  uint64_t offset_ = 0;
  size_t line_ = 0;
};

struct JournalRounds {
  Answered answered;
  /// Of the first rounds, as a scenario's `inputs.values` and `batches`.
  Json values = Json::array();
  Json batches = Json::array();
};

JournalRounds read_journal_rounds(const Path& run_folder);

}  // namespace interpol
