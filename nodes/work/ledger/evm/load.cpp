#include "field/make_field.h"
#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/opening_builder.h"
#include "formats/stored/live_rounds.h"
#include "formats/stored/record_spool.h"
#include "ledger/evm/referee.h"
#include "nodes/scenario/scenario.h"
#include "nodes/work/ledger/evm/evm.h"
#include "support/random.h"

namespace interpol {
namespace {

// Every bit of an element is of use in it, so a column is no longer than its bucket.
constexpr std::string_view kEvmField = "gf2:0x1000000000000001b";

template <class Array>
Array from_hex_text(const Json& text) {
  return load_unaligned<Array>(
      from_hex(hex_digits(text, 2 * sizeof(Array), 2 * sizeof(Array))).value().data());
}

std::vector<evm::Key> keys_touched_by(const std::vector<Bytes>& blocks, const evm::Chain& chain) {
  evm::Referee referee(chain);
  std::set<evm::Key> keys;
  for (const Bytes& block : blocks) {
    for (const evm::Entry& hint : referee.decide({{}, {}, block}).hints) keys.insert(hint.key);
  }
  return {keys.begin(), keys.end()};
}

// A third of them are replaced by accounts that the block does not touch.
void spoil(evm::Entries& hints, Round round) {
  SeededRandom random("hints", {round});
  for (size_t i = 0; i < hints.size(); i += 3)
    random.fill(std::span(hints[i].key = evm::first_key_of(evm::Family::kAccount))
                    .subspan(1, sizeof(evm::Hash)));
}

// Takes the referee through the blocks, and gives the chain and the report what it finds.
class Findings {
 public:
  Findings(evm::Chain& chain, Json& report) : chain_(chain), report_(report) {}

  /// Returns the block's entry in the report.
  Json& add(const evm::Referee::Finding& finding, std::optional<uint64_t> own_number) {
    Json& block = report_["blocks"].emplace_back(Json::parse(finding.report));
    report_["unchecked"] = block["unchecked"];
    block.erase("unchecked");
    for (const Output& balance : std::span(finding.outputs).subspan(1))
      report_["balances"].push_back(balance.text());
    // A block that cannot be read has the number that it should have had.
    const uint64_t number = own_number.value_or(block.value("number", next_number_));
    block["number"] = number;
    next_number_ = accepts(verdict_of(finding.outputs.front().decision())) ? number + 1 : number;
    const auto round = static_cast<Round>(chain_.block_numbers.size());
    chain_.block_numbers.push_back(std::max(number, round == 0 ? 0 : chain_.block_numbers.back()));
    if (chain_.sizes.gas_limit == 0) chain_.sizes.gas_limit = block.value("gas_limit", uint64_t{0});
    if (block.contains("forgery"))
      chain_.forgeries.push_back({round,
                                  {from_hex_text<evm::Key>(block["forgery"][0]),
                                   from_hex(block["forgery"][1].get<std::string>()).value()}});
    return block;
  }

 private:
  evm::Chain& chain_;
  Json& report_;
  uint64_t next_number_ = 0;
};

}  // namespace

EvmRequest EvmSpec::read_request(const Scenario& scenario, Notes& notes) const {
  evm::expect_built();
  EvmRequest request;
  if (synthetic_) {
    Json inject = Json::array();
    for (const Injection& each : injections_) {
      if (each.block >= synthetic_->blocks)
        refuse("{}: ledger.inject: there is no block {}; they count from 0 to {}", scenario.source,
               each.block, synthetic_->blocks - 1);
      inject.push_back({each.block, name_of(each.kind)});
    }
    request.json["synthetic"] = {{"seed", scenario.seed},
                                 {"accounts", synthetic_->accounts},
                                 {"blocks", synthetic_->blocks},
                                 {"per_block", synthetic_->per_block},
                                 {"inject", inject}};
  } else {
    if (transactions_.empty() && !scenario.has_front)
      refuse(
          "{}: ledger: the key \"transactions\" is missing; without it, blocks must come to "
          "interpol up through --engine-api or --follow",
          scenario.source);
    if (!transactions_.empty()) request.add_blocks(transactions_, fixture_, notes);
    if (request.is_fixture() != genesis_.empty())
      refuse("{}: ledger.opening: {}", scenario.source,
             request.is_fixture() ? "a blockchain test brings its own"
                                  : "the blocks need the state before them; give {\"file\": ...} "
                                    "with a genesis file, a dump or execution witnesses");
    if (!genesis_.empty()) request.add_opening(genesis_, layout_, notes);
  }
  if (!block_hashes_.empty()) request.add_hashes(block_hashes_);
  for (const Address& address : watch_) request.json["watch"].push_back(format_address(address));
  return request;
}

// Hints are the work of whoever built the block, who has the state and the nodes' cache of code.
void EvmSpec::add_blocks(const std::vector<Bytes>& blocks, const Scenario& scenario,
                         evm::Chain& chain, Json& report) const {
  const Path* file = std::get_if<Path>(&hints_);
  std::vector<evm::Entries> listed =
      file != nullptr ? read_access_lists(*file, blocks.size()) : std::vector<evm::Entries>();
  evm::Referee referee(chain);
  Findings findings(chain, report);
  RecordSpool records;
  for (Round round = 0; round < chain.rounds(); ++round) {
    const bool is_live = round >= blocks.size();
    evm::Chain::Block block =
        is_live ? chain.block(round) : evm::Chain::Block{{}, {}, blocks[round]};
    block.shows_balances = round + 1 == chain.rounds();
    evm::Referee::Finding finding = referee.decide(block);
    Json& found = findings.add(
        finding, synthetic_ && !is_live ? std::optional<uint64_t>(round) : std::nullopt);
    if (!is_live) {
      block.hints = file != nullptr ? std::move(listed[round]) : std::move(finding.hints);
      if (found.contains("hash")) block.hash = from_hex_text<evm::Hash>(found["hash"]);
      if (hints_ == HintSource(Hints::kNone)) block.hints.clear();
      if (hints_ == HintSource(Hints::kWrong)) spoil(block.hints, round);
      records.add(block.record());
    }
    found["hint_bytes"] = block.packed_hints().size();
    if (!scenario.referee) continue;
    const auto& [keys, trie_bytes, unit_bytes, code_bytes] = finding.witness;
    const Json real_bytes = report["witness_bytes"][round];
    found.update({{"keys", keys},
                  {"witness_bytes", real_bytes.is_null() ? Json(trie_bytes) : real_bytes},
                  {"lower_witness_bytes", unit_bytes},
                  {"code_bytes", code_bytes}});
  }
  chain.blocks = std::move(records).finish();
}

// With no block to go by, the sizes must suit whatever chain may come. A table also needs one round
// before it can be read, so such a ledger starts by choosing its origin.
void EvmSpec::plan_live_rounds(const evm::Head& origin, evm::Chain& chain) const {
  constexpr uint64_t kUsualGasLimit = 60'000'000;
  constexpr uint64_t kLeastCacheBytes = uint64_t{1} << 20;
  if (!live_rounds_.empty()) chain.live_rounds = read_live_rounds(live_rounds_);
  if (chain.block_count > 0) return;
  if (origin.state_root == evm::Hash() || is_at_mainnet_size_)
    refuse(
        "{}: a ledger with no transactions needs a genesis file with its \"config\", and no "
        "padding for mainnet",
        genesis_.string());
  if (chain.live_rounds.empty())
    chain.live_rounds.push_back(evm::Chain::Block::choice_of(origin.hash).announcement());
  chain.sizes.gas_limit = kUsualGasLimit;
  chain.sizes.cache_bytes = std::max(chain.sizes.cache_bytes, kLeastCacheBytes);
}

WorkDataPtr EvmSpec::reload(const Scenario& scenario, const WorkDataPtr& loaded) const {
  Notes already_told;
  return live_rounds_.empty() ? loaded : load(scenario, already_told);
}

WorkDataPtr EvmSpec::load(const Scenario& scenario, Notes& notes) const {
  evm::Chain chain;
  chain.field = scenario.field ? choose_field(scenario) : make_field(kEvmField);
  EvmRequest request = read_request(scenario, notes);
  const evm::Results prepared = evm::prepare(to_text(request.json), request.chains);
  Json report = Json::parse(prepared.report);
  for (const Json& note : report["notes"]) notes.push_back(note);
  Opening opening = std::move(request.listed).value_or(Opening());
  if (!opening.is_listed()) cut_opening(evm::entries_in(prepared.lists.at(0)), layout_, opening);
  chain.setup = std::exchange(report["setup"], nullptr);
  chain.block_count = static_cast<Round>(prepared.blocks.size());
  chain.sizes = {scenario.blocks.data_blocks, scenario.nodes, watch_.size()};
  start_from(opening, chain);
  if (is_at_mainnet_size_) {
    lay_out_as_mainnet(opening, keys_touched_by(prepared.blocks, chain));
    start_from(opening, chain);
    chain.sizes.cache_bytes = evm::Chain::Sizes::cache_bytes_for(evm::kMainnet.bytes());
  }
  const evm::Head origin = evm::Validator(chain.setup, 0).head();
  if (origin.hash != evm::Hash()) report["origin"] = "0x" + to_hex(origin.hash);
  if (origin.state_root != evm::Hash() && origin.state_root != opening.root)
    refuse("{}: its nodes are no trie as Ethereum builds one, since their leaves give another root",
           genesis_.string());
  plan_live_rounds(origin, chain);
  add_blocks(prepared.blocks, scenario, chain, report);
  for (const Script& script : scenario.adversaries) {
    if (!script.kind->needs_work.empty() && chain.forgeries.empty())
      notes.push_back(
          fmt::format("adversaries[{}] has nothing to cover up, since no transaction is rejected "
                      "for its nonce or its balance",
                      script.number));
  }
  if (is_at_mainnet_size_) report["counted_entries"] = evm::kMainnet.leaves();
  return make_evm_data(std::move(chain), scenario, std::move(report));
}

}  // namespace interpol
