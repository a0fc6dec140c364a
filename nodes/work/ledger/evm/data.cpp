#include "field/make_field.h"
#include "formats/ethereum/opening_builder.h"
#include "formats/stored/chain_file.h"
#include "ledger/evm/bucket_table.h"
#include "ledger/evm/full_node.h"
#include "nodes/record/run.h"
#include "nodes/system/resources.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

// Every bit of an element is of use in it, so a column is no longer than its bucket.
constexpr std::string_view kEvmField = "gf2:0x1000000000000001b";

class EvmData final : public WorkData {
 public:
  EvmData(evm::Chain chain, const Scenario& scenario, Json report = {})
      : chain_(std::make_shared<const evm::Chain>(std::move(chain))),
        is_whole_(scenario.blocks.has_copies() && scenario.blocks.data_blocks == 1),
        has_referee_(scenario.referee),
        report_(std::move(report)) {
    // Tests allow a block far more gas than any uses.
    constexpr uint64_t kMostGas = 100'000'000;
    field = chain_->field;
    outputs = chain_->rounds() + chain_->sizes.watched;
    round_size_key = "ledger.bucket";
    is_read_in_parts = true;
    round_operations.gas = std::min(kMostGas, chain_->sizes.gas_limit);
  }

  const evm::Chain& chain() const { return *chain_; }

  std::unique_ptr<Feed> make_feed() const override {
    const size_t largest = is_whole_ ? 1 : chain_->sizes.most_touched();
    return std::make_unique<Feed>(Feed::Outline{chain_->rounds(), largest, {}, true});
  }

  void add_stores(Job& job, const ArchiveMaker& /*make_archive*/) const override {
    if (is_whole_) return job.matrices.push_back(evm::make_replica(chain_));
    job.table = evm::make_table(chain_);
  }

  void add_to(Hasher& digest) const override { digest.add(chain_->digest()); }
  void resolve(Json& /*scenario*/) const override {}
  std::span<const uint64_t> block_numbers() const override { return chain_->block_numbers; }

  void stash(const Path& folder) const override {
    OutputFile file(folder / "chain");
    write_chain(*chain_, file);
  }

  void describe(Facts& facts) const override {
    facts.details["referee"] = report_["blocks"];
    uint64_t transactions = 0;
    for (Json& block : facts.details["referee"]) {
      facts.details["blocks"].push_back(block["number"]);
      facts.details["block_sizes"].push_back(block.value("transactions", 0U));
      transactions += block.value("transactions", 0U);
      for (const char* key : {"number", "transactions", "gas_limit", "forgery"}) block.erase(key);
    }
    facts.details["unchecked"] = report_["unchecked"];
    facts.details["entries"] = chain_->sizes.entries;
    if (has_referee_) run_full_node(facts);
    facts.cols = is_whole_ ? 0 : chain_->buckets.size();
    facts.subject =
        fmt::format("{} with {}, on a state of {} {}", counted(chain_->rounds(), "block"),
                    counted(transactions, "transaction"), with_commas(chain_->sizes.entries),
                    chain_->sizes.entries == 1 ? "entry" : "entries");
  }

  Outputs referee(size_t /*count*/, const OnProgress& /*on_progress*/) const override {
    Outputs right;
    for (const Json& block : report_["blocks"])
      right.emplace_back(block["decision"].get<std::string>());
    for (const Json& balance : report_["balances"]) right.emplace_back(balance.get<std::string>());
    return right;
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    if (sketch.size == Sketch::Size::kLargeShares) sketch.size = Sketch::Size::kSmall;
    sketch.rounds = std::min<Round>(sketch.rounds, 160);
    const bool is_large = sketch.size == Sketch::Size::kLargeJob;
    Json& ledger = scenario["ledger"] = {{"rules", "evm"}, {"bucket", dice.pick({1, 3, 12})}};
    ledger["hints"] =
        dice.chance(is_large ? 0.7 : 0.3) ? Json("exact") : dice.pick({"none", "wrong"});
    ledger["transactions"]["synthetic"] = {{"accounts", dice.between(1, 20)},
                                           {"blocks", sketch.rounds},
                                           {"per_block", dice.between(1, 4)}};
    if (is_large || dice.chance(0.3)) ledger["padding"] = dice.between(500, 8000);
    for (uint64_t count = dice.between(0, 2); count > 0; --count)
      ledger["inject"].push_back(
          {{"block", dice.below(sketch.rounds)}, {"kind", dice.pick(kInjectionNames)}});
  }

 private:
  // A simulation's result must not depend on the machine, so there it has counts and no times.
  void run_full_node(Facts& facts) const {
    evm::FullNode node(*chain_);
    double total_ms = 0;
    for (Round round = 0; round < chain_->rounds(); ++round) {
      const evm::Totals before = node.totals();
      const double start = cpu_seconds();
      node.decide(*chain_, round);
      const double ms = 1000 * (cpu_seconds() - start);
      total_ms += ms;
      Json& block = facts.details["referee"][round]["full_node"] = {
          {"storage_bytes", node.state_bytes()},
          {"gas", node.totals().gas - before.gas},
          {"transactions", node.totals().transactions - before.transactions},
          {"recoveries", node.totals().recoveries - before.recoveries}};
      if (facts.engine == Engine::kCluster) block["cpu_ms"] = ms;
    }
    Json& all = facts.details["full_node"] = {{"storage_bytes", node.state_bytes()},
                                              {"gas", node.totals().gas},
                                              {"transactions", node.totals().transactions},
                                              {"recoveries", node.totals().recoveries}};
    if (facts.engine == Engine::kCluster) all["cpu_ms_per_block"] = total_ms / chain_->rounds();
  }

  evm::ChainPtr chain_;
  /// Every node has all the entries.
  bool is_whole_;
  /// Without one, nothing may hold the whole state, and so no full node is measured.
  bool has_referee_;
  /// The referee's. Nodes never have it.
  Json report_;
};

// A listed opening stays where it is, and the EVM reads what it needs of it.
evm::Results prepare(const EvmRequest& request) {
  std::optional<evm::OpeningReader> opening;
  const auto read = [&](const evm::Key& key) {
    if (!opening) opening.emplace(request.listed.value().buckets);
    return std::optional(opening->read(key));
  };
  Bytes listing;
  size_t given = 0;
  const auto next = [&]() -> std::optional<ByteSpan> {
    if (!request.listed || given == request.listed->listings.size()) return std::nullopt;
    return listing = std::move(request.listed->listings.read(given++, 1).front());
  };
  return evm::prepare(to_text(request.json), request.chains, read, next);
}

// A block that cannot be read has the number that it should have had.
void follow_report(Json& report, bool is_synthetic, evm::Chain& chain) {
  chain.setup = report["setup"];
  report.erase("setup");
  uint64_t next = 0;
  for (Json& block : report["blocks"]) {
    const auto round = static_cast<Round>(chain.block_numbers.size());
    const uint64_t number = is_synthetic ? round : block.value("number", next);
    block["number"] = number;
    next = accepts(verdict_of(block["decision"].get<std::string>())) ? number + 1 : number;
    chain.block_numbers.push_back(std::max(number, round == 0 ? 0 : chain.block_numbers.back()));
    if (chain.sizes.gas_limit == 0) chain.sizes.gas_limit = block.value("gas_limit", uint64_t{0});
    if (!block.contains("forgery")) continue;
    const auto part = [&](size_t index) {
      return from_hex(block["forgery"][index].get<std::string>()).value();
    };
    chain.forgeries.push_back({round, {load_unaligned<evm::Key>(part(0).data()), part(1)}});
  }
}

}  // namespace

const evm::Chain* evm_chain_of(const WorkData& data) {
  const auto* found = dynamic_cast<const EvmData*>(&data);
  return found != nullptr ? &found->chain() : nullptr;
}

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
    request.add_blocks(transactions_, fixture_, notes);
    if (request.is_fixture() != genesis_.empty())
      refuse("{}: ledger.opening: {}", scenario.source,
             request.is_fixture() ? "a blockchain test brings its own"
                                  : "the blocks need the state before them; give {\"file\": ...} "
                                    "with a genesis file, an alloc or a prestate trace");
    if (!genesis_.empty()) request.add_opening(genesis_, layout_, notes);
  }
  if (!block_hashes_.empty()) request.add_hashes(block_hashes_);
  request.json["padding"] = layout_.padding;
  for (const Address& address : watch_) request.json["watch"].push_back(format_address(address));
  request.json["needs_tries"] = scenario.referee;
  return request;
}

WorkDataPtr EvmSpec::load(const Scenario& scenario, Notes& notes) const {
  evm::Chain chain;
  chain.field = scenario.field ? choose_field(scenario) : make_field(kEvmField);
  EvmRequest request = read_request(scenario, notes);
  const evm::Results prepared = prepare(request);
  Json report = Json::parse(prepared.report);
  for (const Json& note : report["notes"]) notes.push_back(note);
  Opening opening = std::move(request.listed).value_or(Opening());
  if (!opening.is_listed()) cut_opening(evm::entries_in(prepared.entries), layout_, opening);
  const auto& [target_bytes, entries, state_bytes] = opening.cut;
  chain.sizes = {scenario.blocks.data_blocks,
                 scenario.nodes,
                 watch_.size(),
                 target_bytes,
                 entries,
                 state_bytes,
                 evm::Chain::Sizes::cache_bytes_for(state_bytes)};
  chain.buckets = std::move(opening.buckets);
  follow_report(report, synthetic_.has_value(), chain);
  RecordSpool blocks;
  evm::add_hints(prepared.blocks, hints_, chain, std::bind_front(&RecordSpool::add, &blocks));
  chain.blocks = std::move(blocks).finish();
  for (const Script& script : scenario.adversaries) {
    if (!script.kind->needs_work.empty() && chain.forgeries.empty())
      notes.push_back(
          fmt::format("adversaries[{}] has nothing to cover up, since no transaction is rejected "
                      "for its nonce or its balance",
                      script.number));
  }
  return std::make_shared<EvmData>(std::move(chain), scenario, std::move(report));
}

WorkDataPtr EvmSpec::open(const Scenario& scenario, const Path& folder) const {
  const Path path = folder / "chain";
  return std::make_shared<EvmData>(in_file(path, [&] { return open_evm_chain(path); }), scenario);
}

}  // namespace interpol
