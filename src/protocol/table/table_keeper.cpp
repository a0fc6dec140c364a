#include "protocol/keeper.h"
#include "protocol/table/adoption.h"
#include "protocol/table/fetcher.h"
#include "protocol/table/lookup.h"
#include "protocol/table/tags.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Owners send the buckets that a round touches, and every node checks each against its tag. What is
// wrong or missing is decoded from K other columns. docs/ledger.md has the design.
class TableKeeper final : public Keeper {
 public:
  TableKeeper(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers)
      : settings_(setup.settings),
        blocks_(settings_.blocks),
        table_(*setup.job.table),
        field_(field),
        signer_(signer),
        peers_(peers),
        journal_(field, blocks_),
        shard_(field, blocks_, setup.self, journal_),
        adoption_(blocks_, setup.self),
        fetcher_(setup, field, signer, peers, journal_, shard_,
                 std::bind_front(&TableKeeper::take_stripe, this)) {
    if (settings_.checks()) tags_.emplace(field, table_, settings_, journal_, setup.random);
  }

  void prepare() override {
    for (uint32_t stripe = 0; stripe < table_.stripes(); ++stripe) {
      const std::vector<Bytes> buckets = table_.opening(stripe);
      shard_.add_stripe(buckets);
      for (size_t shard = 0; tags_ && shard < buckets.size(); ++shard)
        tags_->add(static_cast<uint32_t>(stripe * buckets.size() + shard), 0,
                   view_of(field_, buckets[shard]));
    }
  }

  void measure(Work& work) const override {
    table_.measure(work);
    work.block_bytes = shard_.size_bytes();
    work.operations.columns = columns_handled_;
    work.key_bytes = tags_ ? tags_->size_bytes() : 0;
  }

  void begin(OpenRound& round) override {
    invariant(round.number == journal_.round(), "a table's rounds finish in order");
    round_ = &round;
    times_asked_ = 0;
    has_asked_early_ = false;
    lookup_ = Lookup(blocks_, table_.touched(round.number));
    columns_handled_ += lookup_.slots().size();
    fetcher_.begin_round();
    if (tags_ && adoption_.review(peers_)) {
      shard_.release_if([&](uint32_t slot) { return !adoption_.is_ours(slot); });
      is_repaired_ = false;
    }
    if (round.duty == Duty::kNone) return;
    served_.clear();
    for (const uint32_t slot : lookup_.slots()) {
      if (const Bytes* kept = shard_.find(slot))
        lookup_.fill(served_.emplace_back(Column{slot, view_of(field_, *kept)}));
    }
    round.served_rows = served_.size();
    repair();
  }

  void broadcast(msg::Share heading) override {
    heading.share = signer_.sign(share_of(field_, table_, round_->number, served_));
    peers_.broadcast(encode(heading));
  }

  void add(Claim claim) override {
    Findings& findings = round_->findings;
    if (tags_ && !wrong_slots(*claim.share).empty()) return findings.catch_out(claim, true);
    if (tags_ && !claim.slots.empty()) findings.verdicts[claim.sender] = kPassed;
    const Columns columns = parse(*claim.share).value();
    for (const Column& column : columns)
      tags_ ? lookup_.fill(column) : lookup_.vote(claim.sender, column);
    const auto is_withheld = [&](uint32_t slot) {
      return blocks_.owner(slot) == claim.sender && !std::ranges::binary_search(claim.slots, slot);
    };
    if (std::ranges::any_of(lookup_.slots(), is_withheld))
      findings.withholders = united(findings.withholders, {claim.sender});
  }

  bool has_enough() const override { return lookup_.is_complete(); }
  bool work_ahead() override { return !std::exchange(has_asked_early_, true) && ask_for_missing(); }

  // Giving up here may be the end of the node, so it is far more patient than it is for a share.
  Step step(Time now, Time heard_until) override {
    constexpr size_t kMostTimesAsked = 4;
    constexpr Time kLeastWait = std::chrono::seconds(1);
    if (times_asked_ > 0) {
      if (has_enough() || !fetcher_.awaits_answers()) return finish();
      if (heard_until < answers_due_) return Awaiting{answers_due_};
      if (times_asked_ == kMostTimesAsked || peers_.has_anyone_finished_round()) return finish();
    }
    if (!ask_for_missing()) return finish();
    ++times_asked_;
    answers_due_ = now + std::max(kLeastWait, settings_.timeout);
    return Asked{};
  }

  void answer(NodeId from, const msg::Fetch& request) override { fetcher_.answer(from, request); }

  bool take(NodeId from, const msg::Columns& answer) override {
    if (!fetcher_.note_answer(from, answer.round)) {
      peers_.charge(from, 1);
      return true;
    }
    if (!wrong_slots(*answer.share).empty()) return false;
    const Columns columns = parse(*answer.share).value();
    columns_handled_ += columns.size();
    for (const Column& column : columns) fetcher_.take(answer.round, column);
    return true;
  }

  // Or its peers would take its `Finished` to mean that they have been left behind.
  void give_up(Round round) override { peers_.broadcast(encode(msg::Stopped{round})); }

  std::optional<Claim> examine(NodeId from, const SharePtr& share,
                               const SupplementPtr& supplement) const override {
    if (supplement || !parse(*share)) return std::nullopt;
    return Claim{from, share, share->covered};
  }

  std::optional<bool> passes_late(const Claim& claim) override {
    if (!tags_ || claim.slots.empty()) return std::nullopt;
    return wrong_slots(*claim.share).empty();
  }

  // The node has no other way to tell, so a weak key must not cost an accuser its place.
  std::optional<bool> is_wrong(NodeId /*signer*/, const Share& share) override {
    if (!parse(share) || !wrong_slots(share).empty()) return true;
    return settings_.has_strong_keys(field_) ? std::optional(false) : std::nullopt;
  }

  std::shared_ptr<const Discrepancy> locate_error(NodeId /*signer*/, const Share& share) override {
    if (table_.has_forgotten(share.round)) return nullptr;
    RowList slots = wrong_slots(share);
    const size_t count = slots.size();
    slots.resize(std::min(count, Discrepancy::kMostRowsNamed));
    return count == 0 ? nullptr
                      : std::make_shared<const Discrepancy>(Discrepancy{slots, count, "", ""});
  }

 private:
  // Asks for the next few stripes whose lost buckets are ours to keep, and does not wait for them.
  void repair() {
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

  Done finish() {
    const Round round = round_->number;
    // Peers keep only a few rounds, so a node that they have left behind has to go through the
    // blocks.
    is_replaying_ = !lookup_.is_complete() && peers_.has_anyone_finished_round();
    const RowList& slots = lookup_.slots();
    for (size_t i = 0; i < slots.size(); ++i) {
      if (!lookup_.is_known(i) && is_replaying_) {
        const Bytes bucket = table_.replay(round, table_.touched(round)[i]);
        lookup_.fill({slots[i], view_of(field_, bucket)});
        ++round_->findings.recomputed_rows;
      }
      if (lookup_.is_known(i) && adoption_.is_ours(slots[i]))
        shard_.adopt(slots[i], round, lookup_.values()[i]);
    }
    if (!lookup_.is_complete()) return {};
    Edits edits;
    Outputs outputs = table_.apply(field_, round, lookup_.values(), edits);
    const RowList changed = edits.buckets;
    for (size_t i = 0; tags_ && i < changed.size(); ++i)
      tags_->add(changed[i], edits.positions[i], edits.differences.row(i));
    journal_.add(std::move(edits));
    shard_.follow(changed);
    return {std::move(outputs)};
  }

  std::optional<Columns> parse(const Share& share) const {
    return columns_of(field_, table_, blocks_, share);
  }

  RowList wrong_slots(const Share& share) const {
    RowList slots;
    const Columns columns = parse(share).value();
    for (const Column& column : columns) {
      if (!tags_->passes(column, share.round)) slots.push_back(column.slot);
    }
    return slots;
  }

  bool ask_for_missing() {
    if (!tags_ || lookup_.is_complete() || (is_replaying_ && peers_.has_anyone_finished_round()))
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

  const Settings& settings_;
  const Blocks& blocks_;
  Table& table_;
  const Field& field_;
  Signer& signer_;
  Peers& peers_;
  /// The shard and the tags are always as of its round, which is the open one.
  Journal journal_;
  Shard shard_;
  std::optional<Tags> tags_;
  Adoption adoption_;
  Fetcher fetcher_;
  OpenRound* round_ = nullptr;
  Lookup lookup_;
  /// Views into the shard, which does not change them until the round is done.
  Columns served_;
  size_t times_asked_ = 0;
  Time answers_due_{};
  bool has_asked_early_ = false;
  uint64_t columns_handled_ = 0;
  size_t next_repair_ = 0;
  bool is_repaired_ = true;
  bool is_replaying_ = false;
};

}  // namespace

std::unique_ptr<Keeper> make_table_keeper(const NodeSetup& setup, const Field& field,
                                          Signer& signer, Peers& peers) {
  return std::make_unique<TableKeeper>(setup, field, signer, peers);
}

}  // namespace interpol
