#pragma once

#include "nodes/record/run.h"

// The promises of docs/protocol.md, checked against what the nodes of one run did.
namespace interpol {

struct Judgement;

enum class Promise : uint8_t {
  kIntegrity,
  kTermination,
  kNoFraming,
  kAccountability,
  kSecrecy,
  kBoundedHarm
};

/// As keys of result.json.
constexpr std::array<std::string_view, 6> kPromiseNames{
    "integrity", "termination", "no_framing", "accountability", "secrecy", "bounded_harm"};

/// "no framing".
std::string in_words(Promise promise);

enum class Status : uint8_t { kHeld, kBroke, kNotChecked };

constexpr std::array<std::string_view, 3> kStatusNames{"held", "broke", "not checked"};

struct Check {
  Status status = Status::kHeld;
  /// What was found, or why it was not checked.
  std::string detail;
};

inline Check held(std::string detail = "") { return {Status::kHeld, std::move(detail)}; }
inline Check broke(std::string detail) { return {Status::kBroke, std::move(detail)}; }
inline Check not_checked(std::string why) { return {Status::kNotChecked, std::move(why)}; }

/// The clauses of bounded harm.
enum class Clause : uint8_t { kWork, kTraffic, kTime, kWorkAlone, kTimeAlone, kRecovery, kStorage };

constexpr std::array<std::string_view, 7> kClauseNames{
    "work", "traffic", "time", "work_alone", "time_alone", "recovery", "storage"};

struct ClauseCheck : Check {
  /// This follows from the scenario alone.
  bool applies = false;
  /// To the control or to working alone, wherever it was measured.
  std::optional<double> ratio = std::nullopt;
  /// Whether or not it applies.
  bool is_past_bound = false;
  /// It applies, and a node that did everything alone would have broken it.
  bool could_fail = false;
};

using Clauses = std::array<ClauseCheck, kClauseNames.size()>;

struct Checks {
  std::array<Check, kPromiseNames.size()> promises;
  Clauses clauses;

  const Check& operator[](Promise promise) const {
    return promises.at(static_cast<size_t>(promise));
  }
  const ClauseCheck& operator[](Clause clause) const {
    return clauses.at(static_cast<size_t>(clause));
  }
};

/// Needs the outputs, evictions and costs in `judgement`.
Checks check_promises(const Run& run, const Judgement& judgement);

Check check_accountability(const Run& run, const Judgement& judgement);
Clauses check_harm(const Run& run, const Judgement& judgement);

/// The most that any of `nodes` spent.
Cost highest_cost(const std::vector<NodeRecord>& records, const NodeList& nodes);
/// Whether one of `nodes` ever suspected another.
bool has_suspicion_among(const std::vector<NodeRecord>& records, const NodeList& nodes);

}  // namespace interpol
