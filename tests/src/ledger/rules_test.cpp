#include "formats/ethereum/ethereum.h"
#include "helpers/common.h"
#include "helpers/shared_data.h"
#include "helpers/simulation.h"
#include "ledger/ethereum_signing.h"
#include "ledger/full_node.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Rules kEthereum{Rules::Kind::kEthereum, {}};

// Account 1 sends 5 wei to account 2, in a block that account 3 mines.
Block block_with(uint64_t number, const std::function<void(Header&, Details&)>& change) {
  Block block{number, {}, {{number, 0, 0, {1}, {2}, 1, {5}}}, {{}}};
  block.header.miner = Address{3};
  block.details[0].gas_limit = Integer(100'000);
  block.details[0].price = Integer(10);
  change(block.header, block.details[0]);
  return block;
}

// The decision, and the three balances.
std::string outcome(const Block& block, long balance = 1'000'005) {
  const Accounts opening{{{1}, {Integer(balance), {}}}};
  FullNode node(opening);
  std::string text = format_decision(node.apply(kEthereum, block));
  for (const uint8_t account : {1, 2, 3}) text += " " + to_decimal(node.account({account}).balance);
  return text;
}

std::vector<Block> mainnet_blocks() {
  std::vector<Block> blocks;
  for (const char* name :
       {"rpc-blocks", "rpc-block-with-authorization.json", "rpc-response.json"}) {
    Notes notes;
    read_exports(shared_data() / "ethereum" / name, Rules::Kind::kEthereum, notes)
        .for_each_block([&](const Block& block) { blocks.push_back(block); });
  }
  return blocks;
}

}  // namespace

TEST_CASE("fees, rewards and failed calls, on figures that can be followed by hand") {
  constexpr uint64_t kMerged = 16'000'000;
  const auto plain = [](Header&, Details&) {};
  CHECK(outcome(block_with(kMerged, plain)) == "valid 790000 5 210000");
  CHECK(outcome(block_with(kMerged, plain), 1'000'004) == "invalid 0:balance 1000004 0 0");
  CHECK(outcome(block_with(1, [](Header& header, Details& details) {
          header.uncles = 1;
          details.input = {0, 1};
        })) == "valid 789280 5 5156250000000210720");
  CHECK(outcome(block_with(5'000'000, plain)) == "valid 790000 5 3000000000000210000");
  CHECK(outcome(block_with(kMerged, [](Header& header, Details& details) {
          header.base_fee = Integer(7);
          details.most_tip = Integer(1);
          details.gas_used = Integer(50'000);
          details.has_failed = true;
        })) == "valid 600005 0 50000");
  CHECK(outcome(block_with(kMerged, [](Header& header, Details&) {
          header.base_fee = Integer(11);
        })).starts_with("invalid 0:fee"));
  CHECK(outcome(block_with(kMerged, [](Header&, Details& details) {
          details.gas_limit = Integer(20'999);
        })).starts_with("invalid 0:fee"));
  // From Prague on, a byte of input that is not zero costs at least 40.
  CHECK(outcome(block_with(23'000'000, [](Header&, Details& details) { details.input = {1}; })) ==
        "valid 789600 5 210400");
}

TEST_CASE("the example of EIP-155 gives its sender") {
  const Address recipient = parse_address("3535353535353535353535353535353535353535");
  Transaction transaction{0, 0, 9, {}, recipient, 1, {}};
  transaction.set_value(NTL::power_ZZ(10, 18));
  Details details;
  details.price = Integer(20'000'000'000);
  details.gas_limit = Integer(21'000);
  details.signature = {
      Integer(37),
      parse_integer(
          "18515461264373351373200002665853028612451056578545711640558177340181847433846"),
      parse_integer(
          "46948507304638947509940763649030358759909902576025900602547168820602576006531")};
  Digest secret;
  secret.fill(0x46);
  CHECK(recover_sender(transaction, details, false) == address_of_secret(secret));
}

TEST_CASE(
    "on public data, every mainnet signature gives its sender, and none survives a changed field") {
  if (lacks_shared_data()) return;
  const std::vector<std::function<void(Transaction&, Details&)>> changes{
      [](Transaction& each, Details&) { ++each.nonce; },
      [](Transaction& each, Details&) { each.from[0] ^= 1; },
      [](Transaction& each, Details&) { each.to[0] ^= 1, each.has_recipient = 1; },
      [](Transaction& each, Details&) { each.value_bytes[0] ^= 1; },
      [](Transaction&, Details& each) { ++*each.price; },
      [](Transaction&, Details& each) { ++*each.gas_limit; },
      [](Transaction&, Details& each) { each.input.push_back(0); },
      [](Transaction&, Details& each) { each.type > 0 ? ++each.chain_id : each.signature->v += 2; },
      [](Transaction&, Details& each) {
        each.type > 0 ? void(each.accesses.emplace_back()) : void(++each.signature->r);
      },
      [](Transaction&, Details& each) { each.type > 1 ? ++*each.most_tip : ++each.signature->s; },
      [](Transaction&, Details& each) {
        each.type == 3   ? ++each.most_blob_price
        : each.type == 4 ? ++each.authorizations[0].nonce
                         : ++each.signature->s;
      },
      [](Transaction&, Details& each) {
        each.type == 3 ? void(each.blob_hashes[9] ^= 1) : void(++each.signature->s);
      }};
  std::map<uint64_t, size_t> types;
  for (const Block& block : mainnet_blocks()) {
    for (size_t i = 0; i < block.transactions.size(); ++i) {
      REQUIRE(block.details[i].signature);
      CHECK(BlockRules(kEthereum, block).demand(i).fault == "");
      if (++types[block.details[i].type] > 20) continue;
      for (const auto& change : changes) {
        Block changed{block.number, block.header, {block.transactions[i]}, {block.details[i]}};
        change(changed.transactions[0], changed.details[0]);
        CHECK(BlockRules(kEthereum, changed).demand(0).fault == "signature");
      }
    }
  }
  for (const uint64_t type : {0, 2, 3, 4}) CHECK(types[type] > 0);
}

TEST_CASE(
    "on public data, an authorisation raises its authority's nonce under both sets of rules") {
  if (lacks_shared_data()) return;
  const Folder folder;
  folder.write("blocks/1.json",
               content_of(shared_data() / "ethereum/rpc-block-with-authorization.json"));
  // Its authority, as the block names it, authorised at nonce 0. A transaction under that nonce
  // comes too late.
  folder.write("blocks/2.csv",
               "block_number,transaction_index,nonce,from,to,value\n22431087,0,0,"
               "0x7702433748cf2394977945a59a3ddc616c914430,,0\n22431087,1,1,"
               "0x7702433748cf2394977945a59a3ddc616c914430,,0\n");
  for (const char* rules : {"ledger.rules=payments", "ledger.rules=ethereum"}) {
    const Simulation simulation(R"({"ledger": {}, "nodes": 2})",
                                {rules, "ledger.transactions=" + folder / "blocks"});
    CHECK(simulation.failure() == "");
    CHECK(simulation.judgement.agreed == Outputs{"valid", "invalid 0:nonce"});
  }
}

TEST_CASE(
    "on public data, Ethereum's test chains end with their published balances, beside a liar") {
  if (lacks_shared_data()) return;
  for (const char* name : {"blob-price", "calldata", "four-types", "withdrawal"}) {
    INFO(std::string(name));
    const Path chain = shared_data() / "ethereum/payments" / name;
    const Json balances = read_json(chain / "balances.json");
    Json scenario = parse_json(
        R"({"nodes": 3, "adversaries": [{"nodes": 0, "behavior": "corrupt"}], "expect": {"evicted": [0]}})");
    scenario["ledger"] = {{"rules", "ethereum"},
                          {"transactions", chain / "blocks.json"},
                          {"opening", {{"file", chain / "genesis.json"}}}};
    for (const auto& entry : balances.items()) scenario["ledger"]["watch"].push_back(entry.key());
    for (const char* store : {"history", "table"}) {
      scenario["ledger"]["store"] = store;
      // Under a code of one data block, the liar owns every bucket.
      const Outcome run = run_text(scenario.dump(), {"--set", "data_blocks=1"});
      REQUIRE_MESSAGE(run.code == 0, run.err);
      CHECK(run.json()["ledger"]["balances"] == balances);
      CHECK(run.json()["ledger"]["rejected"].empty());
    }
  }
}

TEST_CASE("receipts and blocks beside the transactions are used, and an empty block is a round") {
  const Folder folder;
  const auto address = [](char digit) { return "0x" + std::string(40, digit); };
  folder.write("etl/transactions.csv",
               "hash,nonce,block_number,transaction_index,from_address,to_address,value,gas,gas_"
               "price\n0x1,0,16000000,0," +
                   address('a') + "," + address('b') + ",5,90000,10\n");
  folder.write("etl/receipts.csv",
               "transaction_hash,cumulative_gas_used,gas_used,status\n0x1,30000,30000,0\n");
  folder.write("etl/blocks.csv", "number,miner,base_fee_per_gas\n16000000," + address('c') +
                                     ",7\n16000001," + address('c') + ",7\n");
  const Outcome run = run_text(Json{{"nodes", 2},
                                    {"ledger",
                                     {{"rules", "ethereum"},
                                      {"transactions", folder / "etl"},
                                      {"watch", {address('a'), address('b'), address('c')}}}}}
                                   .dump());
  CHECK(run.json()["outputs"] == Json{"valid", "valid", "600005", "0", "90000"});
  check_contains(run.err, "1 transaction has no signature, so the sender is believed");
}

TEST_CASE("each injection is reported as caught or missed, with what was found") {
  const Json caught = test::interpol({"run", example("signed-ledger"), "--engine", "sim", "--json"})
                          .json()["ledger"];
  CHECK(caught["rejected"].size() == 3);
  CHECK(caught["rejected"][2]["reason"] == "signature");
  for (const Json& injection : caught["injected"]) CHECK(injection["outcome"] == "caught");
  const Json overspend = caught["findings"][1];
  CHECK(NTL::IsOne(parse_integer(overspend["amount"].get<std::string>()) -
                   parse_integer(overspend["balance_found"].get<std::string>())) != 0);
  check_contains(test::interpol({"run", example("majority"), "--engine", "sim"}).out,
                 "missed: the overspend in block 29");
}

TEST_CASE("on public data, a typed transaction has the hash that mainnet gave it") {
  if (lacks_shared_data()) return;
  Notes notes;
  const History history =
      read_exports(shared_data() / "ethereum/rpc-blocks", Rules::Kind::kEthereum, notes);
  size_t typed = 0;
  for (const Transaction& each : history.transactions) {
    const Details& details = history.details.at({each.block, each.index});
    if (details.type == 0) continue;
    ++typed;
    CHECK("0x" + to_hex(transaction_hash(each, details)) ==
          history.hashes.at({each.block, each.index}));
  }
  CHECK(typed > 300);
}
