#include "nodes/scenario/scenario.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

using namespace types;

constexpr uint64_t kMostPadding = 50'000'000;
constexpr std::array kEvmKeys{"fixture", "block_hashes", "padding",
                              "bucket",  "hints",        "live_rounds"};

// What `EvmSpec` and `expect_no_evm_keys` check, as a JSON Schema.
Json rule_for_evm_keys() {
  Json any = Json::array();
  for (const char* key : kEvmKeys) any.push_back({{"required", Names{key}}});
  Json under_evm = parse_json(R"({
    "properties": {"opening": {"type": "object"}}, "not": {"required": ["segment"]},
    "anyOf": [{"required": ["transactions"]}, {"required": ["opening"]}],
    "if": {"required": ["transactions"], "properties": {"transactions": {"type": "object"}}},
    "then": {"not": {"anyOf": [{"required": ["opening"]}, {"required": ["fixture"]}]}},
    "else": {"properties": {"inject": {"maxItems": 0}}}})");
  under_evm["properties"]["store"] = choice({"table"}).schema;
  return {
      {"if", {{"required", Names{"rules"}}, {"properties", {{"rules", choice({"evm"}).schema}}}}},
      {"then", under_evm},
      {"else", {{"required", Names{"transactions"}}, {"not", {{"anyOf", any}}}}}};
}

const KeyTable kKeys([] {
  using K = ScenarioKey;
  return KeyList{
      K("ledger.fixture", text(),
        "Under `evm`, the test to run from a file of blockchain tests. The default is its only "
        "one.")
          .with_rule(to_text(rule_for_evm_keys())),
      K("ledger.block_hashes", path(),
        "Under `evm`, a JSON file that maps earlier blocks' numbers to their hashes."),
      K("ledger.live_rounds", path(),
        "Under `evm`, the rounds that a live ledger recorded, which follow any `transactions`. "
        "That "
        "ledger's `replay.json` names the file."),
      K("ledger.padding", or_words(whole(0, kMostPadding), {"mainnet"}),
        "Under `evm`, so many made-up entries are added to the state, to bring it to a real size. "
        "No root counts them. With `mainnet`, only what the blocks touch is filled up, and the "
        "rest of mainnet's state is counted. The default is 0."),
      K("ledger.bucket", whole(1, 1024),
        fmt::format(
            "Under `evm`, the mean number of accounts and slots in a bucket. The default is {}.",
            evm::kUsualBucket)),
      K("ledger.hints", or_words(path(), kHintNames),
        "Under `evm`, the list of what it touches that comes with each block. A file has each "
        "block's access list, as in EIP-7928. With `wrong`, a third of the exact list is false. "
        "The default is `exact`.")};
});

}  // namespace

void expect_no_evm_keys(const Value& section) {
  for (const char* key : kEvmKeys) {
    if (const auto value = section.find(key)) value->complain("it needs \"rules\": \"evm\"");
  }
}

EvmSpec::EvmSpec(const Value& scenario) : LedgerSpec(scenario) {
  const Value section = scenario.get("ledger");
  const auto forbid = [&](const char* key, const std::string& why) {
    section.get(key).complain("under \"rules\": \"evm\", " + why);
  };
  if (!is_table_) forbid("store", "the store is \"table\"");
  if (section.find("segment")) forbid("segment", "there is no history to cut into segments");
  if (section.find("opening") && synthetic_) forbid("opening", "a synthetic chain brings its own");
  if (section.find("opening") && genesis_.empty())
    forbid("opening", "contracts need the state itself; give {\"file\": ...}");
  if (!injections_.empty() && !synthetic_)
    forbid("inject",
           "only a synthetic chain takes these, since a block's header fixes its transactions");
  if (section.find("fixture") && synthetic_) forbid("fixture", "a synthetic chain has no tests");

  if (!section.find("transactions") && !section.find("opening"))
    section.complain(R"(the key "transactions" is missing; a live ledger needs "opening" instead)");

  if (const auto rounds = section.find("live_rounds")) live_rounds_ = rounds->text();
  if (const auto fixture = section.find("fixture")) fixture_ = fixture->text();
  if (const auto hashes = section.find("block_hashes")) block_hashes_ = hashes->text();
  if (const auto padding = section.find("padding")) {
    is_at_mainnet_size_ = lower_case(padding->text()) == "mainnet";
    if (!is_at_mainnet_size_) layout_.padding = padding->count();
  }
  if (const auto bucket = section.find("bucket")) layout_.bucket_entries = bucket->count();
  if (const auto hints = section.find("hints")) {
    const auto word = std::ranges::find(kHintNames, lower_case(hints->text()));
    hints_ = word != kHintNames.end() ? HintSource(static_cast<Hints>(word - kHintNames.begin()))
                                      : Path(hints->text());
  }
}

}  // namespace interpol
