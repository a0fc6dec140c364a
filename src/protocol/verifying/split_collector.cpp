#include <algorithm>

#include "protocol/algorithm2.h"
#include "protocol/verifying/collector.h"

namespace interpol {
namespace {

// Each row comes from one place, so the shares side by side are w.
class SplitCollector final : public Collector {
 public:
  SplitCollector(Context& context, OpenRound& round)
      : context_(context), round_(round), w_(context, round) {}

  void add(Claim claim) override {
    Entry& entry = entries_.emplace_back(Entry{std::move(claim)});
    if (!is_absent(entry.claim.sender) || !round_.own_block) take(entry);
  }

  // A node that serves waits for every member, since a share may also announce a proof.
  bool has_enough() const override {
    return w_.is_complete() && (!round_.own_block || context_.settings.patience == Patience::kNone);
  }

  bool compute_ahead() override {
    constexpr size_t kStepsPerBlock = 8;
    if (w_.is_complete()) return false;
    RowList rows = w_.missing_rows();
    rows.resize(
        std::min(rows.size(), divide_up(round_.rows, kStepsPerBlock * context_.settings.nodes())));
    w_.compute(rows);
    return true;
  }

  std::optional<Matrix> close() override {
    if (!w_.is_complete()) fill_gaps();
    algorithm2::verify(context_, round_, w_);
    for (const Entry& entry : entries_) {
      if (context_.keys) judge(entry);
    }
    return w_.release();
  }

 private:
  struct Entry {
    Claim claim;
    bool is_all_used = false;
  };

  bool is_absent(NodeId node) const { return std::ranges::binary_search(round_.absent, node); }

  void take(Entry& entry) {
    const Claim& claim = entry.claim;
    entry.is_all_used = w_.take(claim.sender, claim.slots, claim.values);
    if (claim.supplement)
      entry.is_all_used &= w_.take(claim.sender, claim.supplement->rows, claim.supplement_values);
  }

  void fill_gaps() {
    // What came from those who are left out is checked like the rest, and saves work.
    for (Entry& entry : entries_) {
      if (context_.keys && !entry.is_all_used) take(entry);
    }
    const RowList missing = w_.missing_rows();
    if (round_.own_block && 2 * round_.absent.size() < context_.settings.nodes())
      find_withholders(missing);
    w_.compute(missing);
  }

  void find_withholders(const RowList& missing) {
    std::vector<bool> is_short(context_.settings.nodes());
    for (const uint32_t row : missing) {
      if (is_absent(context_.cover_order.node_at(row, 0)))
        is_short[context_.cover_order.node_at(row, kLeastPlaces - 1)] = true;
    }
    for (const Entry& entry : entries_) {
      if (is_short[entry.claim.sender]) round_.withholders.push_back(entry.claim.sender);
    }
    std::ranges::sort(round_.withholders);
  }

  // Rows that went into w unchanged have passed its check. All others can be compared with w, so
  // that a share that was not needed costs no arithmetic and is an offence all the same.
  void judge(const Entry& entry) {
    const Claim& claim = entry.claim;
    const bool must_compare = !entry.is_all_used || w_.has_lied(claim.sender);
    if (must_compare && w_.refutes(claim.slots, claim.values)) return round_.catch_out(claim, true);
    if (must_compare && claim.supplement &&
        w_.refutes(claim.supplement->rows, claim.supplement_values))
      return round_.catch_out(claim, false);
    if (!claim.slots.empty() || claim.supplement) round_.verdicts[claim.sender] = kPassed;
  }

  Context& context_;
  OpenRound& round_;
  Assembly w_;
  std::vector<Entry> entries_;
};

}  // namespace

std::unique_ptr<Collector> make_split_collector(Context& context, OpenRound& round) {
  return std::make_unique<SplitCollector>(context, round);
}

}  // namespace interpol
