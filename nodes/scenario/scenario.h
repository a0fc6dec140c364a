#pragma once

#include "net/model.h"
#include "nodes/scenario/cost_model.h"
#include "nodes/scenario/key.h"
#include "nodes/scenario/script.h"
#include "nodes/scenario/work.h"

namespace interpol {

constexpr uint64_t kScenarioFormat = 1;
constexpr uint64_t kMaxInputs = 10'000'000;

inline const Names kPatienceNames{"adaptive", "fixed", "none"};
inline const Names kCheckNames{"combined", "per-peer"};

struct Expectations {
  std::optional<NodeList> evicted;
  std::optional<NodeList> suspected;
  uint64_t wrong_outputs = 0;
  uint64_t missing_outputs = 0;
  std::optional<Value> outputs;
};

/// A scenario that is well formed. The files that it names have not been opened.
struct Scenario {
  /// As it was written, but with absolute paths.
  std::shared_ptr<const Json> document;
  /// With the declared defaults too. Every `Value` here points into it.
  std::shared_ptr<const Json> settled;
  /// What complaints call it: usually its file.
  std::string source;

  std::string name;
  /// Null if it follows from the work.
  FieldPtr field;
  /// The key that names the kind of work.
  std::string work_key;
  std::shared_ptr<const WorkSpec> work;
  /// In the order of the job's matrices. Empty unless the work is `functions`.
  Names function_names;
  size_t nodes = 1;
  /// As in `Settings`.
  NodeList verifiers;
  bool has_front = false;
  /// The simulator is to run it as `up` would.
  bool is_standing = false;
  Protocol protocol = kProtocols[0];
  /// Exactly if the protocol is a user's own.
  std::optional<ProgramCall> protocol_program;
  Blocks blocks;
  std::optional<size_t> tolerate;
  size_t security_bits = 0;
  std::optional<size_t> parities;
  CheckMode check = CheckMode::kCombined;
  bool referee = true;
  Patience patience = Patience::kAdaptive;
  std::optional<Time> timeout;
  uint64_t seed = 0;
  /// Without its table.
  NetworkModel network;
  Path latency_file;
  CostModel cost;
  std::vector<Script> adversaries;
  Expectations expect;

  /// For a key that only one file needs, and so has no member here.
  Value keys() const { return Value(*settled); }
  bool is_honest(NodeId node) const;
  /// The nodes and the front.
  size_t participants() const { return nodes + (has_front ? 1 : 0); }
  bool is_verifier(NodeId node) const {
    return verifiers.empty() || std::ranges::binary_search(verifiers, node);
  }
  bool has_honest_front() const { return has_front && is_honest(static_cast<NodeId>(nodes)); }
  NodeList honest_nodes() const;
  /// Those, and the nodes that only crash, are late or are silent.
  NodeList truthful_nodes() const;
  /// Those that the promises are made to.
  NodeList honest_verifiers() const;
  bool starts_programs() const {
    return protocol_program || std::ranges::any_of(adversaries, [](const Script& each) {
             return each.program.has_value();
           });
  }
  size_t cheaters() const { return participants() - honest_nodes().size(); }
};

/// Throws `InputError`, naming `source`, the key and what is allowed.
Scenario parse_scenario(Json document, std::string source);

/// Throws `InputError` if it starts a program that the user has not allowed.
void expect_allowed(const Scenario& scenario);

/// Reads a scenario file and applies `overrides`, each KEY=VALUE.
Scenario load_scenario(const Path& path, const Names& overrides = {});

}  // namespace interpol
