#include "helpers/evm.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Path kBlocks = kTokenChain / "blocks.jsonl";
const Path kGenesis = kTokenChain / "genesis.json";
const Path kData = kSource / "tests/src/ledger/evm/data";
const Outputs kAllValid(4, "valid");
const std::string kClock = "0x00000000000000000000000000000000000000cc";

Json token_blocks() {
  Json blocks;
  const std::string text = content_of(kBlocks);
  for (const std::string_view line : split(trim(text), '\n')) blocks.push_back(Json::parse(line));
  return blocks;
}

Outputs decisions(const Json& blocks, const Json& opening, const Names& overrides = {}) {
  const Folder folder;
  const Simulation simulation(
      evm_scenario(folder.write("b.json", blocks.dump()), folder.write("o.json", opening.dump())),
      overrides);
  CHECK(simulation.failure() == "");
  return simulation.judgement.agreed;
}

Outputs decisions(const Json& blocks) { return decisions(blocks, read_json(kGenesis)); }

}  // namespace

TEST_CASE("a chain that another client mined has its gas, its roots and its balances") {
  const Json balances{{"0x1a642f0e3c3af545e7acbd38b07251b3990914f1", "999999646929663146580"},
                      {"0x3325a78425f17a7e487eb5666b2bfd93abb06c70", "999999807004236397297"},
                      {"0x00000000000000000000000000000000000000ee", "474645000000000"},
                      {"0x00000000000000000000000000000000000000ef", "0"}};
  Json watch;
  for (const auto& entry : balances.items()) watch.push_back(entry.key());
  for (const Path& blocks : {kBlocks, kData / "chain.rlp"}) {
    for (const char* setting : {"ledger.hints=exact", "ledger.hints=none", "ledger.hints=wrong",
                                "protocol=replicate", "protocol=majority", "protocol=unchecked",
                                "field=babybear", "field=bn254", "nodes=1", "ledger.bucket=1"}) {
      INFO(blocks.string(), " ", setting);
      const Json ledger = ledger_of(
          Simulation(evm_scenario(blocks, kGenesis), {setting, "ledger.watch=" + watch.dump()}));
      CHECK(ledger["valid_blocks"] == (blocks == kBlocks ? 4 : 5));
      CHECK(ledger["gas_used"] == 183'531 + 85'130 + 129'889 + 76'095);
      CHECK(ledger["state_root"] == "matches");
      CHECK(ledger["balances"] == balances);
      CHECK(ledger["unchecked"] == Json({"blob_data", "consensus"}));
    }
  }
}

TEST_CASE(
    "prestate traces give the opening, though a later one shows an account that was made "
    "meanwhile") {
  const Folder folder;
  Json config = read_json(kGenesis);
  config["alloc"] = Json::object();
  const std::string traces = content_of(kData / "traces.jsonl");
  const auto run = [&](const std::string& text) {
    return Simulation(evm_scenario(kBlocks, folder.write(std::to_string(text.size()), text)));
  };
  CHECK(run(traces).judgement.agreed == Outputs(4, "unknown chain 1337"));
  CHECK(run(config.dump() + "\n" + traces).judgement.agreed == Outputs(4, "presumed valid"));
  const Simulation cut = run(config.dump() + "\n" + traces.substr(0, traces.find('\n')));
  CHECK(cut.judgement.agreed ==
        Outputs{"presumed valid", "unknown prestate", "unknown prestate", "unknown prestate"});
  CHECK(std::ranges::count(ledger_of(cut)["unchecked"], "opening_state") == 1);
  CHECK_REFUSED(run(R"([{"result": {"pre": {}, "post": {}}}])"),
                "trace 0: it was made with diffMode");
}

TEST_CASE(
    "each change to a block is named, changes nothing, and the next block is judged against the "
    "last valid one") {
  const std::string other(64, '1');
  const std::vector<std::tuple<std::string, Json, std::string>> changes{
      {"/gasUsed", "0x14c8b", "invalid gas_used"},
      {"/gasLimit", "0x3dc6c0", "invalid gas_limit"},
      {"/baseFeePerGas", "0x7", "invalid base_fee"},
      {"/timestamp", "0x1", "invalid timestamp"},
      {"/number", "0x3", "invalid number"},
      {"/difficulty", "0x1", "invalid difficulty"},
      {"/nonce", "0x0000000000000001", "invalid nonce"},
      {"/extraData", "0x00" + other, "invalid extra_data"},
      {"/receiptsRoot", "0x" + other, "invalid receipts_root"},
      {"/withdrawalsRoot", "0x" + other, "invalid withdrawals_root"},
      {"/sha3Uncles", "0x" + other, "invalid uncles_hash"},
      {"/logsBloom", "0x" + std::string(512, '1'), "invalid bloom"},
      {"/blobGasUsed", "0x20000", "invalid blob_gas_used"},
      {"/excessBlobGas", "0xffffffffffffffff", "invalid excess_blob_gas"},
      {"/requestsHash", "0x" + other, "invalid requests_hash"},
      {"/hash", "0x" + other, "invalid hash"},
      {"/transactions/0/value", "0x1", "invalid transactions_root"},
      {"/transactions/0/gas", "many", "unknown export"},
      {"/transactions/0/r", nullptr, "unknown field r"},
      {"/transactions/0/type", "0x7e", "unknown transaction_type 126"},
      {"/uncles/0", "0x" + other, "unknown uncles"},
      {"/parentHash", "0x" + other, "unknown parent"}};
  for (const auto& [place, value, decision] : changes) {
    INFO(place);
    Json blocks = token_blocks();
    Json changed = blocks[1];
    changed.erase("hash");
    changed[Json::json_pointer(place)] = value;
    blocks.insert(blocks.begin() + 1, changed);
    CHECK(decisions(blocks) == Outputs{"valid", decision, "valid", "valid", "valid"});
  }
}

TEST_CASE("an export that lacks any one field never makes a block invalid") {
  const Json whole = token_blocks();
  const auto check_without = [&](const std::string& place) {
    for (const auto& entry : whole[Json::json_pointer(place)].items()) {
      // A header with no transactions is how the first block's parent is given.
      if (place == "/0" && entry.key() == "transactions") continue;
      Json blocks = whole;
      blocks[Json::json_pointer(place)].erase(entry.key());
      Outputs outputs;
      complaint([&] { outputs = decisions(blocks); });
      CHECK_MESSAGE(text_of(outputs).find("invalid") == kNowhere, place, "/", entry.key());
    }
  };
  for (const char* place : {"/0", "/1", "/3", "/0/transactions/0", "/1/transactions/0",
                            "/2/transactions/0", "/3/transactions/0", "/3/withdrawals/0"})
    check_without(place);
}

TEST_CASE("a development chain that breaks a header's rule is told what to set") {
  const Json whole = token_blocks();
  for (const auto& [key, advice] :
       {std::pair{"timestamp", "--block-time 1"}, {"baseFeePerGas", "--base-fee 0"}}) {
    Json blocks = whole;
    blocks[3].erase("hash");
    blocks[3][key] = blocks[2][key];
    const Folder folder;
    const Simulation simulation(evm_scenario(folder.write("b.json", blocks.dump()), kGenesis));
    check_contains(ledger_of(simulation)["blocks"][3].dump(), advice);
  }
}

TEST_CASE("a block whose only fault is its state root is invalid, under every protocol") {
  const Folder folder;
  Json blocks = token_blocks();
  blocks[3].erase("hash");
  blocks[3]["withdrawals"][0]["amount"] = "0x21";
  CHECK(decisions(blocks).back() == "invalid withdrawals_root");
  blocks[3]["withdrawals"][0]["amount"] = "0x20";
  blocks[3]["miner"] = kClock;
  const std::string scenario = evm_scenario(folder.write("b.json", blocks.dump()), kGenesis);
  for (const std::string protocol : {"coded", "replicate", "majority", "unchecked"}) {
    const Simulation simulation(scenario, {"referee=false", "protocol=" + protocol});
    CHECK(simulation.judgement.agreed == Outputs{"valid", "valid", "valid", "invalid state_root"});
    CHECK(ledger_of(simulation)["head"] == blocks[2]["hash"]);
  }
}

TEST_CASE("what a block needs and nobody gave is named") {
  Json genesis = read_json(kGenesis);
  genesis["alloc"][kClock]["code"] = "0x";
  CHECK(decisions(token_blocks(), genesis) == Outputs{"presumed valid", "presumed invalid gas_used",
                                                      "presumed invalid parent",
                                                      "presumed invalid parent"});
  const std::string hash = "0x" + std::string(64, '2');
  genesis["alloc"][kClock]["codeHash"] = hash;
  CHECK(decisions(token_blocks(), genesis)[1] == "unknown code " + hash);

  genesis = read_json(kGenesis);
  const Json blocks = token_blocks();
  genesis["config"]["amsterdamTime"] = 1'700'000'030;
  CHECK(decisions(blocks, genesis)[2] == "unknown fork amsterdam");
}

TEST_CASE(
    "a chain with any byte changed is refused or judged, and the block with that byte is not "
    "valid") {
  const std::string chain = content_of(kData / "chain.rlp");
  const Folder folder;
  SeededRandom random("flips", {});
  for (int trial = 0; trial < seeds(150); ++trial) {
    std::string damaged = chain;
    const size_t place = random.below(chain.size());
    damaged[place] = static_cast<char>(damaged[place] ^ (1 << random.below(8)));
    INFO(place);
    Json ledger;
    const std::string refusal = complaint([&] {
      ledger =
          ledger_of(Simulation(evm_scenario(folder.write(std::to_string(trial), damaged), kGenesis),
                               {"ledger.hints=none"}));
    });
    if (ledger.is_null()) {
      check_contains(refusal, folder / std::to_string(trial));
    } else if (ledger["valid_blocks"] == 5) {
      // No later block names the last one's hash, so its free fields can be anything.
      CHECK(place > chain.size() * 4 / 5);
    }
  }
}

TEST_CASE("files as people have them give the same, and others are refused with the cause") {
  const Folder folder;
  const Json blocks = token_blocks();
  std::filesystem::create_directory(folder / "in");
  for (const size_t i : {3, 0, 2, 1, 1})
    folder.write(
        fmt::format("in/{}.json",
                    9 - std::distance(std::filesystem::directory_iterator(folder / "in"), {})),
        "\xef\xbb\xbf" + Json{{"jsonrpc", "2.0"}, {"id", 1}, {"result", blocks[i]}}.dump(1) +
            "\r\n");
  CHECK(Simulation(evm_scenario(folder / "in", kGenesis)).judgement.agreed == kAllValid);
  CHECK(shell(R"(gzip -c "$1" > "$2")", {kData / "chain.rlp", folder / "chain.gz"}).code == 0);
  CHECK(Simulation(evm_scenario(folder / "chain.gz", kGenesis)).judgement.agreed ==
        Outputs(5, "valid"));

  Json spaced = blocks;
  spaced[3]["miner"] = " " + blocks[3]["miner"].get<std::string>() + " ";
  CHECK(decisions(spaced) == kAllValid);

  const auto with_blocks = [&](const std::string& text) {
    return plan_of(evm_scenario(folder.write(std::to_string(text.size()), text), kGenesis));
  };
  Json hashes_only = blocks[0];
  hashes_only["transactions"] = {blocks[0]["transactions"][0]["hash"]};
  CHECK_REFUSED(with_blocks(hashes_only.dump()), "the block has only transaction hashes");
  CHECK_REFUSED(with_blocks("hash,from,to\n1,2,3\n"), "needs whole blocks");
  CHECK_REFUSED(with_blocks(content_of(kGenesis)), "belongs under \"opening\"");
  CHECK_REFUSED(with_blocks(content_of(kData / "chain.rlp").substr(0, 2000)), "it is cut short");
  CHECK_REFUSED(plan_of(evm_scenario({{"transactions", kBlocks}})),
                "the blocks need the state before them");
  const std::string scenario = evm_scenario(kBlocks, kGenesis);
  CHECK_REFUSED(plan_of(scenario, {"ledger.store=history"}), "the store is \"table\"");
  CHECK_REFUSED(plan_of(scenario, {"ledger.fixture=x"}), "ledger.fixture means nothing");
  CHECK_REFUSED(plan_of(scenario, {"ledger.rules=ethereum", "ledger.padding=5"}),
                "ledger.padding: it needs");
  CHECK_REFUSED(plan_of(scenario, {"ledger.block_hashes=" + folder.write("h", R"({"7": "0x12"})")}),
                "block \"7\": \"0x12\" has 2 hex digits");
}

TEST_CASE("without the EVM, a scenario that needs it is exit 3, and others run") {
  const auto run = [](const char* name) {
    return execute(
        {"env", "INTERPOL_EVM=/nonexistent", kProgram, "run", example(name), "--engine", "sim"});
  };
  const Outcome outcome = run("contracts");
  CHECK(outcome.code == 3);
  check_contains(outcome.err, "scripts/build evm");
  CHECK(run("ledger").code == 0);
}
