#include "nodes/adversaries/behavior.h"

#include "protocol/relay/true_products.h"

namespace interpol {

Matrix BehaviorSetup::multiply(Round round, const RowList& slots, ConstView z) const {
  return node.true_products != nullptr
             ? gather_columns(node.true_products->multiply(round, z), slots)
             : stored(round).multiply(slots, z);
}

NodeList BehaviorSetup::near_targets() const {
  if (!node.settings.protocol.relays()) return script.targets;
  NodeList near = node.settings.around(node.self);
  std::erase_if(near, [&](NodeId peer) { return !aims_at(peer); });
  return near;
}

std::vector<Letter> Forger::rewrite(Letter letter) {
  if (SharePtr* share = own_share_of(letter.message)) {
    if (varies_by_peer() || latest_.first != *share)
      latest_ = {*share, forged_from(*share, letter.to)};
    *share = latest_.second;
  }
  return {std::move(letter)};
}

SharePtr Forger::forged_from(const SharePtr& honest, NodeId to) {
  Share share = *honest;
  setup().node.job.table ? forge_columns(share, to)
  : share.label          ? forge_array(share, to)
                         : forge_rows(share, to);
  return share == *honest ? honest : setup().sign(std::move(share));
}

void Forger::forge_rows(Share& share, NodeId to) {
  const NodeId self = setup().node.self;
  const Blocks& blocks = setup().node.settings.blocks;
  const std::optional<ConstView> values = setup().stored(share.round).values_of(self, share);
  if (!values || values->cols == 0) return;
  forge({share.round, to, slots_of(blocks, self, share),
         blocks.tree ? values->cols : blocks.height(self, share.rows),
         view_of(field(), share.values).reshaped(values->rows, values->cols), true});
}

void Forger::forge_array(Share& share, NodeId to) {
  const View values = view_of(field(), share.values);
  if (values.cols == 0 || !field().is_canonical(values)) return;
  RowList places(values.cols);
  std::iota(places.begin(), places.end(), 0);
  forge({share.round, to, places, places.size(), values});
}

void Forger::forge_columns(Share& share, NodeId to) {
  Columns columns =
      columns_of(field(), *setup().node.job.table, setup().node.settings.blocks, share)
          .value_or(Columns());
  RowList places;
  for (const Column& column : columns) {
    for (uint32_t place = 0; place < column.values.cols; ++place) places.push_back(place);
  }
  if (places.empty()) return;
  forge({share.round, to, places, places.size(),
         view_of(field(), share.values).col_range(columns.size(), places.size()), false,
         std::move(columns)});
}

}  // namespace interpol
