#include "nodes/standing/chain/live_chain.h"

#include "nodes/record/state_folder.h"
#include "nodes/system/console.h"
#include "nodes/work/ledger/evm/evm.h"
#include "workload/announced_feed.h"

namespace interpol {
namespace {

using Verdict = LiveChain::Verdict;

Verdict undecided(std::string cause) { return {Verdict::Kind::kUndecided, std::move(cause)}; }
Verdict too_busy() { return undecided("the nodes are still in an earlier round"); }

std::optional<Candidate> candidate_in(const evm::Chain::Block& round) {
  if (round.rule == evm::Rule::kChoose) return std::nullopt;
  return Candidate::of(EvmAnswer("identify", round.content).json, round.content);
}

}  // namespace

LiveChain::LiveChain(const Plan& plan, const Path& folder, QueryQueue& queue)
    : LiveChain(plan, folder, queue,
                EvmAnswer("origin", as_bytes(evm_chain_of(*plan.data)->setup))) {}

LiveChain::LiveChain(const Plan& plan, const Path& folder, QueryQueue& queue,
                     const EvmAnswer& origin)
    : opening(*evm_chain_of(*plan.data)),
      chain_id(origin.json["chain_id"]),
      highest_block(opening.block_numbers.back()),
      own_rounds_(opening.rounds()),
      queue_(queue),
      origin_(Candidate::of(origin.json["block"], origin.block)),
      book_(folder),
      record_(live_rounds_path(folder)) {}

void LiveChain::start(Job& job, Round round) {
  const Lock lock(mutex_);
  window_ = &dynamic_cast<evm::ChainTable&>(*job.table).window.value();
  if (round > book_.rounds() || (round < book_.rounds() && book_.announcement(round).empty()))
    refuse(
        "the front's table is ready for round {}, but its book for round {}; they are not of one "
        "moment",
        round, book_.rounds());
  settled_ = round;
  moment_ = window_->latest;
  for (Round past = round - std::min(round, AnnouncedFeed::kRoundsKept); past < round; ++past)
    job.feed->add(past, book_.announcement(past));
  // The front may have ended between a round and the move of the head that the round implies.
  if (round > book_.choice().round && round <= own_rounds_) move_head({moment_->tip});
  for (; round < book_.rounds(); ++round) {
    const evm::Chain::Block again = evm::Chain::Block::from_announcement(book_.announcement(round));
    hand_out(round, owned(book_.announcement(round)), {again.rule, candidate_in(again)});
  }
  changed_.notify_all();
}

// The referee takes the table's last state for the head's, and the watched balances from the last
// round.
void LiveChain::close() {
  const Lock lock(mutex_);
  if (std::exchange(is_closed_, true)) return;
  changed_.notify_all();
  const evm::Hash head = book_.choice().head;
  if (!moment_ || book_.rounds() <= own_rounds_ || moment_->find(head) == nullptr) return;
  if (head == moment_->tip && settled_ == book_.rounds() && opening.sizes.watched == 0) return;
  evm::Chain::Block last = evm::Chain::Block::choice_of(head);
  last.shows_balances = true;
  try_to_announce(last);
}

void LiveChain::try_to_announce(const evm::Chain::Block& round) try {
  announce(round, std::nullopt);
} catch (const EnvironmentError& error) {
  tell(fmt::format("note: {}", error.what()));
}

// Handing out a round.

std::shared_ptr<LiveChain::Pending> LiveChain::announce(const evm::Chain::Block& round,
                                                        std::optional<Candidate> block) {
  Bytes announcement = round.announcement();
  book_.add_round(announcement, round.hash, block ? ByteSpan(round.content) : ByteSpan());
  return hand_out(book_.rounds() - 1, std::move(announcement), {round.rule, std::move(block)});
}

std::shared_ptr<LiveChain::Pending> LiveChain::hand_out(Round round, Bytes announcement,
                                                        Pending pending) {
  try {
    if (round >= opening.block_count && round < RecordBudget::kMostRounds)
      record_.add(round - opening.block_count, announcement);
  } catch (const EnvironmentError& error) {
    // The book has the round, so it must go out. The record takes no round after a gap.
    tell(fmt::format("note: the result will end before round {}: {}", round, error.what()));
  }
  auto shared = std::make_shared<Pending>(std::move(pending));
  queue_.submit({.inputs = {},
                 .answer = [this, shared](ConstView /*w*/) { settle(*shared); },
                 .is_own = round < own_rounds_,
                 .announcement = std::move(announcement)});
  return shared;
}

// On the front's thread, as a round has ended.
void LiveChain::settle(Pending& pending) {
  const Lock lock(mutex_);
  moment_ = window_->latest;
  settled_ = moment_->round;
  if (settled_ == book_.rounds()) book_.follow(*moment_);
  pending.verdict = pending.block ? verdict_on(*pending.block) : undecided(moment_->decision);
  if (pending.rule != evm::Rule::kChoose)
    chronicle_.note_block(pending.block, *moment_, to_milliseconds(Clock::now() - pending.began));
  if (moment_->round <= own_rounds_) move_head({moment_->tip});
  changed_.notify_all();
}

Verdict LiveChain::verdict_on(const Candidate& block) {
  const BlockVerdict verdict = verdict_of(moment_->decision);
  if (accepts(verdict)) return {Verdict::Kind::kValid};
  const std::string cause =
      fmt::format("{}: {}", moment_->decision, Json::parse(moment_->report).value("detail", ""));
  const evm::Kept* parent = moment_->find(block.parent);
  if (!rejects(verdict) || parent == nullptr) return undecided(cause);
  return remember_invalid(
      block.hash, {Verdict::Kind::kInvalid, cause, parent->is_mined ? evm::Hash() : parent->hash});
}

bool LiveChain::await_turn(Lock& lock, Clock::time_point deadline) {
  const auto is_free = [&] { return settled_ == book_.rounds() && book_.rounds() >= own_rounds_; };
  return changed_.wait_until(lock, deadline, [&] { return is_closed_ || is_free(); }) &&
         !is_closed_;
}

Verdict LiveChain::await(Lock& lock, const Pending& pending, Clock::time_point deadline) {
  changed_.wait_until(lock, deadline, [&] { return is_closed_ || pending.verdict; });
  return pending.verdict.value_or(undecided("the nodes are still in its round"));
}

bool LiveChain::has_own_rounds_left() const {
  const Lock lock(mutex_);
  return settled_ < own_rounds_;
}

bool LiveChain::decide_own_round() {
  Lock lock(mutex_);
  changed_.wait(lock, [&] { return is_closed_ || settled_ == book_.rounds(); });
  if (is_closed_ || book_.rounds() >= own_rounds_) return false;
  const evm::Chain::Block round = opening.block(book_.rounds());
  announce(round, candidate_in(round));
  return true;
}

void LiveChain::stir() {
  Lock lock(mutex_);
  if (await_turn(lock, {})) try_to_announce(evm::Chain::Block::choice_of(moment_->tip));
}

// Blocks and fork choices from outside.

const Verdict* LiveChain::find_invalid(const evm::Hash& block) const {
  const auto found = std::ranges::find(invalid_, block, &decltype(invalid_)::value_type::first);
  return found != invalid_.end() ? &found->second : nullptr;
}

Verdict LiveChain::remember_invalid(const evm::Hash& block, Verdict verdict) {
  constexpr size_t kMostRemembered = 1024;
  if (invalid_.size() == kMostRemembered) invalid_.pop_front();
  return invalid_.emplace_back(block, std::move(verdict)).second;
}

Verdict LiveChain::judge(Candidate block, Clock::time_point deadline) {
  const evm::Chain::Block round{block.hash, std::move(block.hints), std::move(block.content),
                                evm::Rule::kIfNext};
  if (round.announcement().size() > evm::Chain::kLongestAnnouncement)
    return undecided(
        fmt::format("with its hints it has over {} MiB", evm::Chain::kLongestAnnouncement >> 20));
  Lock lock(mutex_);
  if (!await_turn(lock, deadline)) return too_busy();
  if (moment_->find(block.hash) != nullptr) return {Verdict::Kind::kValid};
  if (const Verdict* known = find_invalid(block.hash)) return *known;
  if (const Verdict* known = find_invalid(block.parent))
    return remember_invalid(block.hash, {known->kind, "invalid parent", known->last_valid});
  if (!moment_->can_branch_from(block.parent))
    return undecided("its parent is no recent valid block");
  return await(lock, *announce(round, std::move(block)), deadline);
}

// A block that is too old to be kept has to be believed.
bool LiveChain::fits(const evm::Hash& block, const evm::Hash& head) const {
  if (block == evm::Hash()) return true;
  return moment_->find(block) != nullptr ? moment_->leads_to(block, head)
                                         : !has_all_blocks(*moment_);
}

Verdict LiveChain::choose(const ForkChoice& wanted, Clock::time_point deadline) {
  Lock lock(mutex_);
  if (!await_turn(lock, deadline)) return too_busy();
  if (const Verdict* known = find_invalid(wanted.head)) return *known;
  if (!moment_->can_branch_from(wanted.head)) return undecided("it is no recent valid block");
  if (!fits(wanted.safe, wanted.head) || !fits(wanted.finalized, wanted.head))
    refuse("the safe and the finalized block must be the head or its ancestors");
  if (!moment_->leads_to(wanted.head, moment_->tip)) {
    Verdict moved =
        await(lock, *announce(evm::Chain::Block::choice_of(wanted.head), std::nullopt), deadline);
    if (!moment_->leads_to(wanted.head, moment_->tip)) return moved;
  }
  move_head(wanted);
  return {Verdict::Kind::kValid};
}

// A safe or finalized block that is not named stays as it was, for as long as it leads to the head.
void LiveChain::move_head(ForkChoice choice) {
  const evm::Kept* head = moment_->find(choice.head);
  if (head == nullptr) return;
  const ForkChoice& old = book_.choice();
  for (const auto block : {&ForkChoice::safe, &ForkChoice::finalized}) {
    if (choice.*block == evm::Hash() && fits(old.*block, choice.head)) choice.*block = old.*block;
  }
  choice.head_number = head->number;
  choice.round = moment_->round;
  chronicle_.note_head(old.head, *head, *moment_);
  book_.choose(choice);
}

// What can be seen of the chain.

LiveChain::Sight LiveChain::sight(Clock::time_point deadline) const {
  Lock lock(mutex_);
  changed_.wait_until(lock, deadline, [&] { return is_closed_ || moment_; });
  if (!moment_) fail("the nodes have not finished a round yet");
  return {book_.choice(), moment_};
}

Bytes LiveChain::body(const evm::Hash& block) const {
  const Lock lock(mutex_);
  return origin_ && origin_->hash == block ? origin_->content : owned(book_.body(block));
}

void LiveChain::note_trouble(const std::string& trouble) {
  const Lock lock(mutex_);
  chronicle_.note_trouble(trouble);
}

Json LiveChain::view() const {
  const Lock lock(mutex_);
  return chronicle_.view(book_.choice(), moment_.get());
}

}  // namespace interpol
