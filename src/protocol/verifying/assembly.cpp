#include "protocol/verifying/assembly.h"

namespace interpol {

Assembly::Assembly(const Collector::Setup& setup)
    : setup_(setup),
      w_(setup.field.zeros(setup.served.z.rows(), setup.served.rows)),
      sources_(w_.cols(), kNobody),
      missing_(w_.cols()) {
  const Served& served = setup.served;
  if (served.block) place_own(setup.settings.blocks.slots(setup.self, served.rows), *served.block);
  if (!served.covered_rows.empty()) place_own(served.covered_rows, served.covered_values);
}

void Assembly::place_own(const RowList& rows, ConstView values) {
  scatter_columns(values, rows, w_);
  for (const uint32_t row : rows) {
    invariant(sources_[row] != setup_.self, "a node computes no row twice in a round");
    missing_ -= std::exchange(sources_[row], setup_.self) == kNobody ? 1 : 0;
  }
  own_ += rows.size();
}

bool Assembly::take(NodeId peer, const RowList& rows, ConstView values,
                    const std::function<bool(uint32_t)>& wants) {
  const auto is_missing = [&](uint32_t row) { return sources_[row] == kNobody && wants(row); };
  const bool takes_all = std::ranges::all_of(rows, is_missing);
  if (takes_all) scatter_columns(values, rows, w_);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (!takes_all && !is_missing(rows[i])) continue;
    if (!takes_all) copy(values.col(i), w_.view().col(rows[i]));
    sources_[rows[i]] = peer;
    --missing_;
  }
  return takes_all;
}

void Assembly::compute(const RowList& rows) {
  RowList fresh = rows;
  std::erase_if(fresh, [&](uint32_t row) { return sources_[row] == setup_.self; });
  if (fresh.empty()) return;
  place_own(fresh, setup_.holdings.multiply(fresh, setup_.served.z));
  setup_.findings.recomputed_rows += fresh.size();
}

void Assembly::recompute_block(NodeId owner) {
  const RowList rows = setup_.settings.blocks.slots(owner, setup_.served.rows);
  const Matrix claimed = gather_columns(w_, rows);
  std::vector<NodeId> claimants;
  for (const uint32_t row : rows) claimants.push_back(sources_[row]);
  compute(rows);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (has_lied(claimants[i]) || equal(claimed.view().col(i), w_.view().col(rows[i]))) continue;
    liars_.push_back(claimants[i]);
    compute(rows_from(claimants[i]));
  }
}

bool Assembly::refutes(const RowList& rows, ConstView values) {
  if (equal(gather_columns(w_, rows), values)) return false;
  for (size_t i = 0; i < rows.size(); ++i) {
    const auto agrees = [&] { return equal(values.col(i), w_.view().col(rows[i])); };
    if (!agrees()) compute({rows[i]});
    if (!agrees()) return true;
  }
  return false;
}

RowList Assembly::rows_from(NodeId source) const {
  RowList rows;
  for (uint32_t row = 0; row < sources_.size(); ++row) {
    if (sources_[row] == source) rows.push_back(row);
  }
  return rows;
}

NodeList Assembly::blocks_from_peers() const {
  const Blocks& blocks = setup_.settings.blocks;
  return nodes_where(blocks.nodes, [&](NodeId owner) {
    return std::ranges::any_of(blocks.slots(owner, w_.cols()),
                               [&](uint32_t row) { return sources_[row] != setup_.self; });
  });
}

}  // namespace interpol
