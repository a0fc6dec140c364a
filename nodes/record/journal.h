#pragma once

#include <mutex>

#include "nodes/record/run.h"
#include "nodes/scenario/faults.h"

// A standing cluster's journal/ holds what only its front knows: the scenario that it began with,
// the faults since, and the inputs of each round. With the logs, that is enough to conclude the run
// whenever the front ends.
namespace interpol {

inline Path journal_folder(const Path& run_folder) { return run_folder / "journal"; }
/// It is written last, so with it a journal is whole.
inline Path journal_scenario(const Path& run_folder) {
  return journal_folder(run_folder) / "scenario.json";
}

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
  /// Goes on with the folder's journal, if that has one.
  FrontJournal(const Plan& plan, const Path& run_folder);

  /// What earlier fronts of a live ledger have answered.
  const Answered& answered_before() const { return answered_before_; }
  void add_faults(std::span<const Fault> faults);
  /// What has been written of the faults, from that byte on.
  std::string faults_since(size_t offset);
  /// `inputs` is null for a round that is only counted.
  void add_round(const std::string& function, const Matrix* inputs, const Answered& so_far);

 private:
  struct File {
    File(Path where, std::string_view heading);
    void write_at(uint64_t offset, std::string_view text) const;
    void append(std::string_view line);

    Path path;
    Descriptor descriptor;
    uint64_t size;
  };

  Answered answered_before_;
  std::mutex faults_mutex_;
  /// The whole lines of `faults_`.
  std::string faults_text_;
  File faults_;
  File rounds_;
};

/// Reads a journal's faults, whose text may come in pieces.
class FaultReader {
 public:
  explicit FaultReader(size_t nodes) : nodes_(nodes) {}
  /// Those of the lines that `more` completes. Throws `InputError` if one is damaged.
  std::vector<Fault> read(std::string_view more);

 private:
  size_t nodes_;
  std::string unread_;
  size_t line_ = 0;
};

std::vector<Fault> read_journal_faults(const Path& run_folder, size_t nodes);

struct JournalRounds {
  Answered answered;
  /// Of the first rounds, as a scenario's `inputs.values`, `batches` and `calls`.
  Json values = Json::array();
  Json batches = Json::array();
  Json calls = Json::array();
};

JournalRounds read_journal_rounds(const Path& run_folder);

}  // namespace interpol
