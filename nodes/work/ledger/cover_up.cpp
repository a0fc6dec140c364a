#include "ledger/evm/ledger.h"
#include "nodes/adversaries/behavior.h"
#include "nodes/work/ledger/evm/evm.h"
#include "protocol/table/journal.h"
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
class TableCoverUp : public Forger {
 public:
  explicit TableCoverUp(const BehaviorSetup& setup)
      : Forger(setup), code_(field(), setup.node.settings.blocks) {}

 protected:
  /// What to add to a bucket, from its element `first` on.
  struct Lie {
    uint32_t bucket;
    size_t first;
    Matrix error;
  };

  virtual std::vector<Lie> lies_in(Round round) = 0;

 private:
  void forge(const Draft& draft) final {
    const Blocks& blocks = setup().node.settings.blocks;
    for (const auto& [bucket, first, error] : lies_in(draft.round)) {
      size_t start = 0;
      for (const Column& column : draft.columns) {
        if (column.slot / blocks.nodes == bucket / blocks.data_blocks &&
            first + error.cols() <= column.values.cols)
          field().add_product(
              code_.weights(blocks.owner(column.slot)).col(bucket % blocks.data_blocks), error,
              draft.values.col_range(start + first, error.cols()));
        start += column.values.cols;
      }
    }
  }

  Journal code_;
};

class AccountCoverUp final : public TableCoverUp {
 public:
  using TableCoverUp::TableCoverUp;

 private:
  std::vector<Lie> lies_in(Round round) override {
    const Chain& chain = chain_of(*setup().cheater.work);
    const AccountCodec codec(field());
    std::vector<Lie> lies;
    for (const auto& [sender, change] : changes_in(chain, round)) {
      const uint32_t bucket = chain.buckets.of(sender);
      const Bytes truth = bucket_before(round, bucket);
      const std::optional<size_t> place = codec.find(truth, sender);
      if (!place) continue;
      const size_t first = *place * codec.width();
      const ConstView old = view_of(field(), truth).col_range(first, codec.width());
      const AccountRecord account = codec.unpack(old.data);
      Matrix error = field().zeros(1, codec.width());
      const Integer packed = Account{account.amount(), NTL::conv<Integer>(account.nonce)}.packed();
      codec.pack(AccountRecord::of(sender, Account::unpack(packed + change)), error.view().data);
      field().subtract(old, error);
      lies.push_back({bucket, first, std::move(error)});
    }
    return lies;
  }

  // Goes through the blocks from the opening, as only a cheater does.
  Bytes bucket_before(Round round, uint32_t wanted) const {
    const Blocks& blocks = setup().node.settings.blocks;
    const std::unique_ptr<Table> table = setup().cheater.make_job().table;
    Journal journal(field(), blocks);
    std::map<uint32_t, Bytes> known;
    const auto content = [&](uint32_t bucket) -> Bytes& {
      if (!known.contains(bucket))
        known[bucket] = table->opening(bucket / blocks.data_blocks)[bucket % blocks.data_blocks];
      return known[bucket];
    };
    for (Round next = 0; next < round; ++next) {
      const RowList touched = table->touched(next);
      std::vector<Bytes> buckets;
      for (const uint32_t bucket : touched) buckets.push_back(content(bucket));
      journal.add(std::get<Table::Applied>(table->apply(field(), next, buckets)).edits);
      for (const uint32_t bucket : touched)
        journal.carry(blocks.slot_of_row(bucket), next, next + 1, content(bucket));
    }
    return content(wanted);
  }
};

class EvmCoverUp final : public TableCoverUp {
 public:
  using TableCoverUp::TableCoverUp;

 private:
  std::vector<Lie> lies_in(Round round) override {
    const evm::Chain& chain = *evm_chain_of(*setup().cheater.work);
    const auto forgery = std::ranges::find(chain.forgeries, round, &evm::Forgery::round);
    if (forgery == chain.forgeries.end()) return {};
    if (!replay_ || replay_->next() > round) replay_.emplace(chain);
    replay_->advance_to(round);
    const uint32_t bucket = replay_->ledger().directory().bucket_of(forgery->entry.key);
    const Bytes truth = replay_->bucket(bucket);
    evm::Bucket forged = evm::Bucket::unpack(truth);
    forged.set(forgery->entry);
    Bytes packed;
    forged.pack(packed);
    const evm::ColumnCodec codec(field());
    const Bytes before = codec.to_column(truth);
    Bytes error = codec.to_column(packed);
    // A forger cannot make a column longer.
    error.resize(before.size());
    field().subtract(view_of(field(), before), view_of(field(), error));
    const Bytes shortest = trimmed(view_of(field(), error));
    return {{bucket, 0, Matrix(view_of(field(), shortest))}};
  }

  std::optional<evm::Replay> replay_;
};

void read(const Value& /*entry*/, size_t /*nodes*/, Script& script) {
  script.make = [](const BehaviorSetup& setup) {
    if (setup.node.job.table == nullptr) return maker_of<CoverUp>()(setup);
    return evm_chain_of(*setup.cheater.work) != nullptr ? maker_of<EvmCoverUp>()(setup)
                                                        : maker_of<AccountCoverUp>()(setup);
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
