#include "helpers/common.h"
#include "helpers/live_ledger.h"
#include "helpers/raw_socket.h"

using namespace interpol;
using namespace interpol::test;

// The files in samples/ must never be regenerated: users have files like them. Those in v1 are all
// for f(x) = 1 + 2x + 3x², and their secrets guard nothing.
namespace {

struct Samples : Folder {
  Samples() {
    std::filesystem::copy(kSource / "tests/system/samples/v1", path(),
                          std::filesystem::copy_options::recursive);
  }
};

// A result may gain keys, and so may its objects.
void check_kept(const Json& stored, const Json& again) {
  if (stored.is_array()) {
    REQUIRE(again.size() == stored.size());
    for (size_t i = 0; i < stored.size(); ++i) check_kept(stored[i], again[i]);
    return;
  }
  if (!stored.is_object()) {
    CHECK(again == stored);
    return;
  }
  for (const auto& entry : stored.items()) check_kept(entry.value(), again.at(entry.key()));
}

}  // namespace

TEST_CASE("a stored packed function, key and answer open") {
  const Samples samples;
  CHECK(test::interpol({"eval", samples / "function.pack", "--at", "10"}).out == "10\t321\n");
  CHECK(test::interpol({"verify", samples / "user.key", samples / "server.answer"}).out ==
        "10\t321\n");
  test::interpol(
      {"answer", samples / "function.pack", "--at", "100", "--out", samples / "new.answer"});
  CHECK(test::interpol({"verify", samples / "user.key", samples / "new.answer"}).out ==
        "100\t30201\n");
}

TEST_CASE("a stored packed function and key that know their true sizes open") {
  const Folder folder;
  const Path samples = kSource / "tests/system/samples/v4";
  test::interpol({"answer", samples / "function.pack", "--at", "10", "--out", folder / "answer"});
  CHECK(test::interpol({"verify", samples / "user.key", folder / "answer"}).out == "10\t321\n");
}

TEST_CASE("stored sparse and narrow matrices, and a sweep that was extended, open") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v2", folder.path(),
                        std::filesystem::copy_options::recursive);
  CHECK(test::interpol({"eval", folder / "narrow.pack", "--at", "10,1"}).out == "10,1\t8,34\n");
  const std::string product =
      test::interpol({"eval", folder / "sparse.pack", "--at", join(Words(90, "2"), ",")}).out;
  check_contains(product, "\t140000,0,");
  CHECK(product.ends_with(",0,2147483645\n"));
  const std::string table = content_of(folder / "sweep/results.csv");
  CHECK(test::interpol({"report", folder / "sweep"}).code == 0);
  CHECK(content_of(folder / "sweep/results.csv") == table);
  const Json stored = Json::parse(content_of(folder / "table-run/result.json"));
  check_kept(stored["ledger"],
             test::interpol({"report", folder / "table-run", "--json"}).json()["ledger"]);
  CHECK(test::interpol({"run", folder / "replay.json", "--engine", "sim", "--json"})
            .json()["outputs"] == Json{"321", "321"});
}

TEST_CASE("a stored identity still has the key in its roster") {
  const Samples samples;
  const std::string address = fmt::format("127.0.0.1:{}", RawSocket().listen());
  CHECK(test::interpol({"node", example("honest"), "--set", "nodes=1", "--rendezvous",
                        samples / "new", "--roster", samples / "roster.json", "--identity",
                        samples / "node.identity", "--listen", address})
            .code == 0);
}

TEST_CASE("a stored folder of nodes started by hand, which nobody has reported on, opens") {
  const Samples samples;
  const Outcome report = test::interpol({"report", samples / "by-hand", "--json"});
  CHECK(report.code == 0);
  CHECK(report.json()["outputs"] == Json::array({"321"}));
  CHECK(is_present(samples / "by-hand/trace.json"));
}

TEST_CASE("stored run and sweep folders give their results again") {
  const Samples samples;
  for (const std::string name : {"run", "ledger-run"}) {
    Json stored = Json::parse(content_of(samples / (name + "/result.json")));
    // A ledger's headline has gained the counts of its blocks.
    if (name == "ledger-run")
      stored["verdict"] =
          "All 2 honest nodes decided 2 blocks correctly (1 valid, 1 invalid); no node was "
          "evicted.";
    const Json again = test::interpol({"report", samples / name, "--json"}).json();
    check_kept(stored, again);
    CHECK(
        test::interpol({"run", samples / (name + "/scenario.json"), "--json"}).json()["outputs"] ==
        stored["outputs"]);
  }
  const std::string table = content_of(samples / "sweep/results.csv");
  CHECK(test::interpol({"report", samples / "sweep"}).code == 0);
  CHECK(content_of(samples / "sweep/results.csv") == table);
}

TEST_CASE("stored logs of Ethereum blocks, which nobody has reported on, open") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v2/ethereum", folder.path(),
                        std::filesystem::copy_options::recursive);
  for (const char* name : {"mainnet", "config"}) {
    const Outcome report = test::interpol({"report", folder / name, "--json"});
    REQUIRE_MESSAGE(report.code == 0, report.err);
    CHECK(report.json()["outputs"] == Json::array({"valid"}));
  }
}

TEST_CASE("stored logs of blocks that are now only presumed valid open, and blame no node") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v3/evm", folder.path(),
                        std::filesystem::copy_options::recursive);
  for (const char* name : {"listed", "traced"}) {
    const Outcome report = test::interpol({"report", folder / name, "--json"});
    REQUIRE_MESSAGE(report.code == 0, report.err);
    CHECK(report.json()["outputs"] == Json(Words(4, "valid")));
    CHECK(report.json()["wrong_outputs"].is_null());
    CHECK(report.json()["ledger"]["unchecked"].back() == "state_root");
  }
}

TEST_CASE("stored logs with their elements in binary open") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v4/run", folder.path(),
                        std::filesystem::copy_options::recursive);
  CHECK(test::interpol({"report", folder.path(), "--json"}).json()["outputs"] == Json{"321", "6"});
}

TEST_CASE("the stored journal of a front that was killed opens") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v3/killed-front", folder.path(),
                        std::filesystem::copy_options::recursive);
  const Json result = test::interpol({"report", folder.path(), "--json"}).json();
  CHECK(result["outputs"] == Json{"321", "6", "17"});
  CHECK(read_json(folder / "replay.json")["adversaries"].size() == 2);
}

TEST_CASE("a stored relayed run opens, with its groups and its peers") {
  const Folder folder;
  std::filesystem::copy(kSource / "tests/system/samples/v4/relayed-run", folder.path(),
                        std::filesystem::copy_options::recursive);
  const Json stored = Json::parse(content_of(folder / "result.json"));
  check_kept(stored, test::interpol({"report", folder.path(), "--json"}).json());
}

// Four nodes had followed docs/examples/devchain, whose reorganised block 2 sends 250 tokens.
TEST_CASE("a stored live chain is reported on, and goes on") {
  LiveLedger ledger;
  const Path archive = kSource / "tests/system/samples/v4/live-chain.tar.xz";
  REQUIRE(execute({"tar", "-xf", archive, "-C", ledger.folder.path()}).code == 0);
  std::filesystem::rename(ledger.folder / "stored", ledger.folder / "run");
  std::filesystem::rename(ledger.folder / "ledger.json", ledger.folder / "s.json");
  const Json stored = Json::parse(content_of(ledger.folder / "run/result.json"));
  check_kept(stored, test::interpol({"report", ledger.folder / "run", "--json"}).json());

  ledger.launch({"--resume", "--http", ":0"});
  CHECK(ledger.rpc->head() == stored["ledger"]["head"].get<std::string>());
  const Json balance_of{
      {"to", "0x5FbDB2315678afecb367f032d93F642f64180aa3"},
      {"data", "0x70a0823100000000000000000000000070997970c51812dc3a010c7d01b50e0d17dc79c8"}};
  CHECK(ledger.rpc->call("eth_call", {balance_of, "latest"}) == fmt::format("0x{:064x}", 250));
  CHECK(ledger.stop().code == 0);
}
