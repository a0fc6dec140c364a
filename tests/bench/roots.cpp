#include "bench/runs.h"
#include "bench/sections.h"
#include "evm/library.h"
#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/opening_builder.h"
#include "formats/text/text_file.h"
#include "helpers/drawn_chain.h"
#include "helpers/shared_data.h"
#include "support/random.h"

namespace interpol::bench {
namespace {

// Shows the entries with so many more accounts, whose paths lie as random ones do.
evm::EntryStream with_accounts(const evm::Entries& entries, uint64_t count) {
  return [&entries, count](const evm::EntryVisitor& visit) {
    SeededRandom random("accounts", {});
    std::vector<uint64_t> starts(count);
    for (uint64_t& start : starts) start = random.next();
    std::ranges::sort(starts);
    const Bytes value{1, 1, 1, 8, 1, 2, 3, 4, 5, 6, 7, 8};
    auto next = entries.begin();
    for (const uint64_t start : starts) {
      evm::Key key{};
      random.fill(std::span(key).subspan(1, sizeof(evm::Hash)));
      store_unaligned(__builtin_bswap64(start), &key[1]);
      for (; next != entries.end() && next->key < key; ++next) visit({next->key, next->value});
      visit({key, value});
    }
    for (; next != entries.end(); ++next) visit({next->key, next->value});
  };
}

// Runs a drawn chain on a state of so many accounts, each of them a real leaf. Drawing a chain
// takes its whole state in memory, so most accounts are added afterwards. The blocks are then
// presumed valid, and nodes work out every root all the same.
Json costs_on(uint64_t accounts) {
  constexpr uint64_t kActive = 100'000;
  const Json shape{{"seed", 1},
                   {"accounts", kActive},
                   {"blocks", 40},
                   {"per_block", 150},
                   {"inject", Json::array()}};
  const evm::Results drawn = evm::prepare(to_text(Json{{"synthetic", shape}}), {});
  const test::Folder folder;
  std::string chain;
  for (const Bytes& offer : drawn.blocks)
    chain += as_text(test::rlp_items(test::rlp_items(offer)[0].content)[0].content);
  {
    Opening opening;
    cut_opening(with_accounts(drawn.lists.at(0), accounts - kActive), {}, opening);
    opening.facts = {
        {"listed", {{"root", to_hex(opening.root)}}},
        {"genesis",
         standard_genesis(parse_json(
             R"({"config": {"chainId": 1, "terminalTotalDifficulty": 0, "cancunTime": 0}})"))}};
    OutputFile file(folder / "packed");
    write_opening(opening, file);
  }
  const Json ledger{{"rules", "evm"},
                    {"transactions", folder.write("chain.rlp", chain)},
                    {"opening", {{"file", folder / "packed"}}}};
  const Json result =
      run_scenario(R"("nodes": 16, "ledger": )" + to_text(ledger), {"--threads", "1"})["ledger"];
  if (result["presumed_valid_blocks"] != drawn.blocks.size())
    fail("the drawn blocks were not accepted");
  return result["costs"];
}

void print_ratio(const std::string& work, double ours, double theirs, double unit,
                 const char* name) {
  print_row(work, fmt::format("{:.3f}×", ours / theirs),
            fmt::format("{:.2f} against {:.2f} {}", ours / unit, theirs / unit, name));
}

}  // namespace

void mainnet_size() {
  const Path given = test::shared_data() / "ethereum/witnesses";
  if (!is_present(given))
    return print_row("Mainnet's size", "skipped", "there is no " + given.string());
  const test::Folder folder;
  const auto both = [&](const char* kind) {
    return folder.write(kind, read_text(given / fmt::format("24628607.{}.json.gz", kind)) +
                                  read_text(given / fmt::format("24628608.{}.json.gz", kind)));
  };
  const Json ledger{{"rules", "evm"},
                    {"transactions", both("block")},
                    {"opening", {{"file", both("witness")}}},
                    {"padding", "mainnet"}};
  const Json costs = run_scenario(R"("nodes": 16, "ledger": )" + to_text(ledger),
                                  {"--engine", "sim"})["ledger"]["costs"];
  const auto compare = [&](const std::string& work, const std::string& ours,
                           const std::string& theirs) {
    print_ratio(work, costs[ours + "_per_block"], costs[theirs + "_per_block"], 1e6, "MB");
  };
  print_ratio(
      "Mainnet blocks 24,628,607 and 24,628,608 at mainnet's size, n = 16, K = 12: what a node "
      "keeps, against the packed state",
      costs["node_storage_bytes"], costs["full_node_storage_bytes"], 1e9, "GB");
  compare("The state that it receives for a block, against the real witness's trie nodes",
          "node_state_bytes_received", "witness_bytes");
  compare("The same with code and hints, against a stateless client with the same code kept",
          "node_total_bytes_received", "witness_total_bytes");
  compare("The same, against a client that keeps the upper nodes too", "node_total_bytes_received",
          "lower_witness_total_bytes");
}

void state_roots() {
  const Json small = costs_on(3'000'000);
  print_ratio(
      "A block of 150 calls on 3 million accounts, n = 16, K = 12: a node's CPU against a full "
      "node's, both with roots",
      small["node_cpu_ms_per_block"], small["full_node_cpu_ms_per_block"], 1, "ms");
  print_ratio("That node's CPU on 30 million accounts, against that on 3 million",
              costs_on(30'000'000)["node_cpu_ms_per_block"], small["node_cpu_ms_per_block"], 1,
              "ms");
}

}  // namespace interpol::bench
