#include "formats/ethereum/opening_builder.h"
#include "formats/text/json_documents.h"
#include "helpers/evm.h"
#include "ledger/evm/referee.h"
#include "nodes/work/ledger/evm/evm.h"
#include "nodes/work/ledger/replay.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// A drawn chain has one invalid block, and draws its later blocks otherwise than if it had not.
evm::Results draw_chain(int blocks, int invalid_block) {
  const Json shape{{"seed", 1},
                   {"accounts", 40},
                   {"blocks", blocks},
                   {"per_block", 3},
                   {"inject", Json::array({Json::array({invalid_block, "overspend"})})}};
  return evm::prepare(to_text(Json{{"synthetic", shape}}), {});
}

evm::Chain chain_before(const evm::Results& drawn) {
  Opening opening;
  cut_opening(evm::entries_in(drawn.lists.at(0)), {2}, opening);
  evm::Chain chain;
  chain.setup = Json::parse(drawn.report)["setup"];
  start_from(opening, chain);
  return chain;
}

const std::string kGrowing = R"({"nodes": 4, "ledger": {"rules": "evm", "bucket": 2,
    "transactions": {"synthetic": {"accounts": 60, "blocks": 12, "per_block": 8}}}})";

Json blocks_of_token_chain() {
  Json blocks = Json::array();
  for_each_json(content_of(kTokenChain / "blocks.jsonl"),
                [&](const Json& block) { blocks.push_back(block.value("result", block)); });
  return blocks;
}

}  // namespace

TEST_CASE("a block is judged against its own parent up to 64 blocks back, and no further") {
  for (const int depth : {1, 64, 65}) {
    INFO("depth ", depth);
    constexpr int kFork = 10;
    const evm::Results first = draw_chain(kFork + depth + 1, kFork + depth);
    const evm::Results second = draw_chain(kFork + 4, kFork);
    evm::Referee referee(chain_before(first));
    const auto decide = [&](const Bytes& block) {
      return referee.decide({{}, {}, block}).outputs.at(0).text();
    };
    for (int block = 0; block < kFork + depth; ++block)
      REQUIRE(decide(first.blocks[block]) == "valid");
    const evm::Hash first_head = referee.head().hash;

    for (int block = kFork + 1; block < kFork + 4; ++block)
      CHECK(decide(second.blocks[block]) == (depth <= 64 ? "valid" : "unknown parent"));
    CHECK((referee.head().hash == first_head) == (depth > 64));
    // After the merge, the last valid block is the head.
    CHECK(decide(first.blocks[kFork + depth - 1]) == "valid");
    CHECK(referee.head().hash == first_head);
    CHECK(decide(first.blocks[kFork + depth]) == "invalid 3:balance");
  }
}

TEST_CASE("no block is judged against a parent whose header has been forgotten") {
  const evm::Results drawn = draw_chain(73, 72);
  evm::Referee referee(chain_before(drawn));
  for (size_t block = 0; block < 72; ++block) referee.decide({{}, {}, drawn.blocks[block]});
  CHECK(referee.decide({{}, {}, drawn.blocks[9]}).outputs.at(0) == "valid");
  CHECK(referee.decide({{}, {}, drawn.blocks[0]}).outputs.at(0) == "unknown parent");
}

TEST_CASE("an export that starts again from block 0 has only valid blocks") {
  const Folder folder;
  const std::string chain = content_of(kSource / "tests/src/ledger/evm/data/chain.rlp");
  const auto ledger_with = [&](const std::string& blocks) {
    return ledger_of(
        Simulation(evm_scenario(folder.write("chain.rlp", blocks), kTokenChain / "genesis.json")));
  };
  const Json once = ledger_with(chain);
  REQUIRE(once["blocks"][0]["block"] == 0);
  CHECK(ledger_with(chain + chain)["valid_blocks"] == 2 * once["valid_blocks"].get<int>());
  // A block is a list whose length takes two bytes.
  const size_t first_bytes = 3 + 256 * as_bytes(chain)[1] + as_bytes(chain)[2];
  CHECK(ledger_with(chain + chain.substr(0, first_bytes))["head"] == once["head"]);
}

TEST_CASE("a newcomer takes only a state that has the root of a block that it was given") {
  static constexpr Round kAnchor = 10;
  const Plan plan = plan_of(kGrowing);
  Replay replay(*plan.data, plan.settings.blocks);
  replay.advance_to(kAnchor);
  const Table& peer = replay.table();
  const auto is_taken = [&](const std::function<void(evm::Bucket&)>& forge, Round early = 0) {
    const Round round = kAnchor - early;
    Storage storage;
    const Job job = plan.make_job();
    const std::unique_ptr<Table>& table = job.table;
    table->keep_in(storage);
    table->resume(round, round, peer.stripes(), peer.memory());
    for (uint32_t number = 0; number < replay.table().directory().size(); ++number) {
      const Bytes packed = replay.packed(number);
      evm::Bucket bucket = evm::Bucket::unpack(packed);
      forge(bucket);
      table->learn(replay.table().codec().to_column(bucket.packed()));
    }
    return table->is_sound();
  };
  const auto leave = [](evm::Bucket& /*bucket*/) {};
  CHECK(is_taken(leave));
  CHECK_FALSE(is_taken(leave, 1));

  const Bytes other_value{1, 1, 7, 1, 7};
  for (const evm::Family family : {evm::Family::kAccount, evm::Family::kSlot}) {
    const auto once = [&](const std::function<void(evm::Bucket&)>& forge) {
      return [=, is_done = false](evm::Bucket& bucket) mutable {
        if (!is_done && !bucket.entries.empty() &&
            evm::family_of(bucket.entries[0].key) == family) {
          forge(bucket);
          is_done = true;
        }
      };
    };
    CHECK_FALSE(
        is_taken(once([&](evm::Bucket& bucket) { bucket.entries[0].value = other_value; })));
    CHECK_FALSE(
        is_taken(once([](evm::Bucket& bucket) { bucket.entries.erase(bucket.entries.begin()); })));
    CHECK_FALSE(
        is_taken(once([](evm::Bucket& bucket) { bucket.entries.push_back(bucket.entries[0]); })));
    CHECK_FALSE(is_taken(once([](evm::Bucket& bucket) { bucket.entries[0].key.back() ^= 1; })));
    CHECK_FALSE(is_taken(once([](evm::Bucket& bucket) { bucket.end = bucket.entries[0].key; })));
  }
}

TEST_CASE("hints from a file of access lists save exchanges, in each form that such a list has") {
  const Folder folder;
  Json objects = Json::array();
  std::string lines;
  for (const Json& block : blocks_of_token_chain()) {
    if (block["number"] == "0x0") continue;
    Json list = Json::array();
    Json tuples = Json::array();
    std::set<std::string> addresses{block["miner"].get<std::string>()};
    for (const Json& transaction : block["transactions"]) {
      for (const char* key : {"from", "to"}) {
        if (transaction[key].is_string()) addresses.insert(transaction[key].get<std::string>());
      }
    }
    for (const std::string& address : addresses) {
      list.push_back(
          {{"address", address},
           {"balanceChanges", Json::parse(R"([{"txIndex": 1, "postBalance": "0x1"}])")}});
      tuples.push_back(Json::parse(fmt::format(R"(["{}", [], [], [[1, 1]], [], []])", address)));
    }
    objects.push_back(list);
    lines += to_text(Json{{"jsonrpc", "2.0"}, {"result", tuples}}) + "\r\n";
  }
  const std::string scenario =
      evm_scenario(kTokenChain / "blocks.jsonl", kTokenChain / "genesis.json");
  const auto costs_with = [&](const std::string& hints) {
    const Json ledger =
        ledger_of(Simulation(scenario, {"ledger.padding=50000", "ledger.hints=" + hints}));
    CHECK(ledger["valid_blocks"] == 4);
    return ledger["costs"];
  };
  const Json listed = costs_with(folder.write("objects.json", to_text(objects)));
  CHECK(listed["exchanges_per_block"] < costs_with("None")["exchanges_per_block"]);
  CHECK(listed == costs_with(folder.write("tuples.jsonl", "\xef\xbb\xbf" + lines)));

  // One account, which reads slot 1 and changes slot 2.
  const std::string whole = "0xe2e194" + std::string(40, 'a') + "c6c502c3c20103c101c0c0c0";
  const evm::Entries hints = read_access_lists(folder.write("one.txt", whole), 1).at(0);
  CHECK(hints.size() == 3);
  CHECK(std::ranges::count(hints, Bytes{2}, &evm::Entry::value) == 1);
  CHECK_REFUSED(read_access_lists(folder.write("cut.txt", whole.substr(0, 40)), 1),
                "cut.txt: line 1: it is no access list");
  CHECK_REFUSED(read_access_lists(folder.write("one.txt", whole), 4),
                "it has 1 access list for 4 blocks");
}

TEST_CASE("the estimate of what a node keeps is near what a node of a padded state does keep") {
  // Three accounts and nothing else, so all the padding is accounts.
  constexpr uint64_t kAccounts = 100'000;
  const Simulation simulation(
      evm_scenario(kTokenChain / "blocks.jsonl", kTokenChain / "genesis.json"),
      {"nodes=16", fmt::format("ledger.padding={}", kAccounts)});
  const Json costs = ledger_of(simulation)["costs"];
  const evm::CountedState counted{kAccounts, 0};
  const double estimate = static_cast<double>(counted.node_bytes({}, 12, 24)) -
                          static_cast<double>(counted.bytes()) / 64;
  CHECK(costs["node_storage_bytes"].get<double>() /
            costs["full_node_storage_bytes"].get<double>() ==
        doctest::Approx(estimate / static_cast<double>(counted.bytes())).scale(0).epsilon(0.1));
}

TEST_CASE("at mainnet's size the decisions stay, and the summary calls the costs estimates") {
  const std::string scenario =
      evm_scenario(kTokenChain / "blocks.jsonl", kTokenChain / "genesis.json");
  const Json small = ledger_of(Simulation(scenario, {"nodes=16"}));
  const Json large = ledger_of(Simulation(scenario, {"nodes=16", "ledger.padding=Mainnet"}));
  CHECK(large["valid_blocks"] == 4);
  CHECK(large["costs"]["full_node_storage_bytes"] == 93'000'000'000);
  CHECK(large["costs"]["node_storage_bytes"] <= 93'000'000'000 / 6);
  CHECK(large["costs"]["witness_bytes_per_block"] >
        5 * small["costs"]["witness_bytes_per_block"].get<double>());
  const Folder folder;
  check_contains(test::interpol({"run", folder.write("s.json", scenario), "--engine", "sim",
                                 "--set", "ledger.padding=mainnet", "--out", folder / "run"})
                     .out,
                 "these costs are estimates");
}
