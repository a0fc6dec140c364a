#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

bool lacks(const std::string& command) {
  if (shell(R"(command -v "$1")", {command}).code == 0) return false;
  skip(command + " is not installed");
  return true;
}

}  // namespace

#ifdef __x86_64__
TEST_CASE("an x86-64 with no AVX2 and no carry-less multiply runs the portable kernels") {
  if (lacks("qemu-x86_64")) return;
  for (const char* name : {"stale", "matrix", "multivariate"}) {
    const Outcome outcome = execute({"qemu-x86_64", "-cpu", "Nehalem", kProgram, "run",
                                     example(name), "--engine", "sim", "--json"});
    CHECK(outcome.code == 0);
    CHECK(outcome.json()["kernel"] == "portable");
  }
}
#endif

TEST_CASE("under mpirun a scenario gives the simulator's result, though a node dies") {
  if (lacks("mpirun.openmpi")) return;
  const Folder folder;
  const Outcome job =
      execute({"timeout", "120", "mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "-n",
               "8", "sh", "-c", R"("$@" || [ $? = 137 ])", "sh", kProgram, "node",
               example("cheaters"), "--rendezvous", folder / "run"});
  CHECK_MESSAGE(job.code == 0, job.err);
  const Outcome report = test::interpol({"report", folder / "run", "--json"});
  CHECK(report.code == 0);
  CHECK(
      report.json()["outputs"] ==
      test::interpol({"run", example("cheaters"), "--engine", "sim", "--json"}).json()["outputs"]);
}

TEST_CASE("across network namespaces, a link that is cut and healed evicts nobody") {
  if (lacks("ip") || lacks("nft")) return;
  const Folder folder;
  const std::string script = kSource / "tests/system/namespaces.sh";
  const Words isolated{"unshare", "--net",        "--mount", "--pid",
                       "--fork",  "--kill-child", "bash",    script};
  if (const Outcome trial = execute(isolated); trial.code != 0)
    return skip("this needs the privilege to make network namespaces and firewall rules: " +
                trial.err);
  const Outcome outcome = execute(isolated + Words{kProgram, example("honest"), folder / "run"});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  CHECK(test::interpol({"report", folder / "run"}).code == 0);
  const std::string log = content_of(folder / "run/logs/node-0.jsonl");
  check_contains(log, "\"suspected\"");
  check_contains(log, "\"readmitted\"");
  CHECK(log.find("\"evicted\"") == std::string::npos);
}
