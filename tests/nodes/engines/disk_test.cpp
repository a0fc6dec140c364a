#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <thread>

#include "helpers/common.h"
#include "helpers/simulation.h"
#include "helpers/standing_ledger.h"
#include "nodes/engines/disk_storage.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Storage::Key kSomeKey = Storage::key(Storage::Shelf::kStripes, 7);

DiskStorage opened(const Path& path, uint8_t owner = 1) {
  return {path, Bytes(32, owner), DiskStorage::Outlasts::kProcess,
          [](const std::string& /*cause*/, Round /*failures*/) { return false; }};
}

std::string evm_ledger(size_t blocks, size_t padding) {
  return fmt::format(R"({{"nodes": 4, "timeout_ms": 400, "ledger": {{"rules": "evm", "padding": {},
      "transactions": {{"synthetic": {{"accounts": 50, "blocks": {}, "per_block": 2}}}},
      "inject": [{{"block": 30, "kind": "overspend"}}]}}}})",
                     padding, blocks);
}

void limit_file_size(pid_t process, rlim_t bytes) {
  const rlimit limit{bytes, RLIM_INFINITY};
  REQUIRE(::prlimit(process, RLIMIT_FSIZE, &limit, nullptr) == 0);
}

}  // namespace

TEST_CASE("a storage keeps what was committed, for its owner alone") {
  const Folder folder;
  const Path path = folder / "state";
  {
    DiskStorage storage = opened(path);
    // More than a first map holds.
    for (uint64_t number = 100; number < 3000; ++number)
      storage.put(Storage::key(Storage::Shelf::kStripes, number), Bytes(1500, 9));
    storage.put(kSomeKey, {1, 2, 3});
    storage.commit();
    storage.edit(kSomeKey).push_back(4);
    storage.put(Storage::key(Storage::Shelf::kStripes, 100), {});
    storage.commit();
    storage.put(kSomeKey, {5});
  }
  using std::filesystem::perms;
  CHECK(std::filesystem::status(path).permissions() == (perms::owner_read | perms::owner_write));
  CHECK(owned(opened(path).get(kSomeKey)) == Bytes{1, 2, 3, 4});
  CHECK(opened(path).get(Storage::key(Storage::Shelf::kStripes, 100)).empty());
  CHECK(opened(path).get(Storage::key(Storage::Shelf::kStripes, 2999)).size() == 1500);
  CHECK(opened(path, 2).get(kSomeKey).empty());
}

TEST_CASE("a damaged storage is noticed, or still gives what was committed") {
  const Folder folder;
  const Path path = folder / "state";
  const Bytes value(200, 0xab);
  {
    DiskStorage storage = opened(path);
    storage.put(kSomeKey, value);
    storage.commit();
  }
  const std::string whole = content_of(path);
  REQUIRE(DiskStorage::is_sound(path));
  // The file is mostly zeros, which nothing reads.
  size_t noticed = 0;
  for (size_t at = 0; at < whole.size(); at += stride()) {
    if (whole[at] == 0) continue;
    std::string damaged = whole;
    damaged[at] ^= 1;
    folder.write("state", damaged);
    const bool is_sound = DiskStorage::is_sound(path);
    noticed += is_sound ? 0 : 1;
    // Damage to the number of the last commit leaves the commit before, which is whole too.
    const Bytes found = is_sound ? owned(opened(path).get(kSomeKey)) : Bytes();
    CHECK_MESSAGE((found == value || found.empty()), at);
  }
  CHECK(noticed >= value.size() / stride());
  folder.write("state", whole.substr(0, whole.size() - 4096));
  CHECK_FALSE(DiskStorage::is_sound(path));
}

TEST_CASE("whichever nodes are killed, and whenever, the ledger goes on and its replay agrees") {
  constexpr int kBlocks = 400;
  const std::string scenario = evm_ledger(kBlocks, 20'000);
  StandingLedger ledger(scenario, 10);
  SeededRandom random("kills", {});
  // Each bit is a node. The first set has them all.
  for (uint64_t set = 15, kills = 0; kills < static_cast<uint64_t>(seeds(10));
       ++kills, set = 1 + random.below(15)) {
    INFO("kill ", kills, " of the set ", set);
    REQUIRE(ledger.goes_on(3));
    const NodeList victims = nodes_where(4, [&](NodeId node) { return (set >> node & 1) != 0; });
    const Json nodes = ledger.status()["nodes"];
    for (const NodeId node : victims) {
      std::this_thread::sleep_for(std::chrono::microseconds(random.below(20'000)));
      ::kill(nodes[node]["pid"], SIGKILL);
    }
    for (const NodeId node : victims)
      REQUIRE(ledger.ctl({"restart", std::to_string(node)}).code == 0);
    if (ledger.round() + 40 > kBlocks) break;
  }
  REQUIRE(ledger.reaches(kBlocks));
  CHECK(ledger.stop().code == 0);
  const Json quiet = run_text(scenario, {"--engine", "sim"}).json()["outputs"];
  CHECK(ledger.result()["outputs"] == quiet);
  const Outcome replay = test::interpol({"run", ledger.folder / "run/replay.json", "--engine",
                                         "sim", "--json", "--out", ledger.folder / "again"});
  CHECK_MESSAGE(replay.code == 0, replay.json()["verdict"]);
  CHECK(replay.json()["outputs"] == quiet);
}

TEST_CASE("on a full disk nodes go on for some blocks, then wait, and lose nothing") {
  StandingLedger ledger(evm_ledger(300, 100'000), 10);
  REQUIRE(ledger.reaches(5));
  const int before = ledger.round();
  // The logs still fit, and the table's pages do not.
  for (int node = 0; node < 4; ++node) limit_file_size(ledger.pid_of(node), 500'000);
  const int after = ledger.round();
  REQUIRE(eventually([&] { return ledger.status()["waiting"] == true; }));
  CHECK(ledger.round() >= before + 20);
  CHECK(ledger.round() <= after + 36);
  // Two nodes die with what they could not save, and two get room again.
  for (int node = 0; node < 2; ++node)
    REQUIRE(ledger.ctl({"restart", std::to_string(node)}).code == 0);
  for (int node = 2; node < 4; ++node) limit_file_size(ledger.pid_of(node), RLIM_INFINITY);
  CHECK(ledger.goes_on(40));
  const Outcome outcome = ledger.stop();
  CHECK(outcome.code == 0);
  check_contains(outcome.err, "cannot save its table");
}

TEST_CASE("a block writes about as much to disk on ten times the state") {
  const auto bytes_per_block = [](size_t padding) {
    StandingLedger ledger(evm_ledger(140, padding), 5);
    REQUIRE(ledger.reaches(5));
    const Path io = fmt::format("/proc/{}/io", ledger.pid_of(0));
    const auto written = [&] {
      std::string name;
      double bytes = 0;
      std::ifstream(io) >> name >> bytes >> name >> bytes;
      return bytes;
    };
    const int first = ledger.round();
    const double before = written();
    REQUIRE(ledger.reaches(140));
    return (written() - before) / (140 - first);
  };
  CHECK(bytes_per_block(300'000) < 2 * bytes_per_block(30'000));
}
