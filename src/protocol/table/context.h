#pragma once

#include "protocol/peers/waiter.h"
#include "protocol/table/columns.h"

namespace interpol {

/// What every part of a table's keeper works with. All of it belongs to the node.
struct TableContext {
  uint32_t stripe_of(uint32_t slot) const { return static_cast<uint32_t>(slot / blocks.nodes); }
  uint32_t slot_of(size_t stripe, NodeId node) const {
    return static_cast<uint32_t>(stripe * blocks.nodes + node);
  }
  /// How many nodes the code can do without.
  size_t spare_nodes() const { return blocks.nodes - blocks.data_blocks; }
  /// How often a node that has no answers says so, and asks again.
  Time retry_time() const { return std::max<Time>(settings.timeout, std::chrono::seconds(1)); }

  std::optional<Columns> parse(const Share& share) const {
    return columns_of(field, table, blocks, share);
  }
  SharePtr sign(Round round, const Columns& columns) const {
    return signer.sign(share_of(field, table, round, columns));
  }

  const NodeSetup& setup;
  const Field& field;
  Signer& signer;
  Peers& peers;
  Waiter& waiter;
  const NodeId self = setup.self;
  const Settings& settings = setup.settings;
  const Blocks& blocks = settings.blocks;
  Table& table = *setup.job.table;
  Storage& storage = *setup.storage;
};

}  // namespace interpol
