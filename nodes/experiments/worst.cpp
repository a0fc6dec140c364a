#include <mutex>

#include "nodes/engines/engine.h"
#include "nodes/experiments/explore.h"
#include "nodes/experiments/tactic.h"
#include "nodes/system/console.h"
#include "nodes/system/process.h"
#include "support/parallel.h"

namespace interpol {
namespace {

constexpr uint64_t kGeneration = 10;
// Several are kept, so that the search does not end on the first hill that it finds.
constexpr size_t kKept = 6;
constexpr size_t kMostTactics = 5;
// Shrinking may give up this much of the harm, and take this many runs.
constexpr double kHarmKept = 0.99;
constexpr size_t kMostShrinkingRuns = 200;

struct Attack {
  /// The cheaters are the first so many of one shuffle of the nodes.
  size_t cheaters = 1;
  std::vector<Tactic> tactics;
  Json scenario;
  double ratio = 0;
};

class Search {
 public:
  Search(const Plan& base, Measure measure)
      : base_(base),
        given_(as_given(base)),
        measure_(measure),
        arena_{base.scenario.nodes, base.rounds, to_milliseconds(base.settings.timeout),
               base.scenario.work_key},
        most_cheaters_((arena_.nodes - 1) / 2) {
    given_["referee"] = base.scenario.referee;
    Dice dice("suspects", {base.scenario.seed});
    for (NodeId node = 0; node < arena_.nodes; ++node)
      suspects_.insert(suspects_.begin() + static_cast<ptrdiff_t>(dice.below(node + 1)), node);
  }

  WorstAttack run(uint64_t runs) && {
    Progress progress("run");
    while (found_.runs < runs) {
      progress.show(found_.runs, runs);
      std::vector<Attack> generation(std::min(kGeneration, runs - found_.runs));
      for_each_in_parallel(generation.size(), available_cores(), [&](size_t offset) {
        generation[offset] = try_attack(found_.runs + offset, found_.runs < runs / 5);
      });
      if (interruption() != 0) return {std::move(found_), nullptr};
      found_.runs += generation.size();
      for (Attack& attack : generation) keep(std::move(attack));
    }
    const double enough = kHarmKept * kept_.front().ratio;
    const auto scenario = std::make_shared<const Json>(shrink(
        kept_.front().scenario,
        [&](const Json& simpler) {
          return interruption() == 0 && ratio_of(measure(simpler)) >= enough;
        },
        "/adversaries", kMostShrinkingRuns));
    const Trial trial = measure(*scenario);
    if (interruption() != 0) return {std::move(found_), nullptr};
    if (!trial.run) return {std::move(found_), scenario};
    return {std::move(found_), scenario, trial.judgement.cost[measure_],
            (*trial.run->facts.harm_terms->control)[measure_],
            harm_bound(*trial.run, trial.judgement, measure_)};
  }

 private:
  Attack draw(Dice& dice) const {
    Attack attack;
    attack.cheaters = dice.chance(0.5) ? most_cheaters_ : dice.between(1, most_cheaters_);
    for (uint64_t count = dice.between(1, 2); count > 0; --count)
      attack.tactics.push_back(Tactic::draw(dice, arena_));
    return attack;
  }

  void vary(Attack& attack, Dice& dice) const {
    std::vector<Tactic>& tactics = attack.tactics;
    const auto one = tactics.begin() + static_cast<ptrdiff_t>(dice.below(tactics.size()));
    const uint64_t change = dice.below(10);
    if (change == 0) {
      attack.cheaters = dice.between(1, most_cheaters_);
    } else if (change == 1 && tactics.size() > 1) {
      tactics.erase(one);
    } else if (change <= 3 && tactics.size() < kMostTactics) {
      const std::vector<Tactic>& others = kept_[dice.below(kept_.size())].tactics;
      tactics.insert(one,
                     change == 3 ? others[dice.below(others.size())] : Tactic::draw(dice, arena_));
    } else {
      one->vary(dice, arena_);
    }
  }

  Attack try_attack(uint64_t number, bool is_early) {
    Dice dice("worst", {base_.scenario.seed, number});
    const bool is_fresh = is_early || kept_.empty() || dice.chance(0.1);
    Attack attack =
        is_fresh ? draw(dice) : kept_[std::min(dice.below(kept_.size()), dice.below(kept_.size()))];
    for (bool again = !is_fresh; again; again = dice.chance(0.4)) vary(attack, dice);
    NodeList cheaters(suspects_.begin(),
                      suspects_.begin() + static_cast<ptrdiff_t>(attack.cheaters));
    std::ranges::sort(cheaters);
    attack.scenario = given_;
    Json& entries = attack.scenario["adversaries"] = Json::array();
    for (const Tactic& tactic : attack.tactics) tactic.append_entries(cheaters, arena_, entries);

    const Trial trial = measure(attack.scenario);
    // A simulation that was cut short would look as if it had broken a promise.
    if (interruption() != 0) return attack;
    attack.ratio = ratio_of(trial);
    const std::scoped_lock lock(mutex_);
    found_.coverage.add(trial, std::nullopt);
    if (trial.breach && (!found_.finding || number < found_.finding->run))
      found_.finding = {number, std::make_shared<const Json>(attack.scenario), *trial.breach};
    return attack;
  }

  // A control depends only on who cheats, so few are needed.
  Trial measure(const Json& scenario) {
    Plan plan = base_;
    plan.scenario.adversaries = parse_scenario(scenario, base_.scenario.source).adversaries;
    const NodeList honest = plan.scenario.honest_nodes();
    std::unique_lock lock(mutex_);
    if (!controls_.contains(honest)) {
      lock.unlock();
      const Cost control = simulate_control(std::move(plan));
      lock.lock();
      controls_.emplace(honest, control);
    }
    const Cost control = controls_.at(honest);
    lock.unlock();
    return try_scenario(scenario, control);
  }

  double ratio_of(const Trial& trial) const {
    const size_t cheaters = trial.run ? trial.run->scenario.cheaters() : 0;
    if (cheaters == 0 || cheaters > most_cheaters_) return 0;
    const double control = (*trial.run->facts.harm_terms->control)[measure_];
    return control > 0 ? trial.judgement.cost[measure_] / control : 1;
  }

  void keep(Attack attack) {
    if (std::ranges::count(kept_, attack.ratio, &Attack::ratio) > 0) return;
    kept_.insert(std::ranges::upper_bound(kept_, attack.ratio, std::greater(), &Attack::ratio),
                 std::move(attack));
    if (kept_.size() > kKept) kept_.pop_back();
  }

  const Plan& base_;
  Json given_;
  Measure measure_;
  Arena arena_;
  size_t most_cheaters_;
  std::vector<NodeId> suspects_;
  /// The most harmful first.
  std::vector<Attack> kept_;
  std::mutex mutex_;
  std::map<NodeList, Cost> controls_;
  Exploration found_;
};

}  // namespace

WorstAttack find_worst(const Plan& base, Measure measure, uint64_t runs) {
  if (base.scenario.nodes < 3)
    refuse("{}: --worst makes fewer than half the nodes cheat, so it needs at least 3",
           base.scenario.source);
  return Search(base, measure).run(runs);
}

}  // namespace interpol
