#include "protocol/table/enquirer.h"
#include "protocol/table/fetcher.h"
#include "protocol/table/rebuilder.h"
#include "protocol/table/server.h"
#include "protocol/table/stall.h"
#include "protocol/table/table_handover.h"
#include "protocol/table/table_keeper.h"

namespace interpol {
namespace {

// Keeps a table under keys. Owners send the buckets that an exchange wants, and the node checks
// each against its tag. This class connects the parts that docs/ledger/design.md describes.
class CodedKeeper final : public TableKeeper {
 public:
  using TableKeeper::TableKeeper;

  void prepare() override { state_.read_opening(); }

  void measure(Work& work) const override {
    context_.table.measure(work);
    work.block_bytes += state_.shard.size_bytes();
    work.intake = intake_;
    work.intake.join_bytes = handover_.join_bytes;
    work.operations.columns = state_.columns_handled;
    work.key_bytes = state_.tags.size_bytes(state_.shard.stripes()) +
                     (state_.digest ? state_.digest->size_bytes() : 0);
  }

  void note_view(NodeId peer, const NodeList& absent) override {
    if (stand_ins_.note_view(peer, absent)) fetcher_.note_view(peer);
  }

  void begin(OpenRound& round) override {
    invariant(round.number == state_.journal.round(), "a table's rounds finish in order");
    handover_.begin_round();
    state_.recent.begin_round(round.number);
    decoder_.begin_round();
    server_.budget.begin_round();
    if (stand_ins_.begin_round(round.number)) {
      state_.shard.release_if([&](uint32_t slot) { return !stand_ins_.keeps(slot); });
      server_.budget.allow_rebuilding();
      rebuilder_.restart();
    }
    open(round);
    round.served_rows = served_.size();
    is_collecting_ = true;
    rebuilder_.go_on(round.number);
    pass_on_decoded();
  }

  void broadcast(msg::Share heading) override {
    heading.share = server_.share_for(round_->number, served_);
    heading.absent = stand_ins_.view();
    last_share_ = encode(heading);
    context_.peers.broadcast(last_share_);
  }

  void add(Claim claim) override {
    const NodeId sender = claim.sender;
    const std::optional<bool> passed = read(*claim.share);
    if (passed == false) return round_->findings.catch_out(claim, true);
    if (passed) round_->findings.verdicts[sender] = kPassed;
    const auto is_withheld = [&](uint32_t slot) {
      return context_.blocks.owner(slot) == sender && lookup_.lacks(slot);
    };
    if (lookup_.exchange() == 0 && std::ranges::any_of(lookup_.slots(), is_withheld))
      context_.peers.suspect(sender, Lapse::kWithheldRows);
  }

  WaitPolicy wait_policy() const override {
    return {true, Lead::kSomeMember, Table::kMostLead, Table::kRoundsKept};
  }
  bool has_enough() const override { return lookup_.is_complete(); }
  bool work_ahead() override { return false; }

  Step step(Time now, Time /*heard_until*/) override {
    if (std::exchange(is_collecting_, false)) {
      waiting_since_ = now;
      // The node now suspects those whose shares are missing, so none of them becomes a stand-in.
      if (!has_enough()) return Asked();
    }
    const std::optional<Time> due = fetcher_.follow_up();
    pass_on_decoded();
    if (due && !has_enough()) return Awaiting{*due};
    if (!has_enough() || !stall_.has_quorum()) return stall_.step();
    context_.waiter.end_exchange(now - waiting_since_, lookup_.slots().size());
    server_.budget.earn(0, fetcher_.missed());
    return end_exchange();
  }

  Awaited awaited() const override {
    NodeList owners = fetcher_.awaited_owners();
    return owners.empty() ? Awaited{Awaited::Cause::kTooFewPeers, stall_.lacking()}
                          : Awaited{Awaited::Cause::kBuckets, std::move(owners)};
  }

  void answer(NodeId from, Time arrived, const msg::Fetch& request) override {
    if (context_.table.has_forgotten(request.round)) return;
    is_early(request.round, request.exchange) ? early_mail_.hold({from, arrived, request})
                                              : server_.answer(from, arrived, request);
  }

  bool take(NodeId from, const msg::Columns& message) override {
    const bool is_held = is_early(message.round, message.exchange);
    if (is_held ? !early_mail_.hold(from, message) : !requests_.note_answer(from))
      context_.peers.charge(from, 1);
    if (is_held) return true;
    const uint64_t before = intake_.state_bytes + intake_.code_bytes;
    if (read(*message.share) == false) return false;
    if (message.exchange > 0) return true;
    handover_.count_catching_up(intake_.state_bytes + intake_.code_bytes - before);
    for (const uint32_t slot : message.share->covered) {
      if (context_.blocks.owner(slot) == from && message.round == state_.journal.round())
        fetcher_.note_own_column(from, slot);
    }
    return true;
  }

  void attend_to_enquiries() override { enquirer_.go_on(); }

  Handover* handover() override { return state_.digest ? &handover_ : nullptr; }

  // The last share tells an arriving node where this one is, since there may be no other until it
  // has caught up.
  void welcome(NodeId seat, bool is_news) override {
    if (!is_news && last_share_) context_.peers.send(seat, last_share_);
    if (!is_news) return decoder_.ask_again(seat);
    handover_.welcome(seat);
    server_.budget.welcome(seat);
    stand_ins_.welcome(seat);
  }

  std::optional<bool> passes_late(const Claim& claim) override { return read(*claim.share); }

  // The node has no other way to tell, so a weak key must not cost an accuser its place.
  std::optional<bool> is_wrong(NodeId /*signer*/, const Share& share) override {
    if (!context_.parse(share) || !wrong_slots(share).empty()) return true;
    return context_.settings.has_strong_keys(context_.field) ? std::optional(false) : std::nullopt;
  }

  std::shared_ptr<const Discrepancy> locate_error(NodeId /*signer*/, const Share& share) override {
    if (context_.table.has_forgotten(share.round)) return nullptr;
    RowList slots = wrong_slots(share);
    const size_t count = slots.size();
    slots.resize(std::min(count, Discrepancy::kMostRowsNamed));
    return count == 0 ? nullptr
                      : std::make_shared<const Discrepancy>(Discrepancy{slots, count, "", ""});
  }

 private:
  void begin_exchange() override {
    const Round round = round_->number;
    const ExchangeNumber exchange = lookup_.exchange();
    waiting_since_ = context_.waiter.now();
    stall_.begin_exchange();
    requests_.begin_exchange();
    server_.budget.earn(lookup_.slots().size(), 0);
    state_.columns_handled += lookup_.slots().size();
    served_.clear();
    RowList promised;
    for (const uint32_t slot : lookup_.slots()) {
      if (state_.shard.has(slot)) {
        served_.push_back(slot);
        accept({round, slot, state_.shard.column(slot, round)});
      } else if (stand_ins_.sends(context_.self, slot)) {
        promised.push_back(slot);
      }
    }
    server_.promise(std::move(promised));
    if (exchange > 0 && !served_.empty())
      context_.peers.broadcast(
          encode(msg::Columns{round, server_.share_for(round, served_), exchange}));
    for (const auto& [from, share] : early_mail_.take_deliveries(exchange)) {
      if (!context_.peers.is_evicted(from) && read(*share) == false)
        round_->findings.catch_out({from, share, {}}, true);
    }
    fetcher_.begin_exchange(round);
    for (const auto& [from, arrived, request] : early_mail_.take_requests())
      answer(from, arrived, request);
  }

  // Checks each column that is wanted, and compares each that is at hand. Returns false at the
  // first wrong one, and nothing if there was none to judge.
  std::optional<bool> read(const Share& share) {
    const Round round = share.round;
    const Columns columns = context_.parse(share).value();
    count_intake(columns);
    std::optional<bool> passed;
    for (const Column& column : columns) {
      const Bytes* known = state_.recent.find(round, column.slot);
      const bool is_lacking = round == state_.journal.round() && lookup_.lacks(column.slot);
      const bool is_part = decoder_.wants(round, column.slot);
      if (known == nullptr && !is_lacking && !is_part) continue;
      Bytes content = trimmed(column.values);
      passed = known != nullptr ? content == *known : state_.tags.passes(column, round);
      if (passed == false) break;
      if (known == nullptr && !is_lacking) ++state_.columns_handled;
      if (is_lacking || decoder_.is_decoding(round, column.slot))
        accept({round, column.slot, std::move(content)});
      if (decoder_.wants(round, column.slot)) decoder_.take(round, column);
    }
    pass_on_decoded();
    return passed;
  }

  // Gives a checked bucket to every part that wants it, whichever way it came.
  void accept(FoundBucket bucket) {
    const auto& [round, slot, content] = bucket;
    decoder_.cancel(round, slot);
    handover_.note_bucket(bucket);
    enquirer_.note_bucket(bucket);
    if (!state_.shard.has(slot) && stand_ins_.keeps(slot)) state_.shard.adopt(slot, round, content);
    if (round != state_.journal.round() || !lookup_.lacks(slot)) return;
    state_.recent.add(round, slot, content);
    lookup_.fill(slot, std::move(bucket.content));
  }

  void pass_on_decoded() {
    for (FoundBucket& bucket : decoder_.take_decoded()) accept(std::move(bucket));
    server_.release();
    handover_.release();
  }

  void apply(Edits edits) override {
    const size_t stripes = state_.shard.stripes();
    state_.apply(std::move(edits));
    for (size_t stripe = stripes; stripe < state_.shard.stripes(); ++stripe) {
      for (const NodeId owner : stand_ins_.lost_owners()) {
        const uint32_t slot = context_.slot_of(stripe, owner);
        if (stand_ins_.keeps(slot)) state_.shard.adopt(slot, round_->number, {});
      }
    }
  }

  RowList wrong_slots(const Share& share) const {
    RowList slots;
    const Columns columns = context_.parse(share).value();
    for (const Column& column : columns) {
      if (!state_.tags.passes(column, share.round)) slots.push_back(column.slot);
    }
    return slots;
  }

  TableState state_{context_};
  StandIns stand_ins_{context_};
  Requests requests_{context_};
  Decoder decoder_{context_, state_, requests_};
  Fetcher fetcher_{context_, lookup_, stand_ins_, requests_, decoder_};
  Rebuilder rebuilder_{context_, state_.shard, stand_ins_, decoder_};
  Enquirer enquirer_{context_, state_, decoder_};
  Stall stall_{context_, lookup_, requests_, decoder_};
  Server server_{context_, state_, lookup_};
  TableHandover handover_{context_, state_, decoder_, server_.budget,
                          [this] { pass_on_decoded(); }};
  /// The slots of the open exchange that the node's shard has.
  RowList served_;
  Packet last_share_;
  /// Until its first `step`, a round waits for shares as a matrix's does.
  bool is_collecting_ = false;
  Time waiting_since_{};
};

}  // namespace

std::unique_ptr<Keeper> make_coded_keeper(const TableContext& context) {
  return std::make_unique<CodedKeeper>(context);
}

}  // namespace interpol
