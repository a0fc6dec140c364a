#include <algorithm>

#include "protocol/algorithm2.h"

namespace interpol {
namespace {

// Each row comes from one place, so the shares side by side are w.
class SplitCollector final : public Collector {
 public:
  SplitCollector(const Setup& setup, const NodeList& absent, const CoverOrder& order)
      : setup_(setup), absent_(absent), order_(order), w_(setup) {}

  void add(Claim claim) override {
    Entry& entry = entries_.emplace_back(Entry{std::move(claim)});
    if (!is_absent(entry.claim.sender) || !setup_.served.block) take(entry, false);
  }

  // A node that serves waits for every member, since a share may also announce a proof.
  bool has_enough() const override {
    return w_.is_complete() &&
           (!setup_.served.block || setup_.settings.patience == Patience::kNone);
  }

  bool compute_ahead() override {
    constexpr size_t kStepsPerBlock = 8;
    if (w_.is_complete()) return false;
    RowList rows = w_.missing_rows();
    rows.resize(std::min(rows.size(),
                         divide_up(setup_.served.rows, kStepsPerBlock * setup_.settings.nodes())));
    w_.compute(rows);
    return true;
  }

  std::optional<Matrix> close() override {
    if (!w_.is_complete()) fill_gaps();
    if (setup_.keys != nullptr) {
      algorithm2::verify(*setup_.keys, setup_.settings.check, setup_.served.z, w_);
      for (const Entry& entry : entries_) judge(entry);
    }
    return w_.release();
  }

 private:
  struct Entry {
    Claim claim;
    bool is_all_used = false;
  };

  bool is_absent(NodeId node) const { return std::ranges::binary_search(absent_, node); }

  // Whether this node's view gives `row` to `peer`.
  bool is_asked(NodeId peer, uint32_t row) const {
    size_t place = 0;
    while (place + 1 < setup_.settings.blocks.nodes && is_absent(order_.node_at(row, place)))
      ++place;
    return order_.node_at(row, place) == peer;
  }

  // A row that is taken from a liar has to be computed, so one that claimed all of them could make
  // the node do the whole job. A node that serves nothing has its rows covered under other views,
  // so it takes all that is signed, which is at most two blocks.
  void take(Entry& entry, bool takes_any) {
    const Claim& claim = entry.claim;
    const auto wants = [&](uint32_t row) { return takes_any || is_asked(claim.sender, row); };
    entry.is_all_used = w_.take(claim.sender, claim.slots, claim.values, [&](uint32_t row) {
      return claim.share->covered.empty() || !setup_.served.block || wants(row);
    });
    if (claim.supplement)
      entry.is_all_used &=
          w_.take(claim.sender, claim.supplement->rows, claim.supplement_values, wants);
  }

  void fill_gaps() {
    // What was not asked for is checked like the rest, and the node would have to compute it
    // anyway.
    for (Entry& entry : entries_) {
      if (setup_.keys != nullptr && !entry.is_all_used) take(entry, true);
    }
    const RowList missing = w_.missing_rows();
    if (setup_.served.block && 2 * absent_.size() < setup_.settings.nodes())
      find_withholders(missing);
    w_.compute(missing);
  }

  void find_withholders(const RowList& missing) {
    std::vector<bool> is_short(setup_.settings.nodes());
    for (const uint32_t row : missing) {
      if (is_absent(order_.node_at(row, 0))) is_short[order_.node_at(row, kLeastPlaces - 1)] = true;
    }
    for (const Entry& entry : entries_) {
      if (is_short[entry.claim.sender]) setup_.findings.withholders.push_back(entry.claim.sender);
    }
    std::ranges::sort(setup_.findings.withholders);
  }

  // Rows that went into w unchanged have passed its check. All others can be compared with w, so
  // that a share that was not needed costs no arithmetic and is an offence all the same.
  void judge(const Entry& entry) {
    const Claim& claim = entry.claim;
    const bool must_compare = !entry.is_all_used || w_.has_lied(claim.sender);
    if (must_compare && w_.refutes(claim.slots, claim.values))
      return setup_.findings.catch_out(claim, true);
    if (must_compare && claim.supplement &&
        w_.refutes(claim.supplement->rows, claim.supplement_values))
      return setup_.findings.catch_out(claim, false);
    if (!claim.slots.empty() || claim.supplement) setup_.findings.verdicts[claim.sender] = kPassed;
  }

  Setup setup_;
  const NodeList& absent_;
  const CoverOrder& order_;
  Assembly w_;
  std::vector<Entry> entries_;
};

}  // namespace

std::unique_ptr<Collector> make_split_collector(const Collector::Setup& setup,
                                                const NodeList& absent, const CoverOrder& order) {
  return std::make_unique<SplitCollector>(setup, absent, order);
}

}  // namespace interpol
