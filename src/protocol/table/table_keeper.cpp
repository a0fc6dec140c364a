#include "protocol/keeper.h"
#include "protocol/table/adoption.h"
#include "protocol/table/fetcher.h"
#include "protocol/table/lookup.h"
#include "protocol/table/tags.h"

namespace interpol {
namespace {

// Owners send the buckets that a round touches, and every node checks each against its tag. What is
// wrong or missing is decoded from K other columns. docs/ledger.md has the design.
class TableKeeper final : public Keeper {
 public:
  TableKeeper(Context& context, RandomSource& secrets)
      : context_(context),
        blocks_(context.settings.blocks),
        table_(*context.job.table()),
        journal_(context.field, blocks_),
        shard_(context.field, blocks_, context.self, journal_),
        adoption_(blocks_, context.self),
        fetcher_(context, journal_, shard_,
                 [this](Round round, uint32_t stripe, ConstView buckets) {
                   take_stripe(round, stripe, buckets);
                 }) {
    if (context.checks())
      tags_.emplace(context.field, context.job, context.settings, journal_, secrets);
  }

  void prepare() override {
    for (uint32_t stripe = 0; stripe < table_.stripes(); ++stripe) {
      const std::vector<Bytes> buckets = table_.opening(stripe);
      shard_.add_stripe(buckets);
      for (size_t shard = 0; tags_ && shard < buckets.size(); ++shard)
        tags_->add(static_cast<uint32_t>(stripe * buckets.size() + shard), 0,
                   view_of(context_.field, buckets[shard]));
    }
  }

  void measure(Work& work) const override {
    work.block_bytes = shard_.size_bytes();
    work.operations.columns = columns_handled_;
    work.key_bytes = tags_ ? tags_->size_bytes() : 0;
  }

  OpenRound begin_round(Round number) override {
    invariant(number == journal_.round(), "a table's rounds finish in order");
    lookup_ = Lookup(blocks_, table_.touched(number));
    columns_handled_ += lookup_.slots().size();
    fetcher_.begin_round();
    if (tags_ && adoption_.review(context_.peers)) {
      shard_.release_if([&](uint32_t slot) { return !adoption_.is_ours(slot); });
      is_repaired_ = false;
    }
    OpenRound round;
    round.number = number;
    round.verdicts.assign(context_.settings.nodes(), kUnchecked);
    return round;
  }

  void serve(OpenRound& round) override {
    for (const uint32_t slot : lookup_.slots()) {
      if (shard_.find(slot) == nullptr) continue;
      round.covered_rows.push_back(slot);
      lookup_.fill(own_column(slot));
    }
  }

  // Asks for the next few stripes whose lost buckets are ours to keep, and does not wait for them.
  void cover(OpenRound& /*round*/) override {
    if (is_repaired_ || is_replaying_ || !fetcher_.is_idle()) return;
    RowList stripes;
    const size_t count = adoption_.lost_shards().empty() ? 0 : table_.stripes();
    for (size_t seen = 0; seen < count && stripes.size() < Table::kStripesRepairedAtOnce; ++seen) {
      next_repair_ = (next_repair_ + 1) % count;
      const auto is_lacking = [&](NodeId shard) {
        const auto slot = static_cast<uint32_t>(next_repair_ * blocks_.nodes + shard);
        return shard_.find(slot) == nullptr && adoption_.is_ours(slot);
      };
      if (std::ranges::any_of(adoption_.lost_shards(), is_lacking))
        stripes.push_back(static_cast<uint32_t>(next_repair_));
    }
    std::ranges::sort(stripes);
    is_repaired_ = stripes.empty();
    if (!is_repaired_) fetcher_.ask(stripes);
  }

  void broadcast(const OpenRound& round, Message heading) override {
    Columns columns;
    for (const uint32_t slot : round.covered_rows) columns.push_back(own_column(slot));
    heading.share = context_.sign(share_of(context_.field, context_.job, round.number, columns));
    context_.peers.broadcast(encode(heading));
  }

  std::unique_ptr<Collector> make_collector(OpenRound& round) override {
    return std::make_unique<Gatherer>(*this, round);
  }

  std::optional<Outputs> finish(OpenRound& round, Collector& /*collector*/,
                                bool /*any_to_come*/) override {
    // Peers keep only a few rounds, so a node that they have left behind has to go through the
    // blocks.
    is_replaying_ = !lookup_.is_complete() && context_.peers.has_anyone_finished_round();
    const RowList& slots = lookup_.slots();
    for (size_t i = 0; i < slots.size(); ++i) {
      if (!lookup_.is_known(i) && is_replaying_) {
        const Bytes bucket = table_.replay(round.number, table_.touched(round.number)[i]);
        lookup_.fill({slots[i], view_of(context_.field, bucket)});
        ++round.recomputed_rows;
      }
      if (lookup_.is_known(i) && adoption_.is_ours(slots[i]))
        shard_.adopt(slots[i], round.number, lookup_.values()[i]);
    }
    if (!lookup_.is_complete()) return std::nullopt;
    Edits edits;
    Outputs outputs = table_.apply(context_.field, round.number, lookup_.values(), edits);
    const RowList changed = edits.buckets;
    for (size_t i = 0; tags_ && i < changed.size(); ++i)
      tags_->add(changed[i], edits.positions[i], edits.differences.row(i));
    journal_.add(std::move(edits));
    shard_.follow(changed);
    return outputs;
  }

  std::optional<Claim> examine(NodeId from, const Message& message) const override {
    if (message.supplement || !parse(*message.share)) return std::nullopt;
    return Claim{from, message.share, message.share->covered, {}, nullptr, {}};
  }

  std::optional<bool> passes_late(const Claim& claim) override {
    if (!tags_ || claim.slots.empty()) return std::nullopt;
    return wrong_slots(*claim.share).empty();
  }

  // The node has no other way to tell, so a weak key must not cost an accuser its place.
  std::optional<bool> is_wrong(NodeId /*signer*/, const Share& share) override {
    if (!parse(share) || !wrong_slots(share).empty()) return true;
    return context_.has_strong_keys() ? std::optional(false) : std::nullopt;
  }

  std::shared_ptr<const Discrepancy> locate_error(NodeId /*signer*/, const Share& share) override {
    if (context_.job.has_forgotten(share.round)) return nullptr;
    RowList slots = wrong_slots(share);
    const size_t count = slots.size();
    slots.resize(std::min(count, Discrepancy::kMostRowsNamed));
    return count == 0 ? nullptr
                      : std::make_shared<const Discrepancy>(Discrepancy{slots, count, "", ""});
  }

  bool handle_fetching(NodeId from, const Message& message) override {
    if (message.type == MessageType::kFetch) {
      fetcher_.answer(from, *message.share);
    } else if (!fetcher_.note_answer(from, message.round)) {
      context_.peers.charge(from, 1);
    } else {
      if (!wrong_slots(*message.share).empty()) return false;
      const Columns columns = parse(*message.share).value();
      columns_handled_ += columns.size();
      for (const Column& column : columns) fetcher_.take(message.round, column);
    }
    return true;
  }

 private:
  class Gatherer final : public Collector {
   public:
    Gatherer(TableKeeper& keeper, OpenRound& round) : keeper_(keeper), round_(round) {}

    void add(Claim claim) override { keeper_.take_share(claim, round_); }
    bool has_enough() const override { return keeper_.lookup_.is_complete(); }
    bool compute_ahead() override { return !std::exchange(has_asked_, true) && ask_around(); }
    bool ask_around() override { return keeper_.ask_for_missing(); }
    bool awaits_answers() const override { return keeper_.fetcher_.awaits_answers(); }
    std::optional<Matrix> close() override { return std::nullopt; }

   private:
    TableKeeper& keeper_;
    OpenRound& round_;
    bool has_asked_ = false;
  };

  Column own_column(uint32_t slot) const {
    return {slot, view_of(context_.field, *shard_.find(slot))};
  }
  std::optional<Columns> parse(const Share& share) const {
    return columns_of(context_.field, context_.job, blocks_, share);
  }

  RowList wrong_slots(const Share& share) const {
    RowList slots;
    const Columns columns = parse(share).value();
    for (const Column& column : columns) {
      if (!tags_->passes(column, share.round)) slots.push_back(column.slot);
    }
    return slots;
  }

  void take_share(const Claim& claim, OpenRound& round) {
    if (tags_ && !wrong_slots(*claim.share).empty()) return round.catch_out(claim, true);
    if (tags_ && !claim.slots.empty()) round.verdicts[claim.sender] = kPassed;
    const Columns columns = parse(*claim.share).value();
    for (const Column& column : columns)
      tags_ ? lookup_.fill(column) : lookup_.vote(claim.sender, column);
    const auto is_withheld = [&](uint32_t slot) {
      return blocks_.owner(slot) == claim.sender && !std::ranges::binary_search(claim.slots, slot);
    };
    if (std::ranges::any_of(lookup_.slots(), is_withheld))
      round.withholders.insert(std::ranges::upper_bound(round.withholders, claim.sender),
                               claim.sender);
  }

  bool ask_for_missing() {
    if (!tags_ || lookup_.is_complete() ||
        (is_replaying_ && context_.peers.has_anyone_finished_round()))
      return false;
    fetcher_.ask(lookup_.missing_stripes());
    return true;
  }

  void take_stripe(Round round, uint32_t stripe, ConstView buckets) {
    for (size_t shard = 0; shard < buckets.rows; ++shard) {
      const auto slot = static_cast<uint32_t>(stripe * blocks_.nodes + shard);
      if (round == journal_.round()) lookup_.fill({slot, buckets.row(shard)});
      if (adoption_.is_ours(slot)) shard_.adopt(slot, round, trimmed(buckets.row(shard)));
    }
  }

  Context& context_;
  const Blocks& blocks_;
  Table& table_;
  Journal journal_;
  Shard shard_;
  std::optional<Tags> tags_;
  Adoption adoption_;
  Fetcher fetcher_;
  Lookup lookup_;
  uint64_t columns_handled_ = 0;
  size_t next_repair_ = 0;
  bool is_repaired_ = true;
  bool is_replaying_ = false;
};

}  // namespace

std::unique_ptr<Keeper> make_table_keeper(Context& context, RandomSource& secrets) {
  return std::make_unique<TableKeeper>(context, secrets);
}

}  // namespace interpol
