#include "helpers/common.h"
#include "helpers/live_cluster.h"
#include "helpers/raw_socket.h"
#include "support/parallel.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("absurd input is exit 2, by cause, within a second of CPU and 1 GiB") {
  const Folder folder;
  const auto check_refused = [](const Words& arguments, const std::string& cause) {
    const Outcome outcome = shell(R"(ulimit -t 1 -v 1048576; exec "$0" "$@")", arguments);
    CHECK_MESSAGE(outcome.code == 2, outcome.err);
    check_contains(outcome.err, cause);
  };
  for (const std::string field : {"0", "1", "561", "1.5", "2^99999999999"})
    check_refused({"run", example("honest"), "--set", "field=" + field}, "field: ");
  check_refused({"run", example("honest"), "--set", "nodes=4294967299"}, "nodes: ");
  check_refused({"run", example("honest"), "--set", "polynomial.random=1000000000000000000"},
                "polynomial.random: ");
  check_refused(
      {"run", example("honest"), "--set", "inputs.random=10000000", "--set", "nodes=4000"},
      "limit");
  check_refused(
      {"run", folder.write("deep", std::string(100'000, '[') + std::string(100'000, ']'))},
      "nested");
  check_refused(
      {"run", folder.write("chain", R"({"nodes": 64, "ledger": {"rules": "evm", "transactions":
      {"synthetic": {"accounts": 50, "blocks": 10000000, "per_block": 1}}}})")},
      "limit");
  std::filesystem::resize_file(folder.write("answer", ""), uint64_t{3} << 29);
  check_refused({"verify", kSource / "tests/system/samples/v1/user.key", folder / "answer"},
                "limit");
  check_refused({"run", folder.write("twice", R"({"nodes": 2, "nodes": 3})")}, "duplicate");
  check_refused({"run", folder.write("empty", "")}, "empty");
  check_refused({"eval", folder / "deep", "--at", "1"}, "deep: ");
  check_refused({"eval", folder.write("power", "x^999999999999"), "--at", "1"}, "limit");
  check_refused(
      {"eval",
       folder.write("parentheses", std::string(100'000, '(') + "x" + std::string(100'000, ')')),
       "--at", "1"},
      "nested");
  check_refused(
      {"eval",
       folder.write(
           "huge.mtx",
           "%%MatrixMarket matrix coordinate integer general\n1000000000 1000000000 1\n1 1 1\n"),
       "--at", "1"},
      "limit");
}

TEST_CASE("running out of memory is exit 3, wherever it happens") {
  for (const Words& arguments :
       {Words{example("honest"), "--set", "polynomial.random=10000000", "--set", "field=bn254"},
        Words{example("contracts"), "--set", "ledger.padding=50000000"}}) {
    const Outcome outcome =
        shell(R"(ulimit -c 0 -t 9 -v 250000; exec "$0" run --engine sim "$@")", arguments);
    CHECK_MESSAGE(outcome.code == 3, outcome.err);
    check_contains(outcome.err, "memory");
  }
}

TEST_CASE("too few descriptors is exit 3, saying what to raise; a low soft limit is just raised") {
  const Words arguments{"run",   example("honest"),       "--set", "nodes=40",
                        "--set", "polynomial.random=100", "--set", "inputs.random=1"};
  const Outcome hard = shell(R"(ulimit -n 32; exec "$0" "$@")", arguments);
  CHECK(hard.code == 3);
  check_contains(hard.err, "ulimit -n");
  CHECK(shell(R"(ulimit -Sn 32; exec "$0" "$@")", arguments).code == 0);
}

TEST_CASE(
    "a full disk, a read-only folder and a closed pipe are exit 3, and leave no half-written "
    "file") {
  const Folder folder;
  const std::string function = folder.write("f", "x^99999 + 1");
  const Outcome full =
      shell(R"(ulimit -f 100; exec "$0" pack "$1" --out "$2")", {function, folder / "packed"});
  CHECK(full.code == 3);
  check_contains(full.err, "packed");
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path()), {}) == 1);

  CHECK(shell(R"(ulimit -f 20; exec "$0" run "$1" --set inputs.random=500 --out "$2")",
              {example("stale"), folder / "run"})
            .code == 3);
  CHECK_FALSE(is_present(folder / "run/result.json"));
  CHECK(
      shell(
          R"(ulimit -f 100; exec "$0" node "$1" --set polynomial.file="$2" --id 0 --rendezvous "$3")",
          {example("stale"), function, folder / "alone"})
          .code == 3);
  CHECK(shell(R"(ls "$1")", {folder / "alone"}).out == "logs\nscenario.json\n");
  // Permissions do not bind root, but nobody can write here.
  CHECK(test::interpol({"run", example("stale"), "--out", "/proc/self/run"}).code == 3);
  CHECK(shell(R"(exec "$0" eval "$1" --at 1 > /dev/full)", {function}).code == 3);
  CHECK(
      shell(R"(seq 20000 > points; "$0" eval "$1" --points points | true; exit "${PIPESTATUS[0]}")",
            {function})
          .code == 3);
}

TEST_CASE("a sweep that met a full disk does those runs again when it is resumed") {
  const Folder folder;
  const Words sweep{"sweep",  example("stale"),       "--engine", "sim",
                    "--vary", "inputs.random=5,4000", "--out",    folder / "s"};
  CHECK(shell(R"(ulimit -f 400; exec "$0" "$@")", sweep).code == 1);
  CHECK(read_json(folder / "s/rows/1.json")["exit_code"] == 3);
  CHECK(test::interpol(sweep).code == 0);
}

TEST_CASE("thousands of strangers leave a node's memory like that of its peers") {
  LiveCluster cluster({"--set", "inputs.random=20000"});
  const uint16_t port = cluster.address_of(0).port;
  // A record of TLS whose ClientHello is empty, which the node answers with an alert.
  const Bytes hello{22, 3, 1, 0, 4, 1, 0, 0, 0};
  std::deque<RawSocket> idlers;
  for (int visit = 0; visit < 3000; ++visit) {
    idlers.push_back(RawSocket::connected_to(port));
    if (idlers.size() > 500) idlers.pop_front();
    RawSocket::connected_to(port).send(Bytes(20'000, 0xff));
    RawSocket visitor = RawSocket::connected_to(port);
    visitor.send(hello);
    REQUIRE(visitor.receive(1).size() == 1);
    visitor.reset();
  }
  const auto peak_kib = [&](int node) {
    const std::string status =
        content_of(fmt::format("/proc/{}/status", cluster.cards[node]["pid"].get<int>()));
    return std::stol(status.substr(status.find("VmHWM:") + 6));
  };
  CHECK(peak_kib(0) < peak_kib(1) + 1024);
}

TEST_CASE("200 launches, two at a time, all succeed") {
  std::vector<std::string> failures(200);
  for_each_in_parallel(failures.size(), 2, [&](size_t launch) {
    const Outcome outcome = test::interpol({"run", example("small-example")});
    if (outcome.code != 0) failures[launch] = outcome.out + outcome.err;
  });
  CHECK(std::ranges::max(failures) == "");
}
