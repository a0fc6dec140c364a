// What happens on shared machines: schedulers, containers, edits and kills at bad moments.

#include <csignal>
#include <thread>

#include "helpers/common.h"
#include "helpers/live_cluster.h"

using namespace interpol;
using namespace interpol::test;

namespace {

bool is_stopped(pid_t pid) {
  return content_of(fmt::format("/proc/{}/status", pid)).find("State:\tT") != std::string::npos;
}

const std::string kProject =
    R"(mkdir p && cd p && echo 5 7 11 >f && echo '{"polynomial": {"file": "f"}, "inputs": {"values": [10]}, "nodes": 3}' >s.json
  sweep() { "$0" sweep s.json --engine sim --vary nodes=2,3,4 --repeat 8 --out grid "$@"; }
)";

bool can_isolate() {
  if (execute({"unshare", "--net", "--mount", "--pid", "--fork", "true"}).code == 0) return true;
  skip("this needs the privilege to make namespaces");
  return false;
}

Outcome isolated(const std::string& script) {
  return execute({"timeout", "100", "unshare", "--net", "--mount", "--pid", "--fork",
                  "--kill-child", "--mount-proc", "bash", "-c", "ip link set lo up; " + script,
                  kProgram, example("small-example")});
}

}  // namespace

TEST_CASE("a sweep reads its scenario once, and refuses changed data by name") {
  const Outcome edited = shell(
      kProject +
      R"(sweep --jobs 1 & until test -e grid/rows/0.json; do sleep 0.01; done; echo '{' >s.json; wait $!)");
  check_contains(edited.out, "24 of 24 runs ended; none failed");
  const Outcome changed = shell(kProject + "sweep --shard 0/2; echo 1 2 >f; sweep");
  CHECK(changed.code == 2);
  check_contains(changed.err, "p/f has changed");
}

TEST_CASE("two sweeps share one folder, and one that has moved resumes and replays") {
  CHECK(shell(kProject + "sweep & sweep && wait $!").code == 0);
  const Outcome moved = shell(
      kProject +
      R"(sweep --shard 0/2; cd ..; mv p q; cd q; sweep >&2 && "$0" run grid/runs/0/scenario.json)");
  check_contains(moved.err, "24 of 24 runs ended; none failed");
  check_contains(moved.out, "1175");
}

TEST_CASE("a cluster pauses and goes on, by Ctrl-Z or as a scheduler does it") {
  LiveCluster cluster;
  std::vector<pid_t> nodes;
  for (const Json& card : cluster.cards) nodes.push_back(card["pid"]);
  const pid_t launcher = cluster.launcher.pid();
  ::kill(launcher, SIGTSTP);
  CHECK(eventually([&] { return is_stopped(launcher) && std::ranges::all_of(nodes, is_stopped); }));
  ::kill(launcher, SIGCONT);
  CHECK(eventually([&] { return std::ranges::none_of(nodes, is_stopped); }));
  for (const pid_t node : nodes) ::kill(node, SIGSTOP);
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
  ::kill(launcher, SIGSTOP);
  const Outcome report = test::interpol({"report", cluster.folder / "run"});
  check_contains(report.out, "still running");
  CHECK_FALSE(is_present(cluster.folder / "run/result.json"));
  std::this_thread::sleep_for(std::chrono::milliseconds(2200));
  ::kill(launcher, SIGCONT);
  for (const pid_t node : nodes) ::kill(node, SIGCONT);
  const Outcome outcome = cluster.launcher.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
}

TEST_CASE("the outputs stand when one honest node is killed") {
  LiveCluster cluster;
  ::kill(cluster.cards[0]["pid"], SIGKILL);
  const Json result = cluster.launcher.wait().json();
  CHECK(result["outputs"] == result["nodes"][1]["outputs"]);
  CHECK_FALSE(result["outputs"].back().is_null());
  check_contains(result["verdict"], "node 0 died");
}

TEST_CASE("a key with a small budget gives no verdict that it cannot count, and keeps its mode") {
  const std::string start =
      R"(echo 1 2 3 >f; echo 1 2 4 >g; "$0" keygen f --security-bits 59 --out k; "$0" answer g --at 1 --out bad; "$0" answer f --at 1 --out good; )";
  const Outcome piped = shell(start + R"("$0" verify <(cat k) bad)");
  CHECK(piped.code == 3);
  check_contains(piped.err, "cannot count");
  CHECK(shell(start + R"((ulimit -f 0; "$0" verify k bad 2>&-; echo $? >&3) 3>&1 | cat)").out ==
        "3\n");
  CHECK(
      shell(
          start +
          R"(chmod 640 k; chown 7:7 k; cp k old; a=$(stat -c %a%u%g k); "$0" verify k good && cmp k old && ! "$0" verify k bad && ! cmp k old && test $a = $(stat -c %a%u%g k))")
          .code == 0);
  CHECK(shell(start + R"(for i in {1..40}; do ("$0" verify k bad; echo $?) & done | grep -c 1)")
            .out == "31\n");
}

TEST_CASE("serve restarts on the port that it picked") {
  const Outcome outcome = shell(R"(echo 1 2 >f; "$0" keygen f --out k; at=127.0.0.1:0
    for turn in 1 2; do
      rm -f log; "$0" serve f --listen $at >log & until test -s log; do kill -0 $! || exit 1; sleep 0.01; done
      read -r _ _ at <log; exec 5<>/dev/tcp/${at/://}; "$0" query k --server $at --at 1; kill $!; wait; exec 5>&-
    done)");
  CHECK_MESSAGE(outcome.out == "1\t3\n1\t3\n", outcome.err);
}

TEST_CASE("one who dials a free port does not take itself for the server") {
  if (!can_isolate()) return;
  const Outcome outcome = isolated(
      R"(echo 40000 40000 >/proc/sys/net/ipv4/ip_local_port_range; echo 1 2 >f; "$0" keygen f --out k; "$0" query k --server 127.0.0.1:40000 --at 1)");
  CHECK(outcome.code == 3);
  check_contains(outcome.err, "cannot reach");
}

TEST_CASE("a scripted crash ends the first process of a container") {
  if (!can_isolate()) return;
  CHECK(
      isolated(
          R"(exec "$0" node "$1" --rendezvous r --id 0 --set nodes=1 --set expect=null --set 'adversaries=[{"nodes": 0, "behavior": "crash"}]')")
          .code == 137);
}

TEST_CASE(
    "a name that maps to loopback is listened for everywhere, and a dead name server stalls "
    "nobody") {
  if (!can_isolate()) return;
  const Outcome outcome = isolated(
      R"sh(ip address add 192.0.2.1/24 dev lo; echo 127.0.1.1 alpha >hosts; echo 'nameserver 192.0.2.1
options timeout:30' >resolv; mount --bind hosts /etc/hosts; mount --bind resolv /etc/resolv.conf
    /usr/bin/python3 -c "import socket, time; s = socket.socket(2, 2); s.bind(('192.0.2.1', 53)); time.sleep(99)" &
    entry() { echo "{\"address\": \"$1\", \"key\": \"$("$0" identity --out $2)\"}"; }
    echo "{\"nodes\": [$(entry 192.0.2.1:7000 0), $(entry absent.invalid:7001 1), $(entry alpha:7002 2), $(entry 192.0.2.1:7003 3)]}" >roster
    for id in 0 2 3; do timeout 20 "$0" node "$1" --set nodes=4 --set adversaries=[] --set expect=null --roster roster --identity $id --rendezvous r --join-timeout-ms 1500 & pids+=($!); done
    for pid in "${pids[@]}"; do wait $pid || exit; done)sh");
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  check_contains(outcome.err, "node 2 listens on every interface");
  check_contains(outcome.err, "node 3 begins without node 1: not there in time");
}

TEST_CASE("a clock that is a minute ahead adds nothing to the time, and is named") {
  const Folder folder;
  REQUIRE(test::interpol({"run", example("honest"), "--out", folder / "run"}).code == 0);
  std::string log;
  const std::string before = content_of(folder / "run/logs/node-1.jsonl");
  for (const std::string_view line : split(trim(before), '\n')) {
    Json event = Json::parse(line);
    if (event.contains("origin_ns"))
      event["origin_ns"] = event["origin_ns"].get<int64_t>() + 60'000'000'000;
    log += event.dump() + "\n";
  }
  std::filesystem::remove(folder / "run/run.json");
  std::filesystem::remove(folder / "run/logs/node-1.jsonl");
  folder.write("run/logs/node-1.jsonl", log);
  const Json result = test::interpol({"report", folder / "run", "--json"}).json();
  CHECK(result["duration_ms"] < 50'000);
  check_contains(result["notes"].dump(), "node 1 began late, or by a clock that differs");
}

TEST_CASE("a dumb terminal gets no escape codes, and a narrow one no long bar") {
  const auto shown = [](const std::string& terminal) {
    return shell(
               R"(TERM=$2 script -qec "stty cols 40; '$0' run '$1' --set network.latency_ms=20 >/dev/null" /dev/null)",
               {example("honest"), terminal})
        .out;
  };
  CHECK(shown("dumb").find('\033') == std::string::npos);
  const std::string narrow = shown("xterm");
  check_contains(narrow, "rounds");
  for (const std::string_view line : split(narrow, '\r'))
    CHECK(line.size() < 40 + std::string("\033[K").size());
  CHECK(test::interpol({"help", "run"}).out == test::interpol({"run", "--help"}).out);
  CHECK(test::interpol({"help"}).code == 0);
}

TEST_CASE("the slices of a cluster's trace do not overlap") {
  const Folder folder;
  REQUIRE(test::interpol({"run", example("cheaters"), "--trace", "--out", folder / "run"}).code ==
          0);
  std::map<int, std::map<double, double>> tracks;
  const Json trace = Json::parse(content_of(folder / "run/trace.json"));
  for (const Json& event : trace["traceEvents"]) {
    if (event["ph"] == "X") CHECK(tracks[event["tid"]].emplace(event["ts"], event["dur"]).second);
  }
  CHECK(tracks.size() == 16);
  for (const auto& [track, slices] : tracks) {
    double end = -1;
    for (const auto& [start, length] : slices) CHECK(std::exchange(end, start + length) <= start);
  }
}
