#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// Virtual time, so that no machine's speed matters.
std::string summary_of(const std::string& name, const Words& settings) {
  Words arguments{"run", example(name), "--engine", "sim", "--set", "expect=null"};
  for (const std::string& setting : settings) arguments = arguments + Words{"--set", setting};
  return test::interpol(arguments).out;
}

}  // namespace

TEST_CASE("a setup pays for itself only by CPU time, whatever the multiplications say") {
  const Words job{"polynomial.random=1000000", "nodes=8", "inputs={\"random\": 40}"};
  const std::string cheap = summary_of(
      "honest", job + Words{"cost.message_us=0", "cost.signature_us=0", "cost.verification_us=0"});
  check_contains(cheap, "the setup pays for itself after about");
  const std::string costly = summary_of("honest", job + Words{"cost.message_us=1000"});
  check_contains(costly, "this job is too small to gain");
  CHECK(costly.find("for itself") == kNowhere);
  const auto work_of = [](const std::string& summary) {
    return summary.substr(summary.find("\nWork"), 60);
  };
  CHECK(work_of(costly) == work_of(cheap));
  check_contains(summary_of("honest", job + Words{"inputs.random=1", "cost.signature_us=0"}),
                 "would pay for itself");
}

TEST_CASE("a value that the referee found wrong is marked") {
  check_contains(summary_of("unchecked", {"adversaries.0.from_round=0"}), ", which is wrong\n");
  CHECK(summary_of("corrupt", {}).find("which is wrong") == kNowhere);
}
