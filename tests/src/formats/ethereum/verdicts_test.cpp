#include <regex>

#include "formats/ethereum/ethereum.h"
#include "formats/text/text_file.h"
#include "helpers/common.h"
#include "ledger/ethereum_signing.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Path kEthereumCases = kSource / "tests/src/formats/ethereum/cases";

// As cases/expected.tsv words it.
bool is_as_expected(const Outcome& outcome, std::string_view right) {
  const size_t colon = right.find(": ");
  if (colon != kNowhere) {
    // A file's name must not stand in for the words.
    const std::regex names(R"(\S*\.(json|csv))");
    return outcome.code == (right.starts_with("refused") ? 2 : 0) &&
           lower_case(std::regex_replace(outcome.err, names, "")).find(right.substr(colon + 2)) !=
               kNowhere;
  }
  return outcome.code == 0 && outcome.json()["ledger"]["rejected"].empty() == (right == "accepted");
}

Outcome validate(const std::string& exported, const std::string& genesis = "") {
  const Folder folder;
  Json ledger{{"transactions", folder.write("t", exported)}, {"rules", "ethereum"}};
  if (!genesis.empty()) ledger["opening"]["file"] = folder.write("g", genesis);
  return run_text(Json{{"ledger", ledger}, {"nodes", 2}}.dump(), {"--engine", "sim"});
}

Json decision_on(const Json& exported) { return validate(exported.dump()).json()["outputs"][0]; }

bool is_unchecked(const Outcome& outcome, const char* name) {
  const Json names = outcome.json()["ledger"]["unchecked"];
  return std::ranges::count(names, Json(name)) > 0;
}

// One signed transaction of each type, as JSON-RPC has them.
Json control_block() { return read_json(kEthereumCases / "control.data.json"); }

// As its toJSON writes them, with the authorisations that its objects also have.
Json in_ethers6(Json block) {
  const auto wrap = [](Json& signer, bool is_legacy) {
    const uint64_t v = parse_count(scalar_text(signer.value("v", signer.value("yParity", Json()))));
    signer["signature"] = {{"_type", "signature"},
                           {"r", signer["r"]},
                           {"s", signer["s"]},
                           {"v", 27 + (is_legacy ? (v + 1) % 2 : v)},
                           {"networkV", is_legacy ? Json(std::to_string(v)) : Json()}};
    for (const char* key : {"r", "s", "v", "yParity"}) signer.erase(key);
  };
  for (Json& each : block["transactions"]) {
    each["type"] = parse_count(scalar_text(each["type"]));
    wrap(each, each["type"] == 0);
    if (each["type"] == 4) wrap(each["authorizationList"][0], false);
    each["_type"] = "TransactionResponse";
    for (const auto& [from, to] :
         {std::pair{"gas", "gasLimit"}, {"input", "data"}, {"transactionIndex", "index"}}) {
      each[to] = each[from];
      each.erase(from);
    }
  }
  return block;
}

}  // namespace

TEST_CASE("every export gets its right verdict") {
  const std::string table = content_of(kEthereumCases / "expected.tsv");
  Lines lines(table);
  for (lines.advance(); lines.advance();) {
    const std::vector<std::string_view> cells = split(lines.text(), '\t');
    const Outcome outcome = test::interpol(
        {"run", kEthereumCases / fmt::format("{}.json", cells[0]), "--engine", "sim", "--json"});
    bool is_right = false;
    for (std::string_view rest = cells.at(2); !rest.empty();) {
      const size_t end = std::min(rest.find(" or "), rest.size());
      is_right |= is_as_expected(outcome, rest.substr(0, end));
      rest.remove_prefix(std::min(end + 4, rest.size()));
    }
    CHECK_MESSAGE(is_right, std::string(lines.text()), "\n", outcome.err);
  }
  CHECK(lines.number() == 18);
}

TEST_CASE("the signatures of ethers 6 are checked, for every type") {
  const Json block = in_ethers6(control_block());
  const Outcome clean = validate(block.dump());
  CHECK(clean.json()["outputs"][0] == "valid");
  CHECK_FALSE(is_unchecked(clean, "signatures"));
  for (size_t i = 0; i < 5; ++i) {
    Json forged = block;
    forged["transactions"] = {block["transactions"][i]};
    forged["transactions"][0]["value"] = "77";
    CHECK(decision_on(forged) == fmt::format("invalid {}:signature", i));
    // As a bare Transaction has it.
    Json& bare = forged["transactions"][0];
    bare["sig"] = bare["signature"];
    bare.erase("signature");
    CHECK(decision_on(forged) == fmt::format("invalid {}:signature", i));
  }
  CHECK(decision_on({{{"_type", "TransactionResponse"},
                      {"type", 2},
                      {"blockNumber", 9},
                      {"index", 0},
                      {"nonce", 0},
                      {"from", std::string(40, 'a')},
                      {"to", std::string(40, 'b')},
                      {"value", "5"}}}) == "valid");
}

TEST_CASE("a table with no access lists has its signatures checked where the hash bears them out") {
  Json sent = control_block()["transactions"][2];
  Notes notes;
  const History history =
      read_exports(kEthereumCases / "control.data.json", Rules::Kind::kEthereum, notes);
  sent["hash"] =
      "0x" + to_hex(transaction_hash(history.transactions[2], history.details.at({24'200'000, 2})));
  REQUIRE(sent["accessList"].empty());
  const auto row = [&](const std::string& sender) {
    std::string text =
        "block_number,transaction_index,transaction_type,from_address,v,transaction_hash,nonce,to_"
        "address,value_string,input,gas_limit,max_fee_per_gas,max_priority_fee_per_gas,chain_id,r,"
        "s\n24200000,0,2," +
        sender + (sent["v"] == "0x1" ? ",true" : ",false");
    for (const char* key : {"hash", "nonce", "to", "value", "input", "gas", "maxFeePerGas",
                            "maxPriorityFeePerGas", "chainId", "r", "s"})
      text += "," + scalar_text(sent[key]);
    return validate(text);
  };
  CHECK_FALSE(is_unchecked(row(sent["from"]), "signatures"));
  CHECK(row(std::string(40, 'a')).json()["outputs"][0] == "invalid 0:signature");
}

TEST_CASE("a table that is saved as JSON may lack access lists too") {
  // Signed by ethers, with one address and one key in its access list.
  const Outcome outcome = validate(R"([{
    "block_number": 24200000,
    "transaction_index": 0,
    "transaction_type": 1,
    "from": "0x19E7E376E7C213B7E7e7e46cc70A5dD086DAff2A",
    "to": "0x2222222222222222222222222222222222222222",
    "nonce": "0x2",
    "value": "0x1",
    "input": "0x",
    "gas": "0x30d40",
    "gasPrice": "0x2540be400",
    "chainId": "0x1",
    "v": "0x1",
    "r": "0xfec9dbb2113e027d2988b3fedee68d8e33ee3b37b9b3d36814eeec10b0ae5b92",
    "s": "0x5ee6dac0aeb3fd61ae4f20fd4d71192137036811e040b95fa7c104e085d08399"}])");
  CHECK(outcome.json()["outputs"][0] == "valid");
  CHECK(is_unchecked(outcome, "signatures"));
}

TEST_CASE("an unknown type or chain is named, and one transaction cannot change the chain") {
  Json block = control_block();
  block["transactions"][4] = {
      {"type", "0x7e"}, {"from", std::string(40, 'd')}, {"to", nullptr}, {"value", "0x0"},
      {"nonce", "0x5"}, {"transactionIndex", "0x4"},    {"gas", "0x1"},  {"gasPrice", "0x0"}};
  const Outcome rollup = validate(block.dump());
  CHECK(rollup.json()["outputs"][0] == "valid");
  check_contains(rollup.err, "the type 0x7e");
  CHECK(is_unchecked(rollup, "transaction_types"));

  const Json foreign = read_json(kEthereumCases / "testnet.data.json");
  const Outcome testnet = validate(foreign.dump());
  check_contains(testnet.err, "chain 11155111");
  CHECK(is_unchecked(testnet, "fork_rules"));
  block["transactions"][4] = foreign["transactions"][0];
  block["transactions"][4].update({{"transactionIndex", "0x4"}, {"blockNumber", block["number"]}});
  CHECK(decision_on(block) == "invalid 4:signature");
}

TEST_CASE("an opening balance is found in any letter case, and is never zero in silence") {
  const std::string payer(40, 'a');
  const std::string payment = "block,nonce,from,to,value\n1,0," + payer + ",,5\n";
  const auto with = [&](const std::string& account) {
    return validate(payment, fmt::format(R"({{"Alloc": {{"{}": {}}}}})", payer, account));
  };
  for (const char* account : {R"({"Balance": "5", "nonce": "0x0"})", R"({"info": {"balance": 5}})"})
    CHECK(with(account).json()["outputs"][0] == "valid");
  check_contains(with(R"({"funds": "5", "nonce": 0})").err, "if that is \"funds\"");
  check_contains(with(R"({"nonce": 0})").err, "state no balance, and so start with none: 1");
}

TEST_CASE("the line that counts valid blocks says what was not checked, under all rules") {
  Json block = control_block();
  block["withdrawals"] = {{{"address", std::string(40, 'e')}, {"amount", "1000000000000000"}}};
  const Outcome forged = validate(block.dump());
  CHECK(forged.json()["ledger"]["unchecked"] ==
        Json{"balances", "contracts", "headers", "receipts", "state_root", "withdrawals"});
  check_contains(test::interpol({"run", example("ledger"), "--engine", "sim"}).out,
                 " rejected; not checked: contracts, fees, fork_rules, headers, "
                 "receipts, signatures, state_root, withdrawals\n");
}
