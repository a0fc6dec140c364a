#include "formats/text/json.h"
#include "ledger/full_node.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {

Json describe_rejections(const History& history) {
  constexpr size_t kMostDescribed = 100'000;
  FullNode node(history.opening);
  Json described = Json::object();
  history.for_each_block([&](const Block& block) {
    node.apply(history.rules, block, [&](size_t i, const Demand& demand, bool is_accepted) {
      if (is_accepted || described.size() == kMostDescribed) return;
      const Transaction& transaction = block.transactions[i];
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
    });
  });
  return described;
}

}  // namespace interpol
