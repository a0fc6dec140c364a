#include "helpers/genesis.h"

#include "formats/ethereum/amounts.h"
#include "helpers/common.h"

using namespace interpol;

namespace {

// A and B stand for addresses.
std::string with_addresses(const std::string& text) {
  std::string filled;
  for (size_t i = 0; i < text.size(); ++i)
    filled += text[i] == '@' ? "0x" + std::string(40, text[++i]) : std::string(1, text[i]);
  return filled;
}

std::string listed(const Path& path) {
  Notes notes;
  std::string text;
  const History history = read_exports(path, Rules::Kind::kPayments, notes);
  for (const Transaction& each : history.transactions) {
    text += fmt::format("{}.{} {:x}#{} {} {}; ", each.block, each.index, each.from[0], each.nonce,
                        each.has_recipient != 0 ? fmt::format("{:x}", each.to[0]) : "-",
                        to_decimal(each.value()));
  }
  return text;
}

std::string read(const std::string& content) {
  const test::Folder folder;
  return listed(folder.write("t.csv", with_addresses(content)));
}

const std::string kHeading =
    "hash,nonce,block_number,transaction_index,from_address,to_address,value,input\n";
const std::string kFirst = "0x1,0,9,0,@a,@b,20000000000000000001,0x\n";
const std::string kSecond = "0x2,1,10,0,@A,,5,0x" + std::string(300'000, '6') + "\n";
const std::string kBoth = "9.0 aa#0 bb 20000000000000000001; 10.0 aa#1 - 5; ";

}  // namespace

TEST_CASE("every export of two transactions reads the same") {
  CHECK(read(kHeading + kSecond + kFirst + kHeading + kFirst) == kBoth);
  CHECK(read("Export\r\n\r\nVALUE;To_Address;From Address;Block "
             "Number;Transaction_Index;Nonce\r\n20000000000000000001;@B;@a;9;0;0\r\n5;;@a;10;0;"
             "1\r\n") == kBoth);
  CHECK(read(R"({"type":"block","item_id":"b"}
{"block_number":10,"transaction_index":0,"nonce":1,"from_address":"@a","value":"5"}
{"type":"transaction","item_id":"t","block_number":9,"transaction_index":0,"nonce":0,"from_address":"@a","to_address":"@b","value":20000000000000000001})") ==
        kBoth);
  CHECK(read(R"j("Txhash","Blockno","From","To","Value_IN(ETH)","Value_OUT(ETH)"
"0x2","10","@a","","0","5E-18"
"0x1","9","@a","@b","20.000000000000000001","0",""
)j") == kBoth);

  const test::Folder folder;
  folder.write(
      "blocks/10.json",
      with_addresses(
          R"({"number":"0xa","transactions":[{"type":"0x2","transactionIndex":"0x0","nonce":"0x1","from":"@a","to":null,"value":"0x5"}]})"));
  folder.write("blocks/9.json", with_addresses(R"({"jsonrpc":"2.0","id":1,"result":{"transactions":[
    {"blockNumber":"0x9","transactionIndex":"0x0","nonce":"0x0","from":"@a","to":"@b","value":"0x1158e460913d00001"}]}})"));
  CHECK(listed(folder / "blocks") == kBoth);
}

TEST_CASE("other explorers, and an ethereum-etl folder, read the same") {
  CHECK(read("Transaction "
             "Hash,Blockno,From,To,Value_IN(BNB),Value_OUT(BNB)\n0x1,9,@a,@b,0,20."
             "000000000000000001\n0x2,10,@a,,0,0.000000000000000005\n") == kBoth);
  CHECK(read("Transaction Hash,Blockno,From,To,Amount\n0x2,10,@a,Contract Creation,5 "
             "wei\n0x1,9,@a,@b,20.000000000000000001 POL\n") == kBoth);
  const test::Folder folder;
  folder.write("etl/transactions.csv", with_addresses(kHeading + kFirst + kSecond));
  folder.write("etl/later/transactions.csv", "");
  folder.write("etl/blocks.csv", with_addresses("number,hash,parent_hash,miner\n9,0x9,0x8,@c\n"));
  folder.write(
      "etl/token_transfers.csv",
      with_addresses("token_address,from_address,to_address,value,block_number\n@c,@a,@b,1,9\n"));
  CHECK(listed(folder / "etl") == kBoth);
  CHECK_REFUSED(read(R"({"block": 1, "from": "@a", "payee": "@b", "value": 1})"),
                "if \"payee\" is the recipient");
  CHECK_REFUSED(read("block_number,from,to,value,call_type\n1,@a,@b,1,call\n"), "internal calls");
  CHECK_REFUSED(read("Blockno,From,To,Amount\n1,@a,@b,5 USDT\n"), "token transfers");
}

TEST_CASE("every kind of opening state reads the same") {
  const test::Folder folder;
  for (const char* content :
       {R"({"root": "0x1", "accounts": {"@a": {"balance": "16", "nonce": 3}}})",
        R"({"root": "0x1"} {"balance": "16", "nonce": 3, "address": "@a"})",
        R"({"test": {"pre": {"@a": {"balance": "0x10", "nonce": "0x03"}}}})"})
    CHECK(
        test::read_accounts(folder.write("g", with_addresses(content))).begin()->second.packed() ==
        Account{Integer(16), Integer(3)}.packed());
  CHECK_REFUSED(test::read_accounts(folder.write("g", R"({"balance": "16", "key": "0x1"})")),
                "preimages");
}

TEST_CASE("with no nonces, the same hash in a later block keeps its nonce and so is a replay") {
  CHECK(read("Txhash,Blockno,From,To,Value_OUT(ETH)\n0x1,1,@a,@b,0\n0x2,2,@a,@b,0\n0x1,3,@a,@b,"
             "0\n0x2,2,@a,@b,0\n") == "1.0 aa#0 bb 0; 2.0 aa#1 bb 0; 3.0 aa#0 bb 0; ");
}

TEST_CASE("a file that is something else is told so") {
  CHECK_REFUSED(read(R"({"number":"0x1","transactions":["0xabc"]})"), "only transaction hashes");
  CHECK_REFUSED(read(R"({"jsonrpc":"2.0","error":{"message":"rate limit"}})"), "JSON-RPC error");
  CHECK_REFUSED(read(R"({"jsonrpc":"2.0","id":1,"result":null})"), "did not have that block");
  CHECK_REFUSED(read(R"({"result":{"number":null,"transactions":[]}})"), "pending");
  CHECK_REFUSED(read("token_address,from_address,to_address,value,block_number\n"),
                "token transfers");
  CHECK_REFUSED(read("a,b\n1,2\n"), "not a table of transactions");
  CHECK_REFUSED(read(kHeading), "no transactions");
  CHECK_REFUSED(read(kHeading + kFirst + "0x3,0,9,0,@a,@b,7,0x\n"),
                "t.csv: line 3: block 9 already has a different transaction");
  CHECK_REFUSED(read(kHeading + "0x3,0,9,0,@a,@b,1.23457E+19,0x\n"), "line 2: value");
  CHECK_REFUSED(read(kHeading + "0x3,0,9,0,0x12,@b,1,0x\n"), "not an address");
  CHECK_REFUSED(read(kHeading + "0x3,0,9,0,@a,@b,0x1" + std::string(40, '0') + ",0x\n"), "2^160");
}

TEST_CASE("ether becomes wei exactly") {
  CHECK(to_decimal(parse_ether("1,234.5")) == "1234500000000000000000");
  CHECK(to_decimal(parse_ether("0,1")) == "100000000000000000");
  CHECK_REFUSED(parse_ether("1,234"), "comma");
  CHECK_REFUSED(parse_ether("0.0000000000000000001"), "whole number of wei");
}

TEST_CASE("genesis balances are decimal or hex") {
  const test::Folder folder;
  const Accounts accounts = test::read_accounts(folder.write(
      "g.json",
      with_addresses(
          R"({"alloc": {"@a": {"balance": "0x10", "nonce": "0x3"}, "@B": {"balance": 100000000000000000001}}})")));
  CHECK(to_decimal(accounts.begin()->second.balance) == "16");
  CHECK(to_decimal(accounts.begin()->second.nonce) == "3");
  CHECK(to_decimal(accounts.rbegin()->second.balance) == "100000000000000000001");
  CHECK_REFUSED(
      test::read_accounts(folder.write(
          "g.json", with_addresses(R"({"alloc": {"@a": {"balance": 1}, "@A": {"balance": 2}}})"))),
      "twice");
}
