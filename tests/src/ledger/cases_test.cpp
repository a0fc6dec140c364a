// The scenarios in cases/ are attacks on a table, on joining and on the checker.
#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Json run_case(const std::string& name, const Words& options = {}) {
  const Folder folder;
  const Outcome outcome =
      test::interpol(Words{"run", kSource / "tests/src/ledger/cases" / (name + ".json"), "--engine",
                           "sim", "--allow-programs", "--json", "--out", folder / "run"} +
                     options);
  REQUIRE_MESSAGE(outcome.code == 0, name, outcome.out.substr(0, 400), outcome.err);
  return outcome.json();
}

// The ratio to the control, of a clause that must have been checked.
double harm_of(const Json& result, const char* clause) {
  const Json& check = result["promises"]["bounded_harm"]["clauses"][clause];
  CHECK_MESSAGE(check["status"] == "held", clause, to_text(check));
  return check.value("ratio", 0.0);
}

double cost_of(const Json& result, const std::string& key) {
  return result["ledger"]["costs"][key];
}

}  // namespace

TEST_CASE("a slow source costs a newcomer no more than a silent one, in each of its seat's lives") {
  const Words smaller{"--set", "ledger.padding=15000"};
  const Json once = run_case("join-slow-source", smaller);
  CHECK(once["nodes"][4]["lives"][1]["first_round"] == 4);
  CHECK(harm_of(once, "time") < 2);
  const Json lives = run_case("join-never-but-held", smaller)["nodes"][4]["lives"];
  CHECK(lives[1]["first_round"] == 4);
  CHECK(lives[2]["first_round"] == 62);
}

TEST_CASE("a newcomer searches no subsets of coded columns") {
  for (const char* name : some_of({"join-subset-search", "join-subset-hang"})) {
    const Json result = run_case(name);
    CHECK(harm_of(result, "work") < 1.5);
    CHECK(result["nodes"].back()["outputs"].back() == "valid");
  }
}

TEST_CASE("owners that withhold from one node cannot hold it until its peers have forgotten") {
  const Json result = run_case("held-until-forgotten");
  CHECK(result["missing_outputs"] == 0);
  CHECK(std::ranges::count(result["nodes"][6]["outputs"], Json()) == 0);
}

TEST_CASE("a node may return to a standing ledger whose front has ended") {
  CHECK(run_case("return-after-the-end")["promises"]["termination"]["status"] == "held");
}

TEST_CASE("four newcomers do not each wait for one silent node") {
  // The first round waits a quarter of a timeout for it.
  CHECK(run_case("join-waits-each-time")["duration_ms"] < 500);
}

TEST_CASE("a cheater that returns holds no single node back") {
  for (const char* name : {"return-holds-one", "return-proof-expires"}) {
    const Json result = run_case(name);
    CHECK(harm_of(result, "storage") < 1.1);
    CHECK(harm_of(result, "time") < 3);
  }
  CHECK(run_case("return-holds-one")["promises"]["accountability"]["status"] == "held");
}

TEST_CASE("padded shares and repeated requests stay within the plain factor") {
  CHECK(harm_of(run_case("table-padded-share"), "work") < 1.1);
  CHECK(harm_of(run_case("table-refetch"), "traffic") < 3);
  CHECK(harm_of(run_case("refetch-tiny-timeout"), "traffic") < 3);
}

TEST_CASE("asking again does not fill a slow link faster than it drains") {
  CHECK(run_case("retries-fill-the-link")["duration_ms"] < 1'000'000);
}

TEST_CASE("a block of hundreds of exchanges is not taken for a stall") {
  CHECK(run_case("long-block-abandoned")["outputs"][0] == "presumed valid");
}

TEST_CASE("a node that is left behind joins again, and never reads the opening") {
  const Json node =
      run_case("newcomer-reads-opening", {"--set", "network.latency_ms=1"})["nodes"][4];
  CHECK(node["outputs"][50].is_null());
  CHECK(node["recomputed_rows"] == 0);
  CHECK(node["lives"][1]["join_bytes"] > 2 * 500 * 40);
}

TEST_CASE(
    "without hints, a block runs a bounded number of times and fetches in step with its gas") {
  // With only gas priced, the ratio of CPU times is the ratio of the gas that was run.
  const Words gas_only{"--set", R"(cost={"multiplication_ns": 0, "signature_us": 0, "message_us": 0,
      "verification_us": 0, "byte_ns": 0, "column_us": 0, "transaction_us": 0, "recovery_us": 0, "leaf_ns": 0})"};
  for (const char* name : {"user-chain", "user-burn"}) {
    const Json result = run_case(name, gas_only);
    CHECK(cost_of(result, "node_cpu_ms_per_block") <
          20 * cost_of(result, "full_node_cpu_ms_per_block"));
  }
  // The block uses 64,063 gas, and a bucket has less than 1,000 bytes.
  CHECK(cost_of(run_case("user-spray"), "node_state_bytes_received_per_block") < 120'000);
}

TEST_CASE("code whose hashes share 47 bits is an ordinary opening") {
  CHECK(run_case("user-code-prefix")["ledger"]["presumed_valid_blocks"] == 40);
}

TEST_CASE("the default timeout is timely for a large gas limit, and the summary shows it") {
  const Json result = run_case("gas-limit-not-timely");
  CHECK(harm_of(result, "time") < 3);
  const Folder folder;
  const Outcome outcome =
      test::interpol({"run", kSource / "tests/src/ledger/cases/gas-limit-not-timely.json",
                      "--engine", "sim", "--set", "nodes=64", "--set",
                      R"(network={"regions": "world", "downlink_mbps": 50, "bandwidth_mbps": 15})",
                      "--out", folder / "run"});
  const double timeout_ms = read_json(folder / "run/scenario.json")["timeout_ms"];
  CHECK(timeout_ms < 12'000);
  check_contains(outcome.out, fmt::format("Timeout      {} ms", timeout_ms));
}

TEST_CASE("the bound on work allows for cheaters that fail in the largest round") {
  CHECK(harm_of(run_case("uneven-functions"), "work") > 3);
}
