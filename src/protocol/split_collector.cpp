#include <algorithm>

#include "protocol/collector.h"

namespace interpol {
namespace {

// Each row comes from one place, so the shares side by side are w.
class SplitCollector final : public Collector {
 public:
  SplitCollector(Context& context, OpenRound& round)
      : context_(context),
        round_(round),
        blocks_(context.settings.blocks),
        w_(context.field.zeros(round.z.rows(), round.rows)) {}

  void add(Claim claim) override {
    const NodeId peer = claim.sender;
    const size_t height = claim.share->has_block ? blocks_.height(peer, round_.rows) : 0;
    const bool is_member = !std::ranges::binary_search(round_.absent, peer);
    if (!is_member) {
      // Its rows are covered by others this round, but a wrong share is an offence all the same.
      if (height > 0 && context_.keys)
        round_.record(claim, passes({claim, claim.values.col_range(0, height), {}, false}));
      return;
    }
    if (height > 0)
      parts_.push_back(
          {claim, claim.values.col_range(0, height), blocks_.slots(peer, round_.rows), false});
    RowList covered = blocks_.covered_rows(peer, round_.absent, round_.rows);
    if (covered.empty()) return;
    if (claim.share->absent == round_.absent) {
      const ConstView values = claim.values.col_range(height, covered.size());
      parts_.push_back({std::move(claim), values, std::move(covered), true});
    } else if (claim.share->has_block) {
      context_.peers.expect(peer, Debt::kSupplement);
    }
  }

  std::optional<Matrix> close() override {
    assemble();
    if (context_.keys && !parts_.empty()) verify();
    return std::move(w_);
  }

 private:
  struct Part {
    Claim claim;
    ConstView values;
    RowList rows;
    bool is_covered;
  };

  void assemble() {
    std::vector<bool> filled(round_.rows);
    const auto place = [&](const RowList& rows, ConstView values) {
      scatter_columns(values, rows, w_);
      for (const uint32_t row : rows) filled[row] = true;
    };
    const Share own{round_.number, static_cast<uint32_t>(round_.rows), true, round_.absent, {}};
    place(context_.stored.slots_of(context_.self, own), round_.own_values);
    for (const Part& part : parts_) place(part.rows, part.values);
    RowList missing;
    for (uint32_t row = 0; row < round_.rows; ++row) {
      if (!filled[row]) missing.push_back(row);
    }
    recompute(missing);
  }

  // The keys for blocks are at hand and those for covered rows may have to be derived, so the
  // search for a liar starts with the blocks and stops there if that mends w.
  void verify() {
    const bool combined = context_.settings.check == CheckMode::kCombined;
    if (!combined || !context_.keys->passes_whole(round_.z, w_)) {
      const bool found = check_parts(false);
      const bool any_covered = std::ranges::any_of(parts_, &Part::is_covered);
      if (any_covered && !(combined && found && context_.keys->passes_whole(round_.z, w_)))
        check_parts(true);
    }
    for (const Part& part : parts_) round_.record(part.claim, true);
  }

  bool passes(const Part& part) const {
    Keyring& keys = *context_.keys;
    return part.is_covered
               ? keys.passes_covered(part.claim.sender, part.rows, round_.z, part.values)
               : keys.passes_block(part.claim.sender, round_.z, part.values);
  }

  // Replaces everything from the peers that fail. Returns whether any did.
  bool check_parts(bool covered) {
    for (const Part& part : parts_) {
      if (part.is_covered == covered && !passes(part)) round_.record(part.claim, false);
    }
    const auto failed = [&](const Part& part) {
      return round_.verdicts[part.claim.sender] == kFailed;
    };
    RowList rows;
    for (const Part& part : parts_) {
      if (failed(part)) rows.insert(rows.end(), part.rows.begin(), part.rows.end());
    }
    recompute(rows);
    return std::erase_if(parts_, failed) > 0;
  }

  void recompute(const RowList& rows) {
    if (rows.empty()) return;
    scatter_columns(context_.holdings.multiply(rows, round_.z), rows, w_);
    round_.recomputed_rows += rows.size();
  }

  Context& context_;
  OpenRound& round_;
  const Blocks& blocks_;
  Matrix w_;
  std::vector<Part> parts_;
};

}  // namespace

std::unique_ptr<Collector> make_split_collector(Context& context, OpenRound& round) {
  return std::make_unique<SplitCollector>(context, round);
}

}  // namespace interpol
