#include "formats/text/json.h"
#include "ledger/full_node.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {

void note_assumptions(const History& history, Notes& notes) {
  if (!history.rules.is_ethereum()) return;
  std::map<std::string_view, uint64_t> transactions;
  std::map<std::string_view, uint64_t> blocks;
  std::optional<uint64_t> previous;
  history.for_each_block([&](const Block& block) {
    const Header& header = block.header;
    blocks["are missing in between, with their rewards and withdrawals"] +=
        previous ? block.number - *previous - 1 : 0;
    previous = block.number;
    blocks["name no miner, so tips and rewards go to nobody"] += header.miner ? 0 : 1;
    blocks["have uncles, whose own miners are not paid"] += header.uncles > 0 ? 1 : 0;
    for (const Details& details : block.details) {
      const bool has_price = details.price || details.price_paid;
      transactions["have no signature, so their sender is believed"] += details.signature ? 0 : 1;
      transactions["have no gas price, so they pay no fee"] += has_price ? 0 : 1;
      transactions["have no receipt, so they succeed and use the least gas that they could"] +=
          has_price && !details.gas_used ? 1 : 0;
      transactions["have no base fee beside them, so their tips go to nobody"] +=
          details.most_tip && !header.base_fee ? 1 : 0;
      transactions["have blobs but no excess blob gas beside them, so they pay the least price"] +=
          !details.blob_hashes.empty() && !header.excess_blob_gas ? 1 : 0;
    }
  });
  for (const auto& [noun, counts] :
       {std::pair{"transactions", &transactions}, {"blocks", &blocks}}) {
    for (const auto& [assumption, count] : *counts) {
      if (count > 0)
        notes.push_back(fmt::format("{} that {}: {}", noun, assumption, with_commas(count)));
    }
  }
}

Json describe_rejections(const History& history) {
  constexpr size_t kMostDescribed = 100'000;
  FullNode node(history.opening);
  Json described = Json::object();
  history.for_each_block([&](const Block& block) {
    for (size_t i = 0; i < block.transactions.size(); ++i) {
      const Transaction& transaction = block.transactions[i];
      const Demand demand = demand_of(history.rules, block, i);
      if (!node.apply(transaction, demand) || described.size() == kMostDescribed) continue;
      const auto hash = history.hashes.find({block.number, transaction.index});
      const Account found = node.account(transaction.from);
      described[fmt::format("{}:{}", block.number, transaction.index)] = {
          {"hash", hash == history.hashes.end() ? Json() : Json(hash->second)},
          {"sender", format_address(transaction.from)},
          {"amount", to_decimal(transaction.value())},
          {"needed", to_decimal(demand.needed)},
          {"nonce", std::to_string(transaction.nonce)},
          {"balance_found", to_decimal(found.balance)},
          {"nonce_found", to_decimal(found.nonce)}};
    }
    node.credit(closing_credits(history.rules, block));
  });
  return described;
}

}  // namespace interpol
