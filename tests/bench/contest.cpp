#include "bench/contest.h"

#include <chrono>
#include <limits>

namespace interpol::bench {

std::vector<double> race(const std::vector<Contender>& contenders) {
  using Clock = std::chrono::steady_clock;
  constexpr int kTurns = 5;
  constexpr std::chrono::milliseconds kTurnLength(60);
  std::vector<double> best(contenders.size(), std::numeric_limits<double>::max());
  for (int turn = 0; turn < kTurns; ++turn) {
    for (size_t i = 0; i < contenders.size(); ++i) {
      for (const auto end = Clock::now() + kTurnLength; Clock::now() < end;) {
        const auto start = Clock::now();
        contenders[i].run();
        best[i] = std::min(best[i], std::chrono::duration<double>(Clock::now() - start).count());
      }
    }
  }
  for (const Contender& contender : contenders) {
    if (!contender.agrees()) throw std::runtime_error(contender.name + " gave a different result");
  }
  return best;
}

}  // namespace interpol::bench
