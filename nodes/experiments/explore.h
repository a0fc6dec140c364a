#pragma once

#include <map>

#include "nodes/record/judgement.h"

namespace interpol {

/// What one simulated scenario came to.
struct Trial {
  /// Empty if the program met a fault of its own.
  std::optional<Run> run;
  Judgement judgement;
  /// The first promise that it broke. A broken invariant or an exception counts against
  /// termination.
  std::optional<Breach> breach;

  /// Equal for breaches of one promise, unless they come from different faults of the program.
  std::string kind_of_breach() const;
};

/// Uses `control` if it is given, and simulates one otherwise. Throws `InputError` if `scenario` is
/// not a valid one.
Trial try_scenario(const Json& scenario, const std::optional<Cost>& control = std::nullopt);

using Size = Sketch::Size;

struct Drawn {
  std::shared_ptr<const Json> scenario;
  Size size = Size::kSmall;
};

/// `base` without its expectations, and with a referee.
Json as_given(const Plan& base);

/// A scenario with the protocol, field, security and kind of work of `base`, and all else drawn
/// afresh. Run 0 is `as_given`.
Drawn draw_scenario(const Plan& base, uint64_t run);

/// For each heading, such as "behaviors", in how many runs each thing under it occurred.
class Coverage {
 public:
  using Counts = std::map<std::string, std::map<std::string, uint64_t>>;

  void add(const Trial& trial, std::optional<Size> size);
  const Counts& counts() const { return counts_; }

 private:
  Counts counts_;
};

struct Finding {
  uint64_t run = 0;
  std::shared_ptr<const Json> scenario;
  Breach breach;
};

struct Exploration {
  uint64_t runs = 0;
  Coverage coverage;
  /// The first run that broke a promise.
  std::optional<Finding> finding;
};

/// Tries up to `runs` drawn scenarios, and stops soon after one breaks a promise, or at an
/// `interruption`.
Exploration explore(const Plan& base, uint64_t runs);

struct WorstAttack {
  Exploration exploration;
  /// Null if the search was interrupted.
  std::shared_ptr<const Json> scenario;
  /// To the busiest honest node, in the attack and in its control, and the most that is allowed.
  double cost = 0;
  double control = 0;
  double bound = 0;
};

/// Searches for the attack by fewer than half of the nodes that costs most against its control, by
/// varying the best so far. All else in `base` stays.
WorstAttack find_worst(const Plan& base, Measure measure, uint64_t runs);

/// Simplifies what is under `part` in a scenario, a JSON pointer, for as long as `still_holds`.
/// Stops after `most_tries` candidates.
Json shrink(Json scenario, const std::function<bool(const Json&)>& still_holds,
            const std::string& part = "", size_t most_tries = SIZE_MAX);

}  // namespace interpol
