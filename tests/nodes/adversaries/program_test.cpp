
#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// Node 2 runs `answer`, a Python expression in the message `m`, for each line.
struct Attack {
  explicit Attack(const std::string& answer) {
    folder.write(
        "attack.py",
        "import json, os, subprocess, sys, time\nfor line in sys.stdin:\n    m = json.loads(line)\n"
        "    share = m['type'] == 'send' and m['kind'] == 'share'\n    print(json.dumps(" +
            answer + "), flush=True)\n");
    path = folder.write(
        "s.json",
        R"({"polynomial": {"random": 400}, "inputs": {"random": 4}, "nodes": 4, "timeout_ms": 500,
        "adversaries": [{"nodes": [2], "behavior": "program", "command": ["python3", "attack.py"]}]})");
  }

  Outcome run(const std::string& engine, const Words& more = {}) const {
    return test::interpol(Words{"run", path, "--json", "--allow-programs", "--engine", engine} +
                          more);
  }

  Folder folder;
  std::string path;
};

const Words kEngines{"sim", "cluster"};

std::string reason_of(const Outcome& outcome) {
  const Json evicted = outcome.json()["nodes"][0]["evicted"];
  return evicted.empty() ? "" : evicted[0]["reason"].get<std::string>();
}

}  // namespace

TEST_CASE(
    "a program's attack is caught under evict and succeeds under unchecked, on both engines") {
  const Attack attack(
      "[{'values': [[str(2 * int(v)) for v in row] for row in m['values']]}] if share else [{}]");
  for (const std::string& engine : kEngines) {
    const Outcome caught = attack.run(engine, {"--set", "expect.evicted=[2]"});
    CHECK_MESSAGE(caught.code == 0, caught.err);
    CHECK(attack.run(engine, {"--set", "protocol=unchecked"}).json()["wrong_outputs"] == 12);
  }
  CHECK(attack.run("sim").out == attack.run("sim").out);
  const Outcome refused = test::interpol({"run", attack.path});
  CHECK(refused.code == 2);
  check_contains(refused.err, "--allow-programs");
}

TEST_CASE("a program can pass messages on, make its own, and send raw bytes") {
  for (const auto& [answer, reason] : std::vector<std::pair<std::string, std::string>>{
           {"[{}]", ""},
           {"[m] if m['type'] == 'send' else []", ""},
           {"[{'raw': 'ff00'}]", "an unreadable message"},
           {"[{'values': [[1]]}] if share else []", "a malformed share"},
           {"[{'to': 0, 'kind': 'evidence', 'nodes': [m['from']]}] if m.get('kind') == 'share' and "
            "not share else [{}]",
            "false evidence"}}) {
    INFO(answer);
    const Outcome outcome = Attack(answer).run("sim");
    REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
    CHECK(reason_of(outcome).empty() == reason.empty());
    check_contains(reason_of(outcome), reason);
  }
}

TEST_CASE(
    "a program that dies, hangs or prints nonsense ends the run by name, and nothing outlives it") {
  for (const auto& [answer, cause] : std::vector<std::pair<std::string, std::string>>{
           {"sys.exit(1) if share else []", "ended before the run did"},
           {"'hello'", "a list such as [{}] is needed"},
           {"[{'valeus': 1}]", "unknown key"},
           {"(open('child', 'w').write(str(subprocess.Popen(['sleep', '100']).pid)), "
            "time.sleep(100)) if share else []",
            "did not answer within 5 seconds"}}) {
    for (const std::string& engine : kEngines) {
      const Attack attack(answer);
      const Outcome outcome = attack.run(engine);
      CHECK(outcome.code == 2);
      check_contains(outcome.err, "python3 attack.py");
      check_contains(outcome.err, cause);
      if (!is_present(attack.folder / "child")) continue;
      const Path command = "/proc/" + content_of(attack.folder / "child") + "/cmdline";
      CHECK(eventually([&] { return !is_present(command) || content_of(command).empty(); }));
    }
  }
}

TEST_CASE("a program sees the end of its input, and so can save what it has") {
  for (const char* engine : {"sim", "cluster"}) {
    const Folder folder;
    folder.write("spy.sh",
                 R"(while read -r line; do echo '[{}]'; done; sleep 0.1; echo done >seen)");
    const std::string scenario =
        folder.write("s.json", R"({"polynomial": {"random": 9}, "inputs": {"random": 1}, "nodes": 3,
        "adversaries": [{"nodes": [1], "behavior": "program", "command": ["sh", "spy.sh"]}]})");
    CHECK(test::interpol({"run", scenario, "--engine", engine, "--allow-programs"}).code == 0);
    CHECK(content_of(folder / "seen") == "done\n");
  }
}
