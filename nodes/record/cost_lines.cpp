#include "nodes/record/cost_lines.h"

#include "formats/text/json.h"
#include "nodes/record/figures.h"

namespace interpol {
namespace {

class CostLines {
 public:
  CostLines(const Run& run, const Json& figures, Sheet& sheet)
      : figures_(figures),
        sheet_(sheet),
        unit_(seconds_suffix(run.facts)),
        is_virtual_(run.facts.engine == Engine::kSimulator) {
    if (!figures.contains("verifier_bytes_sent")) {
      roles_.push_back({"", "a node"});
      return;
    }
    const bool is_front = run.scenario.has_front && run.scenario.verifiers.size() == 1;
    roles_.push_back({"verifier_", is_front ? "the front" : "a verifier"});
    if (figures.contains("worker_bytes_sent")) roles_.push_back({"worker_", "a worker"});
  }

  void add_work(std::string_view baseline) const {
    add_each("Work", [&](const Role& role) {
      const uint64_t work = count(role.prefix + "round_multiplications");
      return fmt::format("{} for {}, {} {}", counted(work, "multiplication"), role.name,
                         ratio_of(static_cast<double>(work), figures_["solo_multiplications"]),
                         baseline);
    });
  }

  void add_cpu() const {
    add_each("CPU", [&](const Role& role) {
      const double spent = seconds(role.prefix + "round");
      std::string line = fmt::format("{} for {} in the rounds", in_time(spent), role.name);
      if (const double alone = seconds("solo"); alone > 0)
        line += fmt::format(", about {} doing it all alone", ratio_of(spent, alone));
      return line;
    });
    add_each("Setup", [&](const Role& role) {
      return fmt::format("{} and {} for {}",
                         counted(count(role.prefix + "setup_multiplications"), "multiplication"),
                         in_time(seconds(role.prefix + "setup")), role.name);
    });
    if (figures_.contains("launcher_cpu_seconds"))
      sheet_.add("", fmt::format("before that, {} for the launcher to prepare the data",
                                 in_time(seconds("launcher"))));
  }

  // The gain goes by CPU time, since checking a signature or sending a message multiplies nothing.
  // It is that of the first role, which wants the answers.
  void add_gain(size_t rounds) const {
    const auto& [prefix, name] = roles_.front();
    const double alone = seconds("solo");
    const double saved = alone - seconds(prefix + "round");
    if (alone == 0) return;
    if (saved <= 0) {
      const bool has_covered = figures_.value("recomputed_rows", 0) > 0;
      return sheet_.add(
          "Gain", fmt::format("none: {} takes more CPU than doing it all alone, {}", name,
                              has_covered ? "counting the rows that it redid for nodes that failed"
                                          : "so this job is too small to gain"));
    }
    if (seconds(prefix + "setup") == 0)
      return sheet_.add("Gain", "from the first round on, since there is no setup");
    const auto needed = static_cast<uint64_t>(
        std::ceil(seconds(prefix + "setup") * static_cast<double>(rounds) / saved));
    sheet_.add("Gain", fmt::format("by {}, the setup {} for itself after about {}{}",
                                   is_virtual_ ? "the simulator's cost model" : "CPU time",
                                   needed > rounds ? "would pay" : "pays",
                                   counted(std::max<uint64_t>(needed, 1), "round"),
                                   needed > rounds ? "; this run had " + with_commas(rounds) : ""));
    if (is_virtual_)
      sheet_.add("", "real processes may differ; interpol calibrate fits the model to a machine");
  }

  void add_storage_and_traffic() const {
    add_each("Storage", [&](const Role& role) {
      // A user's protocol does not tell which of its arrays are rows.
      const bool has_kinds = figures_.contains(role.prefix + "key_bytes");
      Names kept;
      for (const auto& [name, kind] : {std::pair{"block_bytes", " of rows"},
                                       {"key_bytes", " of keys"},
                                       {"archive_bytes", " of archive on disk"}}) {
        if (const uint64_t bytes = figures_.value(role.prefix + name, uint64_t{0}); bytes > 0)
          kept.push_back(in_bytes(bytes) + (has_kinds ? kind : ""));
      }
      return fmt::format("{} for {}; a full copy is {}",
                         kept.empty() ? "nothing" : join(kept, " and "), role.name,
                         in_bytes(count("solo_bytes")));
    });
    add_each("Traffic", [&](const Role& role) {
      return fmt::format("{} sent by {}", in_bytes(count(role.prefix + "bytes_sent")), role.name);
    });
  }

 private:
  struct Role {
    /// Of the names of its figures.
    std::string prefix;
    std::string_view name;
  };

  template <class Line>
  void add_each(std::string_view label, const Line& line) const {
    for (const Role& role : roles_) sheet_.add(std::exchange(label, ""), line(role));
  }

  uint64_t count(const std::string& name) const { return figures_.at(name); }
  /// Zero if it was not measured.
  double seconds(const std::string& name) const { return figures_.value(name + unit_, 0.0); }
  std::string in_time(double time) const {
    return in_milliseconds(1e3 * time) + (is_virtual_ ? " of virtual time" : "");
  }

  const Json& figures_;
  Sheet& sheet_;
  std::string unit_;
  bool is_virtual_;
  std::vector<Role> roles_;
};

}  // namespace

void add_cost_lines(const Run& run, const Json& figures, size_t rounds, Sheet& sheet) {
  if (figures.value("solo_multiplications", uint64_t{0}) == 0) return;
  const CostLines lines(run, figures, sheet);
  // A ledger has been set beside a full node, and a second baseline would give a second verdict.
  if (figures.contains("full_node_storage_bytes"))
    return lines.add_work("evaluating the whole history, which a full node need not do");
  lines.add_work("doing it all alone");
  lines.add_cpu();
  // A node that does the whole job has nothing to gain at any size.
  if (run.scenario.blocks.data_blocks > 1) lines.add_gain(rounds);
  lines.add_storage_and_traffic();
}

}  // namespace interpol
