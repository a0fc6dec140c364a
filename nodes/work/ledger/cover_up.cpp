#include "ledger/account_table.h"
#include "nodes/adversaries/behavior.h"
#include "nodes/work/ledger/evm/evm.h"
#include "nodes/work/ledger/replay.h"
#include "scheme/reed_solomon.h"

namespace interpol {
namespace {

// What each sender's account must seem to gain.
std::map<Address, Integer> changes_in(const Chain& chain, Round round) {
  std::map<Address, Integer> changes;
  for (const Forgery& forgery : chain.forgeries) {
    if (forgery.round == round) changes[forgery.sender] += forgery.change;
  }
  return changes;
}

// Makes an injected transaction look valid. The change that its sender's account needs is split
// over some data blocks, and the first segment of each claims to hold the sender with its part.
class CoverUp final : public Forger {
 public:
  explicit CoverUp(const BehaviorSetup& setup)
      : Forger(setup), blocks_(setup.node.settings.blocks), chosen_(choose_blocks()) {}

 private:
  NodeList choose_blocks() const {
    if (blocks_.is_split()) return setup().script.nodes;
    NodeList all = all_nodes(blocks_.data_blocks);
    if (blocks_.is_coded()) return all;
    const auto captured = [&](NodeId committee) {
      return std::ranges::count_if(setup().script.nodes, [&](NodeId node) {
        return node % blocks_.data_blocks == committee;
      });
    };
    return {std::ranges::max(all, {}, captured)};
  }

  // How much of each chosen block there is in this node's.
  Matrix own_weights() const {
    const NodeId self = setup().node.self;
    if (blocks_.is_parity(self)) return interpolation_matrix(field(), chosen_, {self});
    Matrix weights = field().zeros(1, chosen_.size());
    for (size_t i = 0; i < chosen_.size(); ++i)
      copy(field().element(chosen_[i] == self % blocks_.data_blocks ? 1 : 0), weights.at(0, i));
    return weights;
  }

  // What to add to the Z and the V of a block's first segment.
  Matrix error_in(Round round, NodeId block, ConstView z, const Integer& part) const {
    const RowList slots = blocks_.slots(block, 2 * blocks_.data_blocks);
    Matrix error = field().negated(setup().stored(round).multiply(slots, z));
    if (is_zero(error.at(0, 0))) set_zero(error);
    Matrix claimed = field().zeros(1, 1);
    store_integer(part % order_of(field()), claimed);
    field().add(claimed, error.at(0, 1));
    return error;
  }

  void forge(const Draft& draft) override {
    if (draft.own_rows == 0) return;
    const Chain& chain = chain_of(*setup().cheater.work);
    const std::map<Address, Integer> changes = changes_in(chain, draft.round);
    if (changes.empty()) return;
    const std::vector<Address> batch = chain.batch(draft.round);
    const Matrix z = setup().node.job.delta_of(draft.round).expand(field(), draft.round);
    const Matrix weights = own_weights();
    for (const auto& [sender, change] : changes) {
      const size_t input = std::ranges::lower_bound(batch, sender) - batch.begin();
      for (size_t i = 0; i < chosen_.size(); ++i) {
        if (is_zero(weights.at(0, i))) continue;
        const Integer part = i == 0 ? change + static_cast<long>(chosen_.size() - 1) : Integer(-1);
        field().add_product(weights.at(0, i), error_in(draft.round, chosen_[i], z.row(input), part),
                            draft.values.row(input).col_range(0, 2));
      }
    }
  }

  const Blocks& blocks_;
  NodeList chosen_;
};

// The same for a table. All the cheaters send their columns of one stripe in which the sender's
// account is as they need it, so that what they say fits the code.
class TableCoverUp final : public Forger {
 public:
  using Forger::Forger;

 private:
  void forge(const Draft& draft) override {
    for (const evm::Entry& entry : forged_entries(draft.round)) {
      const uint32_t bucket = replay_to(draft.round).table().directory().bucket_of(entry.key);
      const Matrix error = error_for(entry, replay_to(draft.round), bucket);
      size_t start = 0;
      for (const Column& column : draft.columns) {
        if (column.slot / blocks_.nodes == bucket / blocks_.data_blocks &&
            error.cols() <= column.values.cols)
          field().add_product(
              code_.weights(blocks_.owner(column.slot)).col(bucket % blocks_.data_blocks), error,
              draft.values.col_range(start, error.cols()));
        start += column.values.cols;
      }
    }
  }

  Replay& replay_to(Round round) {
    if (!replay_ || replay_->next_round() > round) replay_.emplace(*setup().cheater.work, blocks_);
    replay_->advance_to(round);
    return *replay_;
  }

  std::vector<evm::Entry> forged_entries(Round round) {
    std::vector<evm::Entry> entries;
    if (const evm::Chain* chain = evm_chain_of(*setup().cheater.work)) {
      for (const evm::Forgery& forgery : chain->forgeries) {
        if (forgery.round == round) entries.push_back(forgery.entry);
      }
      return entries;
    }
    const Chain& chain = chain_of(*setup().cheater.work);
    for (const auto& [sender, change] : changes_in(chain, round)) {
      Replay& replay = replay_to(round);
      const evm::Key key = key_of_account(chain, sender);
      const Bytes truth = replay.packed(replay.table().directory().bucket_of(key));
      const AccountRecord account = unpack_account(sender, evm::find_value(truth, key));
      const Integer packed = Account{account.amount(), NTL::conv<Integer>(account.nonce)}.packed();
      entries.push_back(
          {key, pack_account(AccountRecord::of(sender, Account::unpack(packed + change)))});
    }
    return entries;
  }

  // What must be added to the entry's bucket. A forger cannot make a column longer.
  Matrix error_for(const evm::Entry& entry, Replay& replay, uint32_t bucket) const {
    const Bytes truth = replay.packed(bucket);
    evm::Bucket forged = evm::Bucket::unpack(truth);
    forged.set(std::array{evm::EntryView{entry.key, entry.value}});
    const Bytes before = replay.table().codec().to_column(truth);
    Bytes error = replay.table().codec().to_column(forged.packed());
    error.resize(before.size());
    field().subtract(view_of(field(), before), view_of(field(), error));
    const Bytes shortest = trimmed(view_of(field(), error));
    return Matrix(view_of(field(), shortest));
  }

  const Blocks& blocks_ = setup().node.settings.blocks;
  Journal code_{field(), blocks_};
  std::optional<Replay> replay_;
};

void read(const Value& /*entry*/, size_t /*nodes*/, Script& script) {
  script.make = [](const BehaviorSetup& setup) {
    return setup.node.job.table ? maker_of<TableCoverUp>()(setup) : maker_of<CoverUp>()(setup);
  };
}

const Registration kCoverUp(
    {.name = "cover-up",
     .does = "forges the shares that make an injected transaction look valid.",
     .fate = "evicted.",
     .read = read,
     .needs_work = "ledger",
     .is_joint = true});

}  // namespace
}  // namespace interpol
