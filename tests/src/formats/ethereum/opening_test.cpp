#include "formats/ethereum/evm_files.h"
#include "helpers/evm.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// The accounts are many times what is parsed at once. Each takes one line.
constexpr size_t kAccounts = 12'000;

std::string address_of(size_t number) { return fmt::format("0x{:040x}", number * 977 + 1); }

std::string fields_of(size_t number) {
  return number % 100 == 0
             ? fmt::format(
                   R"("balance": "{}", "code": "0x6001", "storage": {{"0x{:064x}": "0x05"}})",
                   number, number)
             : fmt::format(R"("balance": "{}")", number);
}

std::string accounts(const std::string& line_end = "\n", size_t count = kAccounts) {
  std::string text = "{";
  for (size_t i = 0; i < count; ++i)
    text += fmt::format(R"({}"{}": {{{}}},)", line_end, address_of(i), fields_of(i));
  text.back() = '}';
  return text;
}

std::pair<Json, Digest> content(const Path& path, const evm::Layout& layout = {}) {
  const Opening opening = read_opening(path, layout);
  return {opening.facts["listed"], opening.buckets.bytes->digest()};
}

}  // namespace

TEST_CASE("a large opening is the same state however it is written, and when it is packed") {
  const Folder folder;
  const Path plain = folder.write("plain.json", accounts());
  const auto expected = content(plain);
  // Each account, each contract's slot, and the one code that they share.
  CHECK(read_opening(plain, {}).cut.entries == kAccounts + kAccounts / 100 + 1);

  std::string lines;
  for (size_t i = kAccounts; i-- > 0;)
    lines += fmt::format("{{{}, \"address\": \"{}\"}}\n", fields_of(i), address_of(i));
  const std::string commented = accounts(" /* a \"comment\", { */ // and } another\n");
  for (const std::string& text :
       {lines, "\xef\xbb\xbf" + accounts("\r\n"), accounts(""), commented,
        R"({"jsonrpc": "2.0", "result": {"accounts": )" + accounts() + "}}",
        R"({"Alloc": )" + accounts() + R"(, "config": {"chainId": 1},})"})
    CHECK(content(folder.write("other.json", text)) == expected);
  REQUIRE(shell(R"(gzip -k "$1"; tar -C "$2" -cf "$2/plain.tar" plain.json)", {plain, folder / ""})
              .code == 0);
  CHECK(content(folder / "plain.json.gz") == expected);
  CHECK(content(folder / "plain.tar") == expected);

  const Outcome packed = test::interpol({"pack", plain, "--out", folder / "packed"});
  check_contains(packed.err, "an opening state of 12,121 entries");
  CHECK(content(folder / "packed") == expected);
  CHECK(content(folder / "packed", {3, 1000}) == content(plain, {3, 1000}));
}

TEST_CASE("a fault far into a large opening is named with its place") {
  const Folder folder;
  const auto with = [&](const std::string& from, const std::string& to) {
    std::string text = accounts();
    return folder.write("bad.json", text.replace(text.find(from), from.size(), to));
  };
  const std::string late = address_of(9001);
  CHECK_REFUSED(content(with(late + "\":", late + "\"")), "line 9003: not valid JSON");
  CHECK_REFUSED(content(with(late, address_of(3))),
                address_of(3) + "\": this address is listed twice");
  CHECK_REFUSED(content(with("\"9001\"", "\"-1\"")), late);
  const std::string whole = accounts();
  CHECK_REFUSED(content(folder.write("cut.json", whole.substr(0, whole.size() - 1))),
                "line 12001: not valid JSON");

  test::interpol({"pack", folder.write("plain.json", whole), "--out", folder / "packed"});
  std::string packed = content_of(folder / "packed");
  packed[packed.size() / 2] ^= 1;
  CHECK_REFUSED(content(folder.write("damaged", packed)), "it is damaged");
}

TEST_CASE("a packed opening gives the verdicts of its genesis file, with a referee and without") {
  const Folder folder;
  REQUIRE(test::interpol({"pack", kTokenChain / "genesis.json", "--out", folder / "packed"}).code ==
          0);
  const std::string scenario = evm_scenario(kTokenChain / "blocks.jsonl", folder / "packed");
  const Json refereed = ledger_of(Simulation(scenario));
  CHECK(refereed["valid_blocks"] == 4);
  CHECK(refereed["state_root"] == "matches");
  const Json alone = run_text(scenario, {"--set", "referee=false"}).json()["ledger"];
  CHECK(alone["valid_blocks"] == 4);
  CHECK(alone["state_root"] == "matches");
  CHECK(alone["costs"].contains("node_storage_bytes"));
  CHECK_FALSE(alone["costs"].contains("witness_bytes_per_block"));
  CHECK_FALSE(alone["costs"].contains("full_node_storage_bytes"));
}

TEST_CASE("a stored packed opening opens") {
  const Json ledger = ledger_of(Simulation(evm_scenario(
      kTokenChain / "blocks.jsonl", kSource / "tests/system/samples/v4/token-genesis.pack")));
  CHECK(ledger["valid_blocks"] == 4);
  CHECK(ledger["state_root"] == "matches");
}

TEST_CASE("a node that is started by hand does not hold the opening state") {
  // A sanitizer keeps freed memory, so there the nodes only have to run.
  const size_t many = seeds(150'000);
  const Folder folder;
  const auto peak_bytes = [&](size_t count) {
    const std::string run = folder / fmt::format("run-{}", count);
    const std::string scenario = folder.write(
        "s.json",
        evm_scenario(kTokenChain / "blocks.jsonl", folder.write("a.json", accounts("\n", count))));
    REQUIRE(test::interpol({"node", scenario, "--set", "nodes=1", "--id", "0", "--rendezvous", run})
                .code == 0);
    const std::string log = content_of(run + "/logs/node-0.jsonl");
    return std::stod(log.substr(log.rfind("\"peak_rss_bytes\":") + 17));
  };
  // Parsed whole, an account took 3,000 bytes.
  const double each = (peak_bytes(many) - peak_bytes(10)) / static_cast<double>(many);
  CHECK((each < 300 || stride() > 1));
}
