#include <sys/resource.h>

#include <cmath>
#include <csignal>
#include <fstream>
#include <thread>

#include "formats/text/text_file.h"
#include "helpers/common.h"
#include "helpers/live_cluster.h"
#include "helpers/standing_cluster.h"
#include "support/random.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// To a process, this is a disk with room for so many bytes in each file.
void limit_files(pid_t pid, rlim_t bytes) {
  const rlimit limit{bytes, RLIM_INFINITY};
  ::prlimit(pid, RLIMIT_FSIZE, &limit, nullptr);
}

std::vector<pid_t> pids_of(const StandingCluster& cluster) {
  std::vector<pid_t> pids;
  const Json status = cluster.ctl({"status", "--json"}).json();
  for (const Json& node : status["nodes"]) pids.push_back(node["pid"]);
  return pids;
}

Outcome report_on(const StandingCluster& cluster) {
  Outcome report;
  REQUIRE(eventually([&] {
    report = test::interpol({"report", cluster.folder / "run", "--json"});
    return report.out.find("\"running\":true") == kNowhere;
  }));
  return report;
}

// It prints each value that it is given, and a dot after each order.
constexpr const char* kBusyClient = R"(
  orders=("cheat 1 corrupt" "kill 2" "restart 2" "partition 3" "heal" "behave 1")
  for i in {0..5}; do
    "$0" query "$1/key" --server "$2" --at $((i + 2)) || break
    "$0" ctl "$1/run" eval $((i + 100)) $((i + 200))
    "$0" ctl "$1/run" ${orders[i]}; echo .
  done
  "$0" ctl "$1/run" stop)";

}  // namespace

TEST_CASE("whenever the front is killed or the disk fills, every answer is in the report") {
  size_t answers = 0;
  size_t cut_short = 0;
  for (uint64_t seed = 0; std::cmp_less(seed, seeds(18)); ++seed) {
    INFO("seed ", seed);
    SeededRandom random("moments", {seed});
    StandingCluster cluster({"--set", "nodes=4"});
    const std::vector<pid_t> nodes = pids_of(cluster);
    Process client({"bash", "-c", kBusyClient, kProgram, cluster.folder.path(), cluster.address});
    const auto lines = static_cast<ptrdiff_t>(random.below(25));
    REQUIRE(eventually([&] { return std::ranges::count(client.out(), '\n') >= lines; }));
    std::this_thread::sleep_for(std::chrono::microseconds(random.below(8000)));
    const rlim_t room = random.below(3000);
    seed % 3 == 0 ? void(::kill(cluster.process.pid(), SIGKILL))
                  : limit_files(cluster.process.pid(), room);
    for (const pid_t node : seed % 3 == 2 ? nodes : std::vector<pid_t>()) limit_files(node, room);
    const Outcome asked = client.wait();
    ::kill(cluster.process.pid(), SIGTERM);
    const int code = cluster.process.wait().code;
    CHECK((code != 0 || is_present(cluster.folder / "run/result.json")));
    cut_short += code != 0 ? 1 : 0;

    const Outcome report = report_on(cluster);
    REQUIRE_MESSAGE(report.code <= 1, report.err);
    const Json result = report.json();
    CHECK(result["wrong_outputs"] == 0);
    for (const Json& promise : result["promises"]) CHECK(promise["status"] != "broke");
    const Json inputs =
        read_json(cluster.folder / "run/replay.json")["inputs"].value("values", Json());
    std::set<std::string> reported;
    for (size_t i = 0; i < inputs.size(); ++i)
      reported.insert(scalar_text(inputs[i]) + "\t" + scalar_text(result["outputs"][i]));
    for (Lines given(asked.out); given.advance();) {
      if (given.text() == ".") continue;
      CHECK_MESSAGE(reported.contains(std::string(given.text())), std::string(given.text()));
      ++answers;
    }
    CHECK(test::interpol({"report", cluster.folder / "run", "--json"}).out == report.out);
  }
  CHECK(std::cmp_greater(answers, seeds(50)));
  CHECK(std::cmp_greater(cut_short * 3, seeds(18) * 2));
}

TEST_CASE("a killed front's report says so, has its faults, and blames nobody for the gap") {
  StandingCluster cluster;
  cluster.ctl({"cheat", "1", "corrupt"});
  for (int i = 0; i < 3; ++i) cluster.query();
  ::kill(cluster.process.pid(), SIGKILL);
  const Outcome report = report_on(cluster);
  CHECK(report.code == 1);
  CHECK(report.json()["failures"] ==
        Json{"the front was killed or could not write, after it had answered 3 rounds"});
  check_contains(report.err, "end early");
  CHECK(report.json()["nodes"][1]["honest"] == false);
  CHECK(test::interpol({"run", cluster.folder / "run/replay.json", "--engine", "sim", "--json"})
            .json()["outputs"] == report.json()["outputs"]);
}

TEST_CASE(
    "nodes' outputs are not called wrong where the inputs or the data are not those they had") {
  StandingCluster cluster;
  cluster.query();
  ::kill(cluster.process.pid(), SIGKILL);
  const std::string function = content_of(cluster.folder / "f");
  cluster.folder.write("f", "7" + function);
  check_contains(report_on(cluster).err, "the data has changed");
  cluster.folder.write("f", function);

  // As if the front had died just before it counted that round.
  cluster.folder.write("run/journal/rounds.jsonl",
                       R"({"format":1,"rounds":0,"inputs":0,"own_rounds":0})"
                       "\n");
  const Folder copy;
  std::filesystem::copy(cluster.folder / "run/logs", copy / "logs");
  std::filesystem::copy(cluster.folder / "run/scenario.json", copy.path());
  make_folders(copy / "journal");
  check_contains(test::interpol({"report", copy.path()}).err, "journal of its front is missing");
  CHECK(report_on(cluster).json()["wrong_outputs"] == 0);
}

TEST_CASE("on a full disk an order changes nothing, and stop says that the result is missing") {
  StandingCluster cluster;
  cluster.query();
  const Json before = cluster.node(2);
  limit_files(cluster.process.pid(), 1);
  for (const Words& order : {Words{"cheat", "2", "corrupt"},
                             {"restart", "2"},
                             {"kill", "2"},
                             {"pause", "2"},
                             {"partition", "2"}})
    CHECK_MESSAGE(cluster.ctl(order).code == 3, order.front());
  limit_files(cluster.process.pid(), RLIM_INFINITY);
  cluster.query();
  for (const char* key : {"pid", "state", "standing", "behaviors"})
    CHECK(cluster.node(2)[key] == before[key]);

  // The logs still fit, and the page does not.
  limit_files(cluster.process.pid(), 20'000);
  const Outcome stop = cluster.ctl({"stop"});
  CHECK(stop.code == 3);
  check_contains(stop.err, "interpol report");
  CHECK(cluster.process.wait().code == 3);
  CHECK(report_on(cluster).code == 0);
  CHECK(read_json(cluster.folder / "run/replay.json")["adversaries"].empty());
}

TEST_CASE("a node that comes back does not go on with the line that it died in") {
  StandingCluster cluster;
  cluster.query();
  cluster.ctl({"kill", "2"});
  std::ofstream(cluster.folder / "run/logs/node-2.jsonl", std::ios::app) << R"({"event":"fini)";
  cluster.ctl({"restart", "2"});
  REQUIRE(eventually([&] {
    return content_of(cluster.folder / "run/logs/node-2.jsonl").find("\"life\":2") != kNowhere;
  }));
  CHECK(cluster.ctl({"stop"}).code == 0);
}

TEST_CASE("a simulation that was not concluded is reported as one, with any log that is missing") {
  const Folder folder;
  const Json whole = test::interpol({"run", example("corrupt"), "--engine", "sim", "--json",
                                     "--out", folder / "r"})
                         .json();
  std::filesystem::remove(folder / "r/run.json");
  const Json again = test::interpol({"report", folder / "r", "--json"}).json();
  for (const char* key : {"engine", "verdict", "outputs"}) CHECK(again[key] == whole[key]);
  for (const char* name : {"r/run.json", "r/logs/node-0.jsonl"})
    std::filesystem::remove(folder / name);
  check_contains(test::interpol({"report", folder / "r"}).out,
                 "Failed: the run ended while it wrote its logs, and there is no log of node 0.");
}

TEST_CASE("a private file's copies are private") {
  const Outcome outcome = shell(R"(umask 022; echo 1 2 3 >f
    echo '{"polynomial": {"file": "f"}, "nodes": 2, "inputs": {"values": [7]}}' >s; chmod 600 f s
    "$0" pack f --out packed; "$0" run s --out run >log; "$0" sweep s --out sweep --engine sim >log
    "$0" up s --out live >log & until "$0" ctl live eval 1 >log; do kill -0 $! || exit; sleep 0.02; done
    stat -c %a packed {run,live,live/journal,sweep/runs/0}/scenario.json sweep/sweep.json \
      live/journal/rounds.jsonl live/work
    "$0" ctl live stop; stat -c %a live/replay.json; wait)");
  CHECK_MESSAGE(outcome.out == "600\n600\n600\n600\n600\n600\n600\n700\n600\n", outcome.err);
}

TEST_CASE("a place that cannot be reached is refused") {
  const Outcome outcome =
      shell(R"(echo 1 2 >f; ln -s loop loop; ulimit -t 9; "$0" pack f --out loop/packed)");
  CHECK_MESSAGE((outcome.code == 2 || outcome.code == 3), outcome.err);
}

TEST_CASE("an unconcluded ledger whose file has changed is not reported") {
  const Outcome outcome = shell(R"(cp "$1" t.csv
    echo '{"ledger": {"transactions": "t.csv"}, "nodes": 2}' >s; "$0" run s --out r >log; rm r/run.json
    sed -i s,300,301, t.csv; "$0" report r)",
                                {kSource / "tests/src/formats/cases/plain.csv"});
  CHECK(outcome.code == 2);
  check_contains(outcome.err, "the data has changed");
}

TEST_CASE("all that a private scenario's run leaves is private") {
  const Outcome outcome = shell(R"(umask 022
    echo '{"polynomial": {"random": 9}, "nodes": 2, "inputs": {"values": [7]}}' >s; chmod 600 s
    "$0" run s --out run --trace >log; "$0" sweep s --out sweep >log; cat s | "$0" run /dev/stdin --out piped >log
    "$0" report run >log; find run sweep piped -type f -perm /077; ls run/result.json piped/result.json)");
  CHECK_MESSAGE(outcome.out == "piped/result.json\nrun/result.json\n", outcome.err);
}

TEST_CASE("the error bound counts every round that was answered, and not only those recorded") {
  StandingCluster cluster({"--set", "record=1", "--set", "parities=2"});
  for (int i = 0; i < 7; ++i) cluster.query();
  cluster.ctl({"stop"});
  const Json result = report_on(cluster).json();
  check_contains(to_text(result["notes"]), "only the first 1 round");
  // 2n²(R + 1) / q², for eight nodes and a front.
  const double exact = std::log2(2 * 9 * 9 * (7 + 1)) - 2 * 61;
  CHECK(result["error_bound_log2"] >= exact);
  CHECK(result["error_bound_log2"] < exact + 0.1);
}
