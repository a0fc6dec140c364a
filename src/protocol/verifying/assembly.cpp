#include "protocol/verifying/assembly.h"

namespace interpol {

Assembly::Assembly(Context& context, OpenRound& round)
    : context_(context),
      round_(round),
      w_(context.field.zeros(round.z.rows(), round.rows)),
      sources_(round.rows, kNobody),
      missing_(round.rows) {
  if (round.own_block)
    place_own(context.settings.blocks.slots(context.self, round.rows), *round.own_block);
  if (!round.covered_rows.empty()) place_own(round.covered_rows, round.covered_values);
}

void Assembly::place_own(const RowList& rows, ConstView values) {
  scatter_columns(values, rows, w_);
  for (const uint32_t row : rows) {
    invariant(sources_[row] != context_.self, "a node computes no row twice in a round");
    missing_ -= std::exchange(sources_[row], context_.self) == kNobody ? 1 : 0;
  }
  own_ += rows.size();
}

bool Assembly::take(NodeId peer, const RowList& rows, ConstView values) {
  const auto is_missing = [&](uint32_t row) { return sources_[row] == kNobody; };
  const bool takes_all = std::ranges::all_of(rows, is_missing);
  if (takes_all) scatter_columns(values, rows, w_);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (!is_missing(rows[i])) continue;
    if (!takes_all) copy(values.col(i), w_.view().col(rows[i]));
    sources_[rows[i]] = peer;
    --missing_;
  }
  return takes_all;
}

void Assembly::compute(const RowList& rows) {
  RowList fresh = rows;
  std::erase_if(fresh, [&](uint32_t row) { return sources_[row] == context_.self; });
  if (fresh.empty()) return;
  place_own(fresh, context_.holdings.multiply(fresh, round_.z));
  round_.recomputed_rows += fresh.size();
}

void Assembly::recompute_block(NodeId owner) {
  const RowList rows = context_.settings.blocks.slots(owner, round_.rows);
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
  const Blocks& blocks = context_.settings.blocks;
  NodeList owners;
  for (NodeId owner = 0; owner < blocks.nodes; ++owner) {
    if (std::ranges::any_of(blocks.slots(owner, round_.rows),
                            [&](uint32_t row) { return sources_[row] != context_.self; }))
      owners.push_back(owner);
  }
  return owners;
}

}  // namespace interpol
