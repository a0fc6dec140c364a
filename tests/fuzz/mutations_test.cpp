#include "fuzz/targets.h"
#include "helpers/common.h"

using namespace interpol;

TEST_CASE("every fuzz target takes its samples, and survives seeded damage to them") {
  for (const auto& [name, target] : test::fuzz_targets()) {
    SeededRandom random(name, {});
    for (const std::string& sample : target.samples) {
      const std::string label = fmt::format("{}: {}", name, sample);
      INFO(label);
      CHECK_NOTHROW(test::fuzz_once(target, as_bytes(sample)));
      for (int attempt = 0; attempt < test::seeds(150); ++attempt) {
        std::string damaged = sample;
        damaged[random.below(damaged.size())] = static_cast<char>(
            attempt % 2 == 0 ? random.next() : sample[random.below(sample.size())]);
        if (attempt % 5 == 0) damaged.resize(random.below(damaged.size()));
        CHECK_NOTHROW(test::fuzz_once(target, as_bytes(damaged)));
      }
    }
  }
}
