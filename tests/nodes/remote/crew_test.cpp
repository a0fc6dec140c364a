#include "helpers/common.h"
#include "helpers/raw_socket.h"
#include "helpers/standing_cluster.h"
#include "helpers/workers.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Words on_workers(const Folder& folder, const Words& addresses) {
  return {"--workers", folder.write("workers", join(addresses, "\n"))};
}

bool is_product(const Bytes& reply) { return remote::Reply{reply[0]} == remote::Reply::kProduct; }

uint64_t rows_done_at_home(const StandingCluster& cluster) {
  return cluster.ctl({"status", "--json"}).json()["recomputed_rows"];
}

// Whether there comes a query for which the front computes nothing.
bool is_relieved(StandingCluster& cluster) {
  return eventually([&] {
    const uint64_t before = rows_done_at_home(cluster);
    cluster.query();
    return rows_done_at_home(cluster) == before;
  });
}

}  // namespace

TEST_CASE(
    "workers take over from one that lies and one that dies, and serve the next user unsent") {
  const Folder folder;
  test::interpol({"identity", "--out", folder / "id"});
  const Words same{"--identity", folder / "id", "--listen",
                   fmt::format(":{}", RawSocket().listen())};
  const std::array<RealWorker, 2> steady;
  std::optional<RealWorker> mortal(std::in_place, same);
  const CrookedWorker liar(
      [](Bytes& reply) { reply[reply.size() - 8] ^= is_product(reply) ? 1 : 0; });
  const Words workers =
      on_workers(folder, {steady[0].address, liar.address(), mortal->address, steady[1].address});

  StandingCluster cluster(workers);
  CHECK(cluster.comes_to_be(1, "evicted"));
  CHECK(is_relieved(cluster));
  mortal.reset();
  REQUIRE(eventually([&] { return cluster.node(2)["state"] == "unreachable"; }));
  const uint64_t round_of_death = cluster.queries;
  CHECK(cluster.comes_to_be(2, "suspected"));
  CHECK(is_relieved(cluster));
  mortal.emplace(same);
  CHECK(cluster.comes_to_be(2, "member"));
  check_contains(cluster.ctl({"kill", "0"}).err, "on their own machines");
  CHECK(cluster.node(0)["row_bytes_sent"] > 0);
  cluster.ctl({"stop"});
  const Outcome outcome = cluster.process.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.out);
  check_contains(outcome.out, "correctly; node 1 was evicted");
  check_contains(outcome.err, "note: this machine is computing rows in place of node 1");
  check_contains(outcome.err, "note: node 1 gave a wrong share in round 0");
  check_contains(test::interpol({"run", cluster.folder / "run/replay.json", "--engine", "sim"}).out,
                 "correctly; node 1 was evicted");
  CHECK(read_json(cluster.folder / "run/replay.json")["adversaries"][1]["from_round"] ==
        round_of_death);
  const std::string secret = steady[0].address.substr(steady[0].address.rfind('/') + 1);
  CHECK((outcome.out + outcome.err).find(secret) == kNowhere);
  CHECK(execute({"grep", "-rl", secret, cluster.folder / "run"}).code == 1);

  StandingCluster next(workers);
  CHECK(next.node(0)["row_bytes_sent"] == 0);
  next.query();
}

TEST_CASE("values stay right when workers send nonsense, and when none is left") {
  const Folder folder;
  const CrookedWorker terse(
      [](Bytes& reply) { reply.resize(reply.size() - (is_product(reply) ? 8 : 0)); });
  const CrookedWorker wild([](Bytes& reply) { std::fill(reply.begin() + 1, reply.end(), 0xff); });
  const CrookedWorker mute(
      [](Bytes& reply) { reply.resize(is_product(reply) ? 0 : reply.size()); });
  StandingCluster cluster(on_workers(folder, {terse.address(), wild.address(), mute.address()}));
  CHECK(cluster.comes_to_be(0, "suspected"));
  CHECK(cluster.comes_to_be(1, "evicted"));
  CHECK(cluster.comes_to_be(2, "suspected"));
  cluster.ctl({"stop"});
  const Outcome outcome = cluster.process.wait();
  CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
  check_contains(outcome.err, "this machine is doing all the work");
}

TEST_CASE("a cluster begins without a worker that never takes its rows") {
  const Folder folder;
  const std::array<RealWorker, 2> steady;
  const CrookedWorker stuck([](Bytes& reply) { reply.clear(); });
  StandingCluster cluster(
      on_workers(folder, {steady[0].address, steady[1].address, stuck.address()}));
  CHECK(cluster.comes_to_be(2, "suspected"));
  check_contains(cluster.process.err(), "progress: sending rows to 3 workers: ");
  check_contains(cluster.process.err(), "which is slow to take its rows");
}

TEST_CASE("every script acts on workers on other machines, and its program runs at home") {
  const Folder folder;
  const std::array<RealWorker, 3> real;
  const Words workers = on_workers(folder, {real[0].address, real[1].address, real[2].address});
  for (const Words& script : {Words{"lazy"},
                              {"malformed"},
                              {"stale"},
                              {"adaptive"},
                              {"crash"},
                              {"flood"},
                              {"twin"},
                              {"mutate"},
                              {"silent"},
                              {"delay", "delay_ms=5"},
                              {"program", R"(command=["sed", "-u", "s/.*/[]/"])"}}) {
    INFO(script.front());
    StandingCluster cluster(workers + Words{"--allow-programs"});
    cluster.query();
    CHECK(cluster.ctl(Words{"cheat", "1"} + script).code == 0);
    for (int i = 0; i < 3; ++i) cluster.query();
    CHECK(content_of(fmt::format("/proc/{0}/task/{0}/children", real[1].process.pid())).empty());
    cluster.ctl({"stop"});
    const Outcome outcome = cluster.process.wait();
    CHECK_MESSAGE(outcome.code == 0, outcome.out, outcome.err);
  }
}

TEST_CASE(
    "a wrong address, a wrong secret and a full worker are each named before anything starts") {
  const Folder folder;
  const RealWorker small({"--memory-mb", "1"});
  const std::string scenario = folder.write("s.json", R"({"matrix": {"random": [400, 400]}})");
  const auto up = [&](const std::string& address, const Words& more = {}) {
    const Outcome outcome = test::interpol(Words{"up", scenario, "--out", folder / "run"} +
                                           on_workers(folder, {address}) + more);
    CHECK_FALSE(is_present(folder / "run"));
    return fmt::format("{} {}", outcome.code, outcome.err);
  };
  const auto changed_at = [&](size_t place) {
    std::string address = small.address;
    address[place] = address[place] == '0' ? '1' : '0';
    return address;
  };
  const size_t slash = small.address.find('/');
  const std::string named = "interpol: worker 0 at " + small.address.substr(0, slash);
  check_contains(up(small.address), "3 " + named + " is full: its rows need 1.2 MiB");
  check_contains(up(changed_at(small.address.size() - 1)), "2 " + named + " refuses the secret");
  check_contains(up(changed_at(slash + 1)), "2 " + named + " does not have the key");
  const auto at_port = [&](uint16_t port) {
    return fmt::format("127.0.0.1:{}{}", port, small.address.substr(slash));
  };
  const uint16_t closed = RawSocket().listen();
  check_contains(up(at_port(closed)), "cannot be reached (Connection refused)");
  RawSocket deaf;
  check_contains(up(at_port(deaf.listen())), "does not answer within 5 seconds");
  check_contains(up(small.address, {"--set", "verifiers=[0]"}), "hold no keys");
  check_contains(up(small.address, {"--set", "network.latency_ms=5"}), "a latency of their own");
  check_contains(test::interpol({"worker", "--check", folder / "workers"}).out, "has 1.0 MiB free");
}
