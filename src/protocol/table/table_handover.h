#pragma once

#include "protocol/table/newcomer.h"

namespace interpol {

class TableHandover final : public Handover {
 public:
  TableHandover(const NodeSetup& setup, const Field& field, Peers& peers, TableState& state)
      : setup_(setup),
        field_(field),
        peers_(peers),
        state_(state),
        budgets_(setup.settings.nodes()) {}

  /// How many columns a node will send for one arrival: its shard, and some of it again.
  static size_t budget_for(const Table& table, size_t element_bytes) {
    constexpr size_t kSpareChunks = 32;
    return 2 * table.stripes() +
           kSpareChunks * std::min(table.stripes(), chunk_stripes(table, element_bytes));
  }
  /// The operator has announced an arrival. Nobody else is sent the state.
  void welcome(NodeId seat) {
    budgets_[seat] = budget_for(*setup_.job.table, field_.element_bytes());
  }

  /// From the node's own arrival until it has caught up.
  bool is_arriving = false;
  /// What it was sent only because it arrived.
  uint64_t join_bytes = 0;

  Anchor anchor() const override;
  void save(ByteWriter& checkpoint) const override { state_.save(checkpoint); }
  void answer(NodeId from, const msg::StateRequest& request) override;
  void load(Round round, ByteReader& checkpoint) override;
  void begin_joining(const Anchor& anchor) override;
  void take(NodeId from, const msg::State& answer) override;
  Step join(Time now, Time heard_until) override;

 private:
  NodeSetup setup_;
  const Field& field_;
  Peers& peers_;
  TableState& state_;
  std::vector<size_t> budgets_;
  std::optional<Newcomer> newcomer_;
};

}  // namespace interpol
