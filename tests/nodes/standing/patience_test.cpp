#include <fcntl.h>
#include <sys/file.h>

#include <csignal>

#include "helpers/common.h"
#include "helpers/raw_socket.h"
#include "helpers/standing_cluster.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("ctl gives up on a front that does not answer, and its order is then never carried out") {
  StandingCluster cluster;
  ::kill(cluster.process.pid(), SIGSTOP);
  Process status({kProgram, "ctl", cluster.folder / "run", "status"});
  const Outcome order = cluster.ctl({"kill", "1"});
  CHECK(order.code == 3);
  check_contains(order.err, "has not answered");
  CHECK(status.wait().code == 3);
  ::kill(cluster.process.pid(), SIGCONT);
  cluster.query();
  CHECK(cluster.node(1)["state"] == "running");
}

TEST_CASE("with few descriptors, idlers at every door keep nobody out") {
  StandingCluster cluster({}, {"prlimit", "--nofile=128:128"});
  std::vector<RawSocket> idlers;
  for (const std::string& address : {cluster.address, cluster.page}) {
    const auto port = static_cast<uint16_t>(std::stoi(address.substr(address.rfind(':') + 1)));
    for (int i = 0; i < 140; ++i) idlers.push_back(RawSocket::connected_to(port));
  }
  cluster.query();
  CHECK(cluster.ctl({"status"}).code == 0);
  // They made room, and did not merely time out.
  CHECK_FALSE(idlers[139].has_news());
}

TEST_CASE("an order only adds its own line to what nodes must read") {
  StandingCluster cluster;
  std::string before;
  for (int i = 0; i < 20; ++i) {
    REQUIRE(cluster.ctl({"cheat", "1", "delay", fmt::format("delay_ms={}", i)}).code == 0);
    const std::string after = content_of(cluster.folder / "run/journal/faults.jsonl");
    CHECK(after.starts_with(before));
    CHECK(after.size() - before.size() < 150);
    before = after;
  }
  // Each took the place of the one before.
  CHECK(cluster.node(1)["behaviors"] == Json{"delay"});
  CHECK(cluster.node(1)["cheats"][0]["delay_ms"] == 19);
}

TEST_CASE("nobody but a key's owner can make verify wait, and the owner not for ever") {
  const Folder folder;
  const Words function{folder.write("f", "x^2+1"), "--field", "mersenne31"};
  test::interpol(Words{"keygen"} + function + Words{"--out", folder / "k"});
  test::interpol(Words{"answer"} + function + Words{"--at", "1", "--out", folder / "a"});
  const auto verify_beside_lock = [&](const std::string& path) {
    const Descriptor held(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    REQUIRE(::flock(held.get(), LOCK_SH) == 0);
    return test::interpol({"verify", folder / "k", folder / "a"});
  };
  CHECK(verify_beside_lock(folder.path()).out == "1\t2\n");
  const Outcome refused = verify_beside_lock(folder / "k");
  CHECK(refused.code == 3);
  check_contains(refused.err, "another process has held it");
}

TEST_CASE("a table with too few nodes says that it waits, goes on when they are back, and stops") {
  const Folder folder;
  Process cluster(
      {kProgram, "up",
       folder.write("s.json", R"({"nodes": 4, "timeout_ms": 300, "ledger": {"store": "table",
      "transactions": {"synthetic": {"accounts": 2000, "blocks": 9000, "per_block": 4}}}})"),
       "--out", folder / "run", "--pace-ms", "10"});
  REQUIRE(eventually([&] { return std::ranges::count(cluster.out(), '\n') >= 2; }));
  const auto ctl = [&](const Words& words) {
    return test::interpol(Words{"ctl", folder / "run"} + words);
  };
  const auto status = [&] { return ctl({"status", "--json"}).json(); };
  const auto is_waiting = [&] { return status()["waiting"] == true; };
  REQUIRE(eventually([&] { return status()["round"] > 10; }));
  for (const char* node : {"1", "2"}) REQUIRE(ctl({"pause", node}).code == 0);
  CHECK(eventually(is_waiting));
  check_contains(ctl({"status"}).out, "too few right nodes");
  const int stalled = status()["round"];
  for (const char* node : {"1", "2"}) REQUIRE(ctl({"resume", node}).code == 0);
  CHECK(eventually([&] { return status()["round"] > stalled + 10; }));
  for (const char* node : {"1", "2"}) REQUIRE(ctl({"kill", node}).code == 0);
  CHECK(eventually(is_waiting));
  ctl({"stop"});
  check_contains(cluster.wait().out, "with too few right peers");
  CHECK(is_present(folder / "run/result.json"));
}
