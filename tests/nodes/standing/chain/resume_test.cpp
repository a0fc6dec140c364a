#include <thread>

#include "field/integers.h"
#include "helpers/common.h"
#include "helpers/live_ledger.h"
#include "nodes/report/run_folder.h"

using namespace interpol;
using namespace interpol::test;

namespace {

void kill_whole(LiveLedger& ledger) {
  ledger.process.reset();
  REQUIRE(eventually([&] { return !is_running(ledger.folder / "run"); }));
}

}  // namespace

TEST_CASE("a ledger goes on after a stop, with its head, its evictions and its record") {
  const DrawnChain chain(21, 20);
  const std::string sender = chain.block(15, true)["transactions"][0]["from"];
  LiveLedger ledger;
  Json scenario = live_scenario(chain, ledger.folder);
  scenario["ledger"]["watch"] = {sender};
  ledger.start(scenario);
  const Words again{"up", ledger.folder / "s.json", "--out", ledger.folder / "run", "--resume"};
  check_contains(test::interpol(again).err, "still up");
  ledger.ctl({"cheat", "0", "corrupt"});
  for (size_t i = 0; i < 10; ++i) ledger.engine->extend(chain.payload(i));
  CHECK(ledger.engine->offer(chain.payload(10))["status"] == "VALID");
  const Json balance = ledger.rpc->call("eth_getBalance", {sender, "0x5"});
  CHECK(ledger.stop().code == 0);
  CHECK(std::filesystem::status(ledger.folder / "run/state").permissions() ==
        std::filesystem::perms::owner_all);
  check_contains(test::interpol(again + Words{"--set", "nodes=5"}).err, "another scenario");
  check_contains(test::interpol({again.begin(), again.end() - 1}).err, "--resume");

  // The public port and the secret are as before.
  ledger.launch({"--resume", "--engine-api", ":0"});
  CHECK(ledger.rpc->head() == chain.hash(9));
  CHECK(ledger.rpc->call("eth_getBalance", {sender, "0x5"}) == balance);
  CHECK(ledger.status()["nodes"][0]["standing"] == "evicted");
  CHECK(ledger.engine->choose(chain.hash(10))["status"] == "VALID");
  CHECK(ledger.ctl({"replace", "0"}).code == 0);
  for (size_t i = 11; i < 20; ++i) ledger.engine->extend(chain.payload(i));
  const std::string last = ledger.rpc->call("eth_getBalance", Json::array({sender}));
  const Outcome outcome = ledger.stop();
  CHECK(outcome.code == 0);
  check_contains(outcome.out, "correctly (20 valid, 0 invalid, 0 unknown)");
  CHECK(ledger.result()["ledger"]["balances"][sender] == to_decimal(parse_integer(last)));
}

TEST_CASE("a ledger that is killed in any part of a round goes on, even with another block") {
  const DrawnChain chain(101, 100);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder));
  size_t next = 0;
  for (const int microseconds : {0, 2000, 4000, 8000}) {
    INFO("killed after ", microseconds, " microseconds");
    for (const size_t end = next + 3; next < end; ++next)
      ledger.engine->extend(chain.payload(next));
    // The next block to come is not the one that some nodes may have finished.
    const Json rival{{"id", 1},
                     {"method", "engine_newPayloadV3"},
                     {"params", DrawnChain(next + 2, next).payload(next + 1)}};
    {
      const std::jthread caller([&] {
        ledger.engine->post(rival.dump(), "Host: localhost\r\nAuthorization: Bearer " +
                                              jwt({{"iat", std::time(nullptr)}}) + "\r\n");
      });
      std::this_thread::sleep_for(std::chrono::microseconds(microseconds));
      kill_whole(ledger);
    }
    if (microseconds == 0)
      check_contains(test::interpol({"report", ledger.folder / "run"}).out, "the front was killed");
    if (microseconds == 2000) ledger.folder.write("run/state/1.table", "damaged");
    ledger.launch({"--resume"});
    CHECK(ledger.rpc->head() == chain.hash(next - 1));
  }
  for (; next < 100; ++next) ledger.engine->extend(chain.payload(next));
  const Json status = ledger.status();
  for (const Json& node : status["nodes"]) CHECK(node["standing"] == "member");
  const Outcome outcome = ledger.stop();
  CHECK_MESSAGE(outcome.code == 0, outcome.out);
  CHECK(ledger.result()["ledger"]["head"] == chain.hash(99));
}

TEST_CASE("nodes that are started by hand with no shared folder go on, each by itself") {
  const DrawnChain chain(111, 110);
  LiveLedger ledger;
  const std::string scenario =
      ledger.folder.write("s.json", live_scenario(chain, ledger.folder).dump());
  Json roster{{"format", 1}};
  for (std::array<RawSocket, 5> sockets; RawSocket & socket : sockets) {
    const std::string identity = ledger.folder / fmt::format("{}.id", roster["nodes"].size());
    roster["nodes"].push_back({{"address", fmt::format("127.0.0.1:{}", socket.listen())},
                               {"key", trim(test::interpol({"identity", "--out", identity}).out)}});
  }
  ledger.folder.write("roster", roster.dump());
  std::array<std::optional<Process>, 5> nodes;
  const auto start = [&](int node, const Words& options) {
    nodes.at(node).reset();
    nodes.at(node).emplace(Words{kProgram, "node", scenario, "--standing", "--roster",
                                 ledger.folder / "roster", "--identity",
                                 ledger.folder / fmt::format("{}.id", node), "--rendezvous",
                                 ledger.folder / (node == 4 ? "run" : std::to_string(node))} +
                           options);
  };
  for (int node = 0; node < 4; ++node) start(node, {});
  start(4, Words{"--http", ":0"} + ledger.engine_options());
  ledger.connect(*nodes[4]);
  size_t next = 0;
  const auto extend_to = [&](size_t end) {
    for (; next < end; ++next) ledger.engine->extend(chain.payload(next));
  };
  extend_to(5);
  start(4, {"--resume"});
  ledger.connect(*nodes[4]);
  extend_to(10);
  // Node 0 misses more rounds than its peers keep, and the chain then depends on it.
  nodes[0].reset();
  extend_to(100);
  start(0, {"--resume"});
  REQUIRE(eventually([&] {
    return content_of(ledger.folder / "0/logs/node-0.jsonl").find("arrived") != kNowhere;
  }));
  extend_to(104);
  nodes[1].reset();
  extend_to(110);
  CHECK(ledger.status()["nodes"][0]["storage_bytes"].is_null());
  CHECK(ledger.ctl({"stop"}).code == 0);
  for (const int node : {0, 2, 3, 4}) CHECK(nodes.at(node)->wait().code == 0);
}
