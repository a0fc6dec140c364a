#pragma once

#include "formats/ethereum/evm_files.h"
#include "ledger/evm/padding.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {

/// What comes with each block to say which entries it touches, unless a file has that.
enum class Hints : uint8_t { kExact, kNone, kWrong };
using HintSource = std::variant<Hints, Path>;
inline const Names kHintNames{"exact", "none", "wrong"};

/// A ledger under `rules: evm`: whole blocks, each of which is valid, invalid or unknown.
class EvmSpec final : public LedgerSpec {
 public:
  explicit EvmSpec(const Value& scenario);

  WorkDataPtr load(const Scenario& scenario, Notes& notes) const override;
  WorkDataPtr reload(const Scenario& scenario, const WorkDataPtr& loaded) const override;
  WorkDataPtr open(const Scenario& scenario, const Path& folder) const override;

  bool fits(const Facts& facts) const override;
  std::string achievement(const Facts& facts) const override;
  std::string count_outputs(const Run& run, const Judgement& judgement) const override;
  bool has_every_result(const Run& run, const Judgement& judgement) const override;
  Names objections(const Run& run, const Judgement& judgement) const override;
  void summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const override;
  OrderedJson result(const Run& run, const Judgement& judgement) const override;
  Json columns(const Run& run, const Judgement& judgement, double duration_ms) const override;
  Json figures(const Run& run, const Judgement& judgement, size_t step) const override;

  /// Under `"padding": "mainnet"`, estimates of what a node and a full node keep, under their keys
  /// in the costs. Otherwise it is empty.
  Json counted_storage(const Run& run) const;

 private:
  EvmRequest read_request(const Scenario& scenario, Notes& notes) const;
  void plan_live_rounds(const evm::Head& origin, evm::Chain& chain) const;
  void add_blocks(const std::vector<Bytes>& blocks, const Scenario& scenario, evm::Chain& chain,
                  Json& report) const;

  std::string fixture_;
  Path block_hashes_;
  Path live_rounds_;
  evm::Layout layout_;
  bool is_at_mainnet_size_ = false;
  HintSource hints_ = Hints::kExact;
};

/// Throws `InputError` if `section` has a key that only `EvmSpec` reads.
void expect_no_evm_keys(const Value& section);

/// `report` is the referee's.
WorkDataPtr make_evm_data(evm::Chain chain, const Scenario& scenario, Json report);
/// Null unless `data` is of an `EvmSpec`.
const evm::Chain* evm_chain_of(const WorkData& data);

enum class BlockVerdict : uint8_t {
  kValid,
  kPresumedValid,
  kInvalid,
  kPresumedInvalid,
  kUnknown,
  /// The round judged no block, but made a valid one the head.
  kChosen,
  kNotAgreed
};
/// In that order. A decision starts with one of the first six.
inline const Names kVerdictNames{"valid",   "presumed valid", "invalid",   "presumed invalid",
                                 "unknown", "chosen",         "not agreed"};

BlockVerdict verdict_of(std::string_view decision);
/// Whether nodes apply such a block, and whether they find a rule broken.
inline bool accepts(BlockVerdict verdict) { return verdict <= BlockVerdict::kPresumedValid; }
inline bool rejects(BlockVerdict verdict) {
  return !accepts(verdict) && verdict < BlockVerdict::kUnknown;
}

/// What was decided of one block, and what that took.
struct BlockFinding {
  bool is_accepted() const { return accepts(verdict); }

  uint64_t number = 0;
  /// Empty for a block that cannot be read.
  std::string hash;
  uint64_t transactions = 0;
  uint64_t gas = 0;
  std::string decision;
  BlockVerdict verdict = BlockVerdict::kNotAgreed;
  /// The rule that it breaks or what is missing, the transaction if it is about one, and the
  /// referee's words for it.
  std::string reason;
  std::optional<uint64_t> index;
  std::string detail;
  /// Whether the block was valid, but another branch stayed the chosen one.
  bool is_aside = false;
  /// Whether the root that was worked out `matches` the header's or `differs`.
  std::string state_root = "unknown";
  /// An honest node's, and those of the clients that it is compared with.
  Json costs = Json::object();
};

/// How many of a run's rounds the referee gives that verdict.
size_t count_rounds(const Facts& facts, BlockVerdict verdict);
/// Has one for each round.
std::vector<BlockFinding> find_blocks(const Run& run, const Judgement& judgement);
/// The same costs as means over the blocks, with those of any ledger.
Json mean_costs(const Run& run, const Judgement& judgement);

}  // namespace interpol
