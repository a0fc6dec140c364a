#include <atomic>

#include "helpers/common.h"
#include "nodes/experiments/explore.h"
#include "support/parallel.h"

using namespace interpol;

namespace {

// Nodes below `cheaters` send each honest node a right, a wrong or no share in each of two rounds.
// Honest nodes are alike, so their treatments are taken only in ascending order.
void try_every_combination(size_t nodes, size_t cheaters) {
  size_t treatments = 1;
  for (size_t i = 0; i < 2 * cheaters; ++i) treatments *= 3;
  std::vector<std::vector<size_t>> cases{{}};
  for (size_t honest = cheaters; honest < nodes; ++honest) {
    for (const auto& start : std::exchange(cases, {})) {
      for (size_t next = start.empty() ? 0 : start.back(); next < treatments; ++next) {
        cases.push_back(start);
        cases.back().push_back(next);
      }
    }
  }
  std::vector<std::string> failures(cases.size());
  for_each_in_parallel(cases.size(), available_cores(), [&](size_t number) {
    Json scenario{{"polynomial", {{"random", 24}}},
                  {"rows", 8},
                  {"inputs", {{"random", 2}}},
                  {"nodes", nodes}};
    scenario["adversaries"].push_back(
        {{"nodes", fmt::format("0-{}", cheaters - 1)}, {"behavior", "silent"}, {"probability", 0}});
    for (size_t target = cheaters; target < nodes; ++target) {
      for (size_t digit = 0, rest = cases[number][target - cheaters]; rest > 0;
           ++digit, rest /= 3) {
        if (rest % 3 == 0) continue;
        scenario["adversaries"].push_back({{"nodes", digit / 2},
                                           {"targets", target},
                                           {"from_round", digit % 2},
                                           {"to_round", digit % 2},
                                           {"behavior", rest % 3 == 1 ? "corrupt" : "silent"}});
      }
    }
    if (const auto breach = try_scenario(scenario).breach)
      failures[number] = breach->detail + " in " + scenario.dump();
  });
  CHECK(std::ranges::max(failures) == "");
  MESSAGE(cases.size(), " cases with ", cheaters, " cheaters of ", nodes);
}

}  // namespace

TEST_CASE("every pattern of right, wrong and absent shares over two rounds keeps the promises") {
  for (const size_t nodes : {3, 4}) {
    for (size_t cheaters = 1; cheaters < nodes; ++cheaters) try_every_combination(nodes, cheaters);
  }
}
