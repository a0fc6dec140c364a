#include "protocol/keeper.h"
#include "protocol/table/adoption.h"
#include "protocol/table/budget.h"
#include "protocol/table/early_mail.h"
#include "protocol/table/fetcher.h"
#include "protocol/table/lookup.h"
#include "protocol/table/table_handover.h"
#include "support/sorted.h"

namespace interpol {
namespace {

// Owners send the buckets that a round touches, and every node checks each against its tag. What is
// wrong or missing is decoded from K other columns. docs/table.md has the design.
class TableKeeper final : public Keeper {
 public:
  TableKeeper(const NodeSetup& setup, const Field& field, Signer& signer, Peers& peers)
      : self_(setup.self),
        settings_(setup.settings),
        blocks_(settings_.blocks),
        table_(*setup.job.table),
        field_(field),
        signer_(signer),
        peers_(peers),
        state_(setup, field),
        handover_(setup, field, peers, state_),
        adoption_(blocks_, table_.stripes(), setup.self),
        fetcher_(setup, field, signer, peers, journal_, shard_,
                 std::bind_front(&TableKeeper::take_stripe, this)),
        early_mail_(settings_.nodes(), 3 * peers.limits().message_bytes),
        views_(settings_.nodes()),
        budgets_(settings_.nodes(), Budget(table_, blocks_)),
        doubted_until_(blocks_.nodes) {}

  void prepare() override { state_.read_opening(); }

  void measure(Work& work) const override {
    table_.measure(work);
    work.block_bytes += shard_.size_bytes();
    work.intake = intake_;
    work.intake.join_bytes = handover_.join_bytes;
    work.operations.columns = state_.columns_handled;
    work.key_bytes =
        (tags_ ? tags_->size_bytes() : 0) + (state_.digest ? state_.digest->bytes().size() : 0);
  }

  void note_view(NodeId peer, const NodeList& absent) override {
    views_[peer] = absent;
    adoption_.note_view(peer, absent);
  }

  void begin(OpenRound& round) override {
    invariant(round.number == journal_.round(), "a table's rounds finish in order");
    round_ = &round;
    handover_.is_arriving &= peers_.count_audible() == 0 || !peers_.has_majority_reached_round() ||
                             peers_.has_majority_passed_round();
    exchange_ = 0;
    touched_.clear();
    decoded_.clear();
    asked_early_.clear();
    early_mail_.clear();
    look_up(table_.touched(round.number));
    fetcher_.begin_round();
    for (Budget& budget : budgets_) budget.pass_round(lookup_.slots().size());
    if (tags_ && adoption_.review(peers_)) {
      shard_.release_if([&](uint32_t slot) { return !adoption_.is_ours(slot); });
      is_repaired_ = false;
      for (Budget& budget : budgets_) budget.note_loss(table_, blocks_);
    }
    views_[self_] = united(peers_.absent(), adoption_.lost());
    // Peers may hear of a view, and of its end, some rounds late.
    most_absent_ = std::max(most_absent_, views_[self_].size());
    fetcher_.expect(most_absent_);
    if (round.duty == Duty::kNone) return;
    serve();
    round.served_rows = served_.size();
    ask_early();
    repair();
  }

  void broadcast(msg::Share heading) override {
    heading.share = signer_.sign(share_of(field_, table_, round_->number, served_));
    if (tags_) heading.absent = views_[self_];
    last_share_ = encode(heading);
    peers_.broadcast(last_share_);
  }

  void add(Claim claim) override {
    Findings& findings = round_->findings;
    count_intake(*claim.share);
    if (tags_ && !wrong_slots(*claim.share).empty()) return findings.catch_out(claim, true);
    if (tags_ && !claim.slots.empty()) findings.verdicts[claim.sender] = kPassed;
    const Columns columns = parse(*claim.share).value();
    fill(claim.sender, columns);
    if (tags_) relay(claim.sender, columns);
    const auto is_withheld = [&](uint32_t slot) {
      return blocks_.owner(slot) == claim.sender && !std::ranges::binary_search(claim.slots, slot);
    };
    if (std::ranges::any_of(lookup_.slots(), is_withheld))
      findings.withholders = united(findings.withholders, {claim.sender});
  }

  // The node has to decode what it gives up on, and that takes longer than waiting does.
  WaitPolicy wait_policy() const override {
    return {true, Lead::kSomeMember, Table::kMostLead, tags_ ? Table::kRoundsKept : 0};
  }
  bool has_enough() const override { return lookup_.is_complete(); }
  bool work_ahead() override {
    const RowList slots = unasked(lookup_.missing_slots());
    if (!tags_ || slots.empty() || must_replay()) return false;
    ask(slots);
    return true;
  }

  // A node cannot compute what is missing, so it keeps asking, each time after a longer pause.
  Step step(Time now, Time heard_until) override {
    constexpr Time kLeastTimeout = std::chrono::seconds(1);
    constexpr Round kLongestPause = 8;
    if ((exchange_ > 0 || handover_.is_arriving) && !timeouts_ && !has_enough()) {
      if (const auto until = await_deliveries(now, heard_until)) return Awaiting{*until};
    }
    if (has_enough() || !tags_ || must_replay()) return finish();
    if (!due_) due_ = now + 4 * settings_.delay;
    if (heard_until < *due_ && (timeouts_ || expects_relay())) return Awaiting{*due_};
    if (timeouts_ && count_peers(&TableKeeper::may_answer) < blocks_.data_blocks) return finish();
    ask(timeouts_ ? lookup_.missing_slots() : unasked(lookup_.missing_slots()));
    if (has_enough()) return finish();
    const Round waited = timeouts_.value_or(0);
    const Round pause = std::clamp<Round>(waited / 4, 1, kLongestPause);
    timeouts_ = waited + pause;
    due_ = now + pause * std::max(kLeastTimeout, settings_.timeout);
    return Asked{waited};
  }

  // Only what the round needs, or what the peer's view gives it to repair.
  void answer(NodeId from, Time arrived, const msg::Fetch& request) override {
    const RowList& slots = request.slots;
    const auto is_own = [&](uint32_t slot) {
      return slot / blocks_.nodes < table_.stripes() && blocks_.owner(slot) == self_;
    };
    if (slots.empty() || slots.size() > table_.most_columns() ||
        !std::ranges::all_of(slots, is_own))
      return peers_.charge(from, 1);
    if (round_ == nullptr || request.round > round_->number || table_.has_forgotten(request.round))
      return;
    if (is_early(request.round, request.exchange))
      return early_mail_.hold({from, arrived, request});
    const bool is_for_round =
        std::ranges::all_of(slots, [&](uint32_t slot) { return was_touched(slot, request.round); });
    Budget& budget = budgets_[from];
    if ((is_for_round && budget.spend_on_round(slots.size(), arrived, settings_.timeout / 2)) ||
        (!views_[from].empty() && budget.spend_on_repair(slots.size())))
      return fetcher_.answer(from, request);
    peers_.charge(from, 1);
  }

  bool take(NodeId from, const msg::Columns& answer) override {
    const size_t bytes = count_intake(*answer.share);
    if (handover_.is_arriving && answer.exchange == 0) handover_.join_bytes += bytes;
    const bool is_due = answer.exchange > 0 && is_early(answer.round, answer.exchange + 1);
    if (is_due ? !early_mail_.hold(from, answer) : !fetcher_.note_answer(from)) {
      peers_.charge(from, 1);
      return true;
    }
    if (is_due) read_deliveries();
    if (is_due || !tags_) return true;
    // More answer than are needed, and checking the rest would double the cost of decoding.
    const Columns columns = parse(*answer.share).value();
    for (const Column& column : columns) {
      const bool is_open = answer.round == journal_.round();
      if (!fetcher_.wants(answer.round, column.slot) && !(is_open && lookup_.lacks(column.slot)))
        continue;
      if (!tags_->passes(column, answer.round)) return false;
      ++state_.columns_handled;
      if (is_open) lookup_.fill(column);
      fetcher_.take(answer.round, column);
    }
    return true;
  }

  // Announces that this node has stopped. Without that, peers would read its `Finished` as a sign
  // that they have been left behind.
  void give_up(Round round) override { peers_.broadcast(encode(msg::Stopped{round})); }

  Handover* handover() override { return settings_.hands_over() ? &handover_ : nullptr; }

  // Its last share tells the node where this one is, since there may be no other until it has
  // caught up.
  void welcome(NodeId seat, bool is_news) override {
    if (!is_news && last_share_) peers_.send(seat, last_share_);
    if (!is_news) return;
    handover_.welcome(seat);
    budgets_[seat].welcome();
    views_[seat].clear();
    // A front has no shard.
    if (seat >= blocks_.nodes) return;
    adoption_.welcome(seat);
    doubted_until_[seat] = 0;
  }

  std::optional<Claim> examine(NodeId from, const SharePtr& share,
                               const SupplementPtr& supplement) const override {
    if (supplement || !parse(*share)) return std::nullopt;
    return Claim{from, share, share->covered};
  }

  std::optional<bool> passes_late(const Claim& claim) override {
    count_intake(*claim.share);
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
  void look_up(const RowList& buckets) {
    timeouts_.reset();
    due_.reset();
    asked_.clear();
    asked_owners_.clear();
    lookup_ = Lookup(blocks_, buckets);
    buckets_ = buckets;
    touched_ = united(touched_, buckets);
    state_.columns_handled += buckets.size();
    ++intake_.exchanges;
  }

  void serve() {
    served_.clear();
    for (const uint32_t slot : lookup_.slots()) {
      if (const Bytes* kept = shard_.find(slot))
        lookup_.fill(served_.emplace_back(Column{slot, view_of(field_, *kept)}));
    }
  }

  void fill(NodeId sender, const Columns& checked) {
    for (const Column& column : checked)
      tags_ ? lookup_.fill(column) : lookup_.vote(sender, column);
  }

  // Returns how many bytes that is.
  size_t count_intake(const Share& share) {
    const uint64_t before = intake_.state_bytes + intake_.code_bytes;
    intake_.state_bytes += Share::kHeadingBytes;
    const Columns columns = parse(share).value();
    for (const auto& [slot, values] : columns) {
      const size_t shard = std::min<size_t>(blocks_.owner(slot), blocks_.data_blocks - 1);
      const bool is_code =
          table_.holds_code(static_cast<uint32_t>(blocks_.first_row_of(slot) + shard));
      (is_code ? intake_.code_bytes : intake_.state_bytes) +=
          sizeof slot + (values.cols + 1) * field_.element_bytes();
    }
    return intake_.state_bytes + intake_.code_bytes - before;
  }

  // The later exchanges of a round.

  bool is_early(Round round, ExchangeNumber exchange) const {
    return table_.may_need_more() && round == journal_.round() && exchange > exchange_;
  }

  void begin_exchange(const RowList& buckets) {
    ++exchange_;
    look_up(buckets);
    for (Budget& budget : budgets_) budget.pass_exchange(buckets.size());
    fetcher_.expect_delivery();
    serve();
    if (round_->duty == Duty::kServe && !served_.empty()) {
      const SharePtr share = signer_.sign(share_of(field_, table_, round_->number, served_));
      peers_.broadcast(encode(msg::Columns{round_->number, share, exchange_}));
    }
    read_deliveries();
    for (const auto& [from, arrived, request] : early_mail_.take_requests())
      answer(from, arrived, request);
  }

  void read_deliveries() {
    for (const auto& [from, share] : early_mail_.take_deliveries(exchange_)) {
      if (peers_.is_evicted(from)) continue;
      fetcher_.note_answer(from);
      if (tags_ && !wrong_slots(*share).empty()) {
        round_->findings.catch_out({from, share, {}}, true);
      } else {
        fill(from, parse(*share).value());
      }
    }
  }

  // Empty if nobody can be counted on to deliver the bucket.
  std::optional<NodeId> deliverer_of(uint32_t slot) const {
    const NodeId owner = blocks_.owner(slot);
    const bool is_lost = std::ranges::binary_search(adoption_.lost(), owner);
    const NodeId node = is_lost ? adoption_.first_for(slot, adoption_.lost()) : owner;
    const bool will_come =
        peers_.is_member(node) && peers_.is_reachable(node) &&
        (!peers_.is_ahead(node, 0) || std::ranges::binary_search(asked_owners_, node)) &&
        doubted_until_[node] <= round_->number;
    return will_come ? std::optional(node) : std::nullopt;
  }

  // Asks at once for what will not be delivered. Empty once there is nothing more to wait for. A
  // peer that lets the wait run out is not waited for in the next few rounds.
  std::optional<Time> await_deliveries(Time now, Time heard_until) {
    if (!due_ && handover_.is_arriving) ask_owners();
    if (!due_) due_ = now + 4 * settings_.delay + settings_.timeout / (tags_ ? 8 : 1);
    if (!tags_) return heard_until < *due_ ? due_ : std::nullopt;
    if (must_replay()) return std::nullopt;
    RowList undelivered;
    for (const uint32_t slot : unasked(lookup_.missing_slots())) {
      const std::optional<NodeId> node = deliverer_of(slot);
      if (node && heard_until >= *due_) doubt(*node);
      if (!node || heard_until >= *due_) undelivered.push_back(slot);
      if (!node) asked_early_.push_back(slot);
    }
    ask(undelivered);
    return unasked(lookup_.missing_slots()).empty() ? std::nullopt : due_;
  }

  // A node that arrives has missed what they sent, through no fault of theirs.
  void ask_owners() {
    std::map<NodeId, RowList> wanted;
    for (const uint32_t slot : unasked(lookup_.missing_slots()))
      wanted[blocks_.owner(slot)].push_back(slot);
    for (auto& [owner, slots] : wanted) {
      if (!peers_.is_ahead(owner, 0) || std::ranges::binary_search(adoption_.lost(), owner))
        continue;
      fetcher_.ask_owner(owner, std::move(slots), exchange_);
      asked_owners_.push_back(owner);
    }
  }

  void doubt(NodeId node) {
    constexpr Round kRoundsInDoubt = 4;
    doubted_until_[node] = round_->number + kRoundsInDoubt;
  }

  // Asking, and what is left when nobody answers.

  size_t count_peers(bool (TableKeeper::*test)(NodeId) const) const {
    return nodes_where(blocks_.nodes, std::bind_front(test, this)).size();
  }
  bool may_answer(NodeId peer) const { return !peers_.has_left(peer); }
  bool has_gone_on(NodeId peer) const {
    return peers_.is_ahead(peer, tags_ && peers_.is_reachable(peer) ? Table::kRoundsKept : 0);
  }

  // Peers keep only a few rounds, so a node that they have left behind has to go through the
  // blocks, and keep what a full node does. The word of n − K peers, who may all lie, is enough for
  // that only where the node could otherwise do nothing but wait.
  bool must_replay() const {
    constexpr Round kTimeoutsToBelieve = 4;
    const size_t gone = count_peers(&TableKeeper::has_gone_on);
    return (is_replaying_ && peers_.has_majority_passed_round()) ||
           gone > blocks_.nodes - blocks_.data_blocks ||
           (gone > 0 && (!tags_ || timeouts_ > kTimeoutsToBelieve ||
                         count_peers(&TableKeeper::may_answer) < blocks_.data_blocks));
  }

  bool was_touched(uint32_t slot, Round round) const {
    const RowList& buckets = round == journal_.round() ? touched_ : journal_.touched_in(round);
    const auto found = std::ranges::lower_bound(buckets, blocks_.first_row_of(slot));
    return found != buckets.end() && *found / blocks_.data_blocks == slot / blocks_.nodes;
  }

  // A peer that leaves the sender out would have to decode these, and would fall behind. So the
  // node that is first for a stripe under that peer's view passes them on.
  void relay(NodeId sender, const Columns& columns) {
    for (NodeId peer = 0; peer < views_.size(); ++peer) {
      const NodeList& view = views_[peer];
      if (!std::ranges::binary_search(view, sender) || 2 * view.size() > blocks_.nodes ||
          !peers_.is_reachable(peer))
        continue;
      Columns ours;
      std::ranges::copy_if(columns, std::back_inserter(ours), [&](const Column& column) {
        return std::ranges::binary_search(lookup_.slots(), column.slot) &&
               adoption_.first_for(column.slot, view) == self_;
      });
      if (ours.empty()) continue;
      // Like a supplement it is not signed, or cheaters could multiply the node's signatures.
      const Round round = round_->number;
      peers_.send(peer, encode(msg::Columns{round, std::make_shared<const Share>(
                                                       share_of(field_, table_, round, ours))}));
    }
  }

  RowList unasked(const RowList& slots) const { return without(slots, asked_); }

  void ask(const RowList& slots) {
    asked_ = united(asked_, slots);
    RowList stripes;
    for (const uint32_t slot : slots) {
      const auto stripe = static_cast<uint32_t>(slot / blocks_.nodes);
      if (stripes.empty() || stripes.back() != stripe) stripes.push_back(stripe);
    }
    if (!stripes.empty()) fetcher_.ask(stripes, Fetcher::Purpose::kRound, exchange_);
  }

  void note_decoding() {
    for (Budget& budget : budgets_) budget.earn(decoded_.size());
    // What was asked for early may only have overtaken its stand-in.
    std::ranges::sort(decoded_);
    std::ranges::sort(asked_early_);
    const RowList slots = without(decoded_, asked_early_);
    adoption_.blame_for(slots, peers_);
    for (const uint32_t slot : slots) doubt(adoption_.first_for(slot, views_[self_]));
  }

  // Asking only once the shares are in would make the round three delays long, and leave the node
  // behind its peers.
  void ask_early() {
    const NodeList& view = views_[self_];
    if (!tags_ || view.empty() || is_replaying_) return;
    RowList slots = lookup_.missing_slots();
    std::erase_if(slots, [&](uint32_t slot) {
      return !std::ranges::binary_search(view, blocks_.owner(slot)) ||
             doubted_until_[adoption_.first_for(slot, view)] <= round_->number;
    });
    ask(asked_early_ = slots);
  }

  // Whether each missing bucket has a peer that should have it, and has yet to pass it on.
  bool expects_relay() const {
    const NodeList& view = views_[self_];
    const RowList slots = unasked(lookup_.missing_slots());
    return !slots.empty() && std::ranges::all_of(slots, [&](uint32_t slot) {
      const NodeId owner = blocks_.owner(slot);
      const NodeId first = adoption_.first_for(slot, view);
      return std::ranges::binary_search(view, owner) &&
             !std::ranges::binary_search(views_[first], owner) && !peers_.is_ahead(first, 0);
    });
  }

  // Asks for the next few stripes whose lost buckets are ours to keep, and does not wait for them.
  void repair() {
    if (is_repaired_ || is_replaying_ || fetcher_.is_repairing()) return;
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
    if (!is_repaired_) fetcher_.ask(stripes, Fetcher::Purpose::kRepair);
  }

  Step finish() {
    const Round round = round_->number;
    is_replaying_ = !lookup_.is_complete() && must_replay();
    const RowList& slots = lookup_.slots();
    for (size_t i = 0; i < slots.size(); ++i) {
      if (!lookup_.is_known(i) && is_replaying_) {
        const Bytes bucket = table_.replay(round, buckets_[i]);
        lookup_.fill({slots[i], view_of(field_, bucket)});
        ++round_->findings.recomputed_rows;
      }
      if (lookup_.is_known(i) && adoption_.is_ours(slots[i]))
        shard_.adopt(slots[i], round, lookup_.values()[i]);
    }
    if (!lookup_.is_complete()) return Done();
    for (size_t i = 0; i < buckets_.size(); ++i) state_.note_read(buckets_[i], lookup_.values()[i]);
    const size_t stripes = table_.stripes();
    auto outcome = table_.apply(field_, round, lookup_.values());
    if (const auto* more = std::get_if<Table::More>(&outcome)) {
      begin_exchange(more->buckets);
      return Asked();
    }
    if (!decoded_.empty()) note_decoding();
    for (size_t stripe = stripes; stripe < table_.stripes(); ++stripe) add_empty_stripe(stripe);
    auto& [outputs, edits] = std::get<Table::Applied>(outcome);
    state_.apply(std::move(edits), std::exchange(touched_, {}));
    return Done{std::move(outputs)};
  }

  void add_empty_stripe(size_t stripe) {
    state_.add_empty_stripe();
    for (const NodeId shard : adoption_.lost_shards()) {
      const auto slot = static_cast<uint32_t>(stripe * blocks_.nodes + shard);
      if (adoption_.is_ours(slot)) shard_.adopt(slot, journal_.round(), {});
    }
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

  void take_stripe(Round round, uint32_t stripe, ConstView buckets) {
    for (size_t shard = 0; shard < buckets.rows; ++shard) {
      const auto slot = static_cast<uint32_t>(stripe * blocks_.nodes + shard);
      if (round == journal_.round() && lookup_.lacks(slot)) {
        lookup_.fill({slot, buckets.row(shard)});
        decoded_.push_back(slot);
      }
      if (adoption_.is_ours(slot)) shard_.adopt(slot, round, trimmed(buckets.row(shard)));
    }
  }

  NodeId self_;
  const Settings& settings_;
  const Blocks& blocks_;
  Table& table_;
  const Field& field_;
  Signer& signer_;
  Peers& peers_;
  /// It is always as of the open round.
  TableState state_;
  const Journal& journal_ = state_.journal;
  Shard& shard_ = state_.shard;
  const std::optional<Tags>& tags_ = state_.tags;
  TableHandover handover_;
  Adoption adoption_;
  Fetcher fetcher_;
  EarlyMail early_mail_;
  /// Whom each peer last said that it leaves out. This node's own is that of the open round.
  std::vector<NodeList> views_;
  std::vector<Budget> budgets_;
  OpenRound* round_ = nullptr;
  /// The open exchange, and its buckets. `touched_` has those of the earlier ones too.
  ExchangeNumber exchange_ = 0;
  RowList buckets_;
  RowList touched_;
  Lookup lookup_;
  /// Views into the shard, which does not change them until the round is done.
  Columns served_;
  /// How many timeouts the round has waited, as of when it is next `due_`. Empty until it has
  /// asked.
  std::optional<Round> timeouts_;
  std::optional<Time> due_;
  /// The slots that the open round has asked for, those of them that it asked for as it began,
  /// and those that only decoding brought.
  RowList asked_;
  RowList asked_early_;
  RowList decoded_;
  NodeList asked_owners_;
  Packet last_share_;
  /// For each node, the rounds before this one need not wait to see if it stands in for a bucket.
  std::vector<Round> doubted_until_;
  Intake intake_;
  size_t most_absent_ = 0;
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
