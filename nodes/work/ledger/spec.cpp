#include "nodes/scenario/sections.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

using namespace types;

const Names kTableProtocols{"coded", "replicate", "majority", "unchecked"};

const KeyTable kKeys([] {
  using K = ScenarioKey;
  const KeyType address{"addresses",
                        {{"type", "string"}, {"pattern", R"(^\s*(0[xX])?[0-9a-fA-F]{40}\s*$)"}},
                        &Value::text};
  const std::string synthetic = "ledger.transactions.synthetic";
  return KeyList{
      K("ledger", object(), "The nodes validate these blocks, one in each round.")
          .one_of()
          .with_rule(to_text(
              Json{{"dependencies", {{"ledger", {{"properties", {{"batch", {{"maximum", 1}}}}}}}}},
                   {"if", schema_of_tables()},
                   {"then", {{"properties", {{"protocol", choice(kTableProtocols).schema}}}}}})),
      K("ledger.transactions", path(),
        "A file of transactions or blocks, or a folder of such files. Under `evm` it may also be a "
        "chain from `geth export`, or a blockchain test, and a live ledger needs none."),
      K(synthetic, object(),
        "A chain that is drawn from the seed. Its blocks count from 0, and an account's activity "
        "falls off roughly as one over its rank.")
          .needed(),
      K(synthetic + ".accounts", whole(1, kMaxLedgerRecords), "How many accounts it has.").needed(),
      K(synthetic + ".blocks", whole(1, kMaxInputs), "How many blocks it has.").needed(),
      K(synthetic + ".per_block", whole(1, kMaxLedgerRecords),
        "How many transactions each block has.")
          .needed(),
      K("ledger.opening", choice({"sufficient"}),
        "With `sufficient`, each sender starts at its first nonce, with the least balance that "
        "pays for its transactions. That is the default for files, while a synthetic chain funds "
        "every account."),
      K("ledger.opening.file", path(),
        "A file with the opening state, such as a genesis file. Under `evm` it may also be a "
        "prestate trace.")
          .needed(),
      K("ledger.rules", choice(kRulesNames),
        "With `payments` only values and nonces count. With `ethereum`, so do signatures, fees, "
        "failed calls, withdrawals and rewards. With `evm`, nodes run contracts and check whole "
        "blocks, and the store is `table`.")
          .by_default(kRulesNames.front()),
      K("ledger.store", choice(kStoreNames),
        "With `table`, a node keeps one coded shard of the accounts. Then `protocol` is by default "
        "`coded`, and "
        "`data_blocks` is three quarters of the nodes, or a third under `majority`. With "
        "`history`, past transfers are polynomials.")
          .by_default(kStoreNames.front()),
      K("ledger.segment", whole(1, kMaxSegment),
        "How many accounts a segment of `history` has. The default is about the square root of the "
        "ledger's "
        "length, up to 1,023."),
      K("ledger.watch", list_of(address), "The addresses whose final balances the result shows.")
          .by_default(Json::array()),
      K("ledger.inject", list_of(object()),
        "Each is an invalid transaction that a miner adds at the end of a block.")
          .by_default(Json::array()),
      K("ledger.inject[].block", whole(0, UINT64_MAX), "The block's number.").needed(),
      K("ledger.inject[].kind", choice(kInjectionNames),
        "A `replay` is an earlier valid transaction again, an `overspend` is one wei too many, "
        "a `double-spend` is the last payment's money again, under the next nonce, and a "
        "`forged-sender` has another account's signature.")
          .needed()};
});

SyntheticShape parse_synthetic(const Value& section) {
  const SyntheticShape shape{section.get("accounts").count(), section.get("blocks").count(),
                             section.get("per_block").count()};
  if (shape.blocks * shape.per_block > kMaxLedgerRecords)
    section.complain(fmt::format("blocks times per_block is past the limit of {} transactions",
                                 with_commas(kMaxLedgerRecords)));
  return shape;
}

bool runs_evm(const Value& section) {
  const std::optional<Value> rules = section.find("rules");
  return rules && kRulesNames[rules->choice(kRulesNames)] == "evm";
}

void default_to_code(Json& document) {
  const Value scenario(document);
  if (!document["ledger"].is_object()) return;
  if (runs_evm(scenario.get("ledger"))) document["ledger"].emplace("store", "table");
  const auto store = scenario.get("ledger").find("store");
  if (!store || store->choice(kStoreNames) == 0) return;
  const size_t nodes = scenario.get("nodes").count(1, kMaxNodes);
  document.emplace("protocol", "coded");
  const bool is_voted = lower_case(scenario.get("protocol").text()) == "majority";
  document.emplace("data_blocks",
                   is_voted ? std::max<size_t>(1, nodes / 3) : divide_up(3 * nodes, 4));
}

const WorkKind kLedger(
    "ledger",
    [](const Value& scenario) -> std::shared_ptr<const WorkSpec> {
      if (runs_evm(scenario.get("ledger"))) return std::make_shared<EvmSpec>(scenario);
      expect_no_evm_keys(scenario.get("ledger"));
      return std::make_shared<LedgerSpec>(scenario);
    },
    default_to_code);

}  // namespace

LedgerSpec::LedgerSpec(const Value& scenario) {
  if (scenario.get("batch").count() != 1)
    scenario.complain("a ledger takes no \"batch\": each block is one round");
  const Value section = scenario.get("ledger");
  const std::optional<Value> transactions =
      runs_evm(section) ? section.find("transactions") : section.get("transactions");
  if (transactions && transactions->is_object()) {
    synthetic_ = parse_synthetic(transactions->get("synthetic"));
  } else if (transactions) {
    transactions_ = transactions->text();
  }
  is_table_ = section.get("store").choice(kStoreNames) == 1;
  if (is_table_ &&
      std::ranges::count(kTableProtocols, lower_case(scenario.get("protocol").text())) == 0)
    scenario.get("protocol").complain("a ledger's table runs under " + join(kTableProtocols, ", "));
  if (section.get("rules").choice(kRulesNames) > 0) rules_ = Rules::Kind::kEthereum;
  const std::optional<Value> opening = section.find("opening");
  if (opening && opening->is_object()) {
    genesis_ = opening->get("file").text();
  } else {
    opens_sufficient_ = opening || !synthetic_;
  }
  if (const auto segment = section.find("segment")) segment_ = segment->count();
  for (const Value& item : section.get("watch").items()) {
    const std::string address = item.text();
    watch_.push_back(item.checked([&] { return parse_address(address); }));
  }
  for (const Value& item : section.get("inject").items()) {
    injections_.push_back({item.get("block").count(),
                           static_cast<Injection::Kind>(item.get("kind").choice(kInjectionNames))});
  }
}

}  // namespace interpol
