#include "protocol/table/shard.h"
#include "protocol/table/table_keeper.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Keeps a table with no keys. A bucket is what more than half of the nodes that store it say, and
// the node stops when a bucket does not come.
class VotingKeeper final : public TableKeeper {
 public:
  using TableKeeper::TableKeeper;

  void prepare() override {
    context_.storage.clear();
    for (uint32_t stripe = 0; stripe < context_.table.stripes(); ++stripe) {
      const std::vector<Bytes> buckets = context_.table.opening(stripe);
      shard_.add_stripe(buckets);
      for (const Bytes& bucket : buckets) context_.table.learn(bucket);
      if (stripe % Table::kStripesPerCommit == 0) context_.storage.commit();
    }
  }

  void measure(Work& work) const override {
    context_.table.measure(work);
    work.block_bytes += shard_.size_bytes();
    work.intake = intake_;
    work.operations.columns = columns_handled_;
  }

  void begin(OpenRound& round) override { open(round); }

  void broadcast(msg::Share heading) override {
    heading.share = context_.sign(round_->number, served_);
    context_.peers.broadcast(encode(heading));
  }

  void add(Claim claim) override {
    count_intake(context_.parse(*claim.share).value());
    count_votes(claim.sender, *claim.share);
  }

  WaitPolicy wait_policy() const override { return {true, Lead::kSomeMember}; }
  bool has_enough() const override { return lookup_.is_complete(); }
  bool work_ahead() override { return false; }

  Step step(Time /*now*/, Time heard_until) override {
    if (has_enough()) return end_exchange();
    if (lookup_.exchange() > 0 && heard_until < due_) return Awaiting{due_};
    return Done();
  }

  bool take(NodeId from, const msg::Columns& message) override {
    count_intake(context_.parse(*message.share).value());
    if (is_early(message.round, message.exchange)) {
      if (!early_mail_.hold(from, message)) context_.peers.charge(from, 1);
    } else if (message.round == journal_.round() && message.exchange == lookup_.exchange()) {
      count_votes(from, *message.share);
    }
    return true;
  }

  std::optional<bool> passes_late(const Claim& claim) override {
    count_intake(context_.parse(*claim.share).value());
    return std::nullopt;
  }
  std::optional<bool> is_wrong(NodeId /*signer*/, const Share& /*share*/) override { return {}; }
  std::shared_ptr<const Discrepancy> locate_error(NodeId /*signer*/,
                                                  const Share& /*share*/) override {
    return nullptr;
  }

 private:
  void begin_exchange() override {
    const Round round = round_->number;
    due_ = context_.waiter.now() + 4 * context_.settings.delay + context_.settings.timeout;
    votes_.clear();
    served_.clear();
    columns_handled_ += lookup_.slots().size();
    for (size_t i = 0; i < lookup_.slots().size(); ++i) {
      const uint32_t slot = lookup_.slots()[i];
      if (!shard_.has(slot)) continue;
      lookup_.fill(slot, shard_.column(slot, round));
      served_.push_back({slot, view_of(context_.field, lookup_.values()[i])});
    }
    if (lookup_.exchange() == 0) round_->served_rows = served_.size();
    if (lookup_.exchange() > 0 && !served_.empty())
      context_.peers.broadcast(
          encode(msg::Columns{round, context_.sign(round, served_), lookup_.exchange()}));
    for (const auto& [from, share] : early_mail_.take_deliveries(lookup_.exchange()))
      count_votes(from, *share);
  }

  void count_votes(NodeId voter, const Share& share) {
    const Blocks& blocks = context_.blocks;
    const NodeId shard = blocks.original_of(voter);
    const size_t voters = divide_up(blocks.nodes - shard, blocks.data_blocks);
    const Columns columns = context_.parse(share).value();
    for (const auto& [slot, values] : columns) {
      if (blocks.owner(slot) != shard || !lookup_.lacks(slot) || voter >= blocks.nodes) continue;
      NodeList& backers = votes_[{slot, trimmed(values)}];
      backers = united(backers, {voter});
      if (2 * backers.size() > voters) lookup_.fill(slot, trimmed(values));
    }
  }

  void apply(Edits edits) override {
    while (shard_.stripes() < context_.table.stripes())
      shard_.add_stripe(std::vector<Bytes>(context_.blocks.data_blocks));
    const RowList changed = edits.buckets;
    journal_.add(std::move(edits));
    shard_.follow(changed);
    context_.storage.commit();
  }

  Journal journal_{context_.field, context_.blocks};
  Shard shard_{context_, journal_};
  /// The node's own buckets of the open exchange, as views into the lookup.
  Columns served_;
  /// Who has sent each content for a slot.
  std::map<std::pair<uint32_t, Bytes>, NodeList> votes_;
  Time due_{};
  uint64_t columns_handled_ = 0;
};

}  // namespace

std::unique_ptr<Keeper> make_voting_keeper(const TableContext& context) {
  return std::make_unique<VotingKeeper>(context);
}

}  // namespace interpol
