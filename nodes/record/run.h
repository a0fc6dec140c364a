#pragma once

#include "nodes/record/harm_terms.h"
#include "nodes/record/node_record.h"

namespace interpol {

enum class Engine : uint8_t { kCluster, kSimulator };

/// As the command line and results have it.
inline std::string_view name_of(Engine engine) {
  return engine == Engine::kCluster ? "cluster" : "sim";
}

inline Engine engine_named(std::string_view name) {
  return name == name_of(Engine::kCluster) ? Engine::kCluster : Engine::kSimulator;
}

/// All that a standing cluster did, of which the dimensions may be only the start.
struct StandingTotals {
  uint64_t rounds = 0;
  uint64_t inputs = 0;
};

/// All that judging a run needs of its data, so that a run folder stands on its own.
struct Facts {
  Engine engine = Engine::kCluster;
  std::string field;
  /// What was computed, in words.
  std::string subject;
  /// Why the run ended early, if it did.
  std::string interruption;
  Notes notes;
  /// Those whose logs are of another scenario or other data.
  NodeList outsiders;
  Dimensions dimensions;
  size_t rows = 0;
  size_t cols = 0;
  size_t parities = 0;
  /// Infinitely small, and so absent, where nobody's share is used.
  std::optional<double> error_bound_log2;
  bool has_vector_outputs = false;
  /// Whether nothing but cheaters can make a message miss its deadline.
  bool has_timely_network = false;
  std::optional<StandingTotals> standing;
  /// Stored runs may have none.
  std::optional<HarmTerms> harm_terms;
  /// The referee's, as far as any node got.
  std::optional<Outputs> right_outputs;
  std::optional<Outputs> wanted_outputs;
  /// The kind of work's own. They are stored beside the keys above.
  Json details = Json::object();
};

struct Run {
  Scenario scenario;
  Facts facts;
  std::vector<NodeRecord> nodes;
};

Dimensions dimensions_of(const Plan& plan);

/// `Facts::error_bound_log2` for so many rounds.
std::optional<double> bound_errors(const Plan& plan, uint64_t rounds);

/// Calls the referee, unless the scenario says not to.
Run make_run(const Plan& plan, Engine engine, std::vector<NodeRecord> nodes, Notes notes,
             const OnProgress& on_progress = nullptr);

}  // namespace interpol
