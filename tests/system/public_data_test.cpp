#include "formats/latency/latency_table.h"
#include "helpers/common.h"
#include "helpers/genesis.h"
#include "helpers/shared_data.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Outcome run_with_liar(Json scenario) {
  scenario.update(parse_json(
      R"({"nodes": 5, "adversaries": [{"nodes": [1], "behavior": "corrupt"}], "expect": {"evicted": [1]}})"));
  return run_text(scenario.dump());
}

Json result_with_liar(const Json& scenario) {
  const Outcome outcome = run_with_liar(scenario);
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  return outcome.json();
}

// The quoted values of a test vector: blob, z, and then proof and y if it is valid.
Words vector_values(const std::string& name) {
  const std::string text = content_of(shared_data() / "blobs" / (name + ".yaml"));
  Words values;
  for (const std::string_view part : split(text, '\'')) {
    if (part.starts_with("0x")) values.emplace_back(part);
  }
  return values;
}

Json ledger_result(const std::string& file, const Json& more = Json::object()) {
  Json ledger{{"transactions", shared_data() / "ethereum" / file}};
  ledger.update(more);
  return result_with_liar({{"ledger", ledger}})["ledger"];
}

}  // namespace

TEST_CASE("a blob gives the published y at all six points, and the invalid vectors are refused") {
  if (lacks_shared_data()) return;
  const Folder folder;
  Json points;
  Json published;
  for (int i = 0; i < 6; ++i) {
    const Words values = vector_values(fmt::format("valid_blob_2_{}", i));
    folder.write("blob", values[0]);
    points.push_back(values[1]);
    published.push_back(to_decimal(parse_integer(values[3])));
  }
  const Json blob{{"file", folder / "blob"}, {"format", "blob"}};
  const Json result = result_with_liar({{"polynomial", blob}, {"inputs", {{"values", points}}}});
  CHECK(result["outputs"] == published);
  CHECK(result["kernel"] == default_backend().name);
  for (const char* name : {"invalid_blob_0", "invalid_blob_2", "invalid_z_0"}) {
    folder.write("blob", vector_values(name)[0]);
    CHECK(run_with_liar({{"polynomial", blob}, {"inputs", {{"values", {vector_values(name)[1]}}}}})
              .code == 2);
  }
}

TEST_CASE("modular polynomials vanish at j = -3375 for 2, 7 and 11, and not for 13") {
  if (lacks_shared_data()) return;
  for (const int level : {2, 7, 11, 13}) {
    const Json result = result_with_liar(
        {{"field", "2^521-1"},
         {"polynomial",
          {{"file", shared_data() / fmt::format("modular-polynomials/phi_j_{}.txt", level)}}},
         {"inputs", parse_json(R"({"values": [[-3375, -3375]]})")}});
    CHECK((result["outputs"][0] == "0") == (level != 13));
  }
}

TEST_CASE("Matrix Market files give NTL's products, and the karate club its known degrees") {
  if (lacks_shared_data()) return;
  const auto scenario = [](const std::string& name, const Json& inputs) {
    return Json{{"matrix", {{"file", shared_data() / "matrices" / (name + ".mtx")}}},
                {"inputs", inputs}};
  };
  for (const char* name : {"Ragusa16", "skew_int64", "matrix_array_integer_general"})
    CHECK(result_with_liar(scenario(name, {{"random", 3}}))["wrong_outputs"] == 0);
  const Json degrees = result_with_liar(
      scenario("karate", {{"values", Json::array({std::vector(34, 1)})}}))["outputs"][0];
  CHECK(degrees.front() == "16");
  CHECK(degrees.back() == "17");
  check_contains(run_with_liar(scenario("west0067", {{"random", 1}})).err, "line ");
}

TEST_CASE("Ethereum's files give the known counts") {
  if (lacks_shared_data()) return;
  CHECK(ledger_result("early-transactions.csv")["accepted"] == 1871);
  CHECK(ledger_result("rpc-blocks")["accepted"] == 463);
  CHECK(ledger_result("etl-stream.jsonl")["accepted"] == 298);
  CHECK(ledger_result("rpc-response.json")["rejected"].empty());
  CHECK(ledger_result("etherscan.csv")["rejected"].empty());

  // Mainnet's first transaction paid 31,337 wei to this address, and a later one as much again.
  const std::string first_recipient = "0x5df9b87991262f6ba471f09758cde1c0fc1de734";
  const Json ledger = ledger_result(
      "early-transactions.csv", {{"opening", {{"file", shared_data() / "ethereum/genesis.json"}}},
                                 {"watch", {first_recipient}}});
  CHECK(ledger["accepted"] == 1081);
  CHECK(ledger["balances"][first_recipient] == "62674");
  CHECK(ledger["rejected"][0] == Json{{"block", 46220}, {"index", 0}, {"reason", "balance"}});
  CHECK(std::ranges::count_if(ledger["rejected"],
                              [](const Json& each) { return each["reason"] == "nonce"; }) == 529);
  CHECK(ledger["rejected"].size() == 529 + 261);

  Integer supply;
  for (const auto& entry : test::read_accounts(shared_data() / "ethereum/genesis.json"))
    supply += entry.second.balance;
  CHECK(to_decimal(supply) == "72009990499480000000000000");
}

TEST_CASE("the latency tables have all their regions") {
  if (lacks_shared_data()) return;
  Notes notes;
  CHECK(read_latency_table(shared_data() / "latency/aws.csv", notes).regions.size() == 21);
  CHECK(read_latency_table(shared_data() / "latency/cloudping-p50.json", notes).regions.size() ==
        33);
}
