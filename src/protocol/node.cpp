#include "protocol/node.h"

#include "protocol/algorithm2.h"

namespace interpol {

void Node::prepare() { algorithm2::initialise(context_, context_.job.rows(0)); }

Work Node::work() const {
  return {context_.field.multiplications(),
          context_.signatures,
          context_.verifications,
          context_.holdings.block_bytes(),
          context_.keys ? context_.keys->size_bytes() : 0,
          context_.job.archive_bytes()};
}

void Node::handle_packet(Time now, NodeId from, Packet packet) {
  const bool moved_on = context_.peers.receive(now, from, std::move(packet));
  // A slow peer that is still getting somewhere may yet bring evidence.
  if (moved_on && phase_ == Phase::kParting && deadline_)
    deadline_ = now + 2 * context_.settings.timeout;
}

void Node::handle_timeout(Time now) {
  if (deadline_ && now >= *deadline_) expired_ = true;
}

void Node::enter(Phase phase) {
  phase_ = phase;
  deadline_.reset();
  expired_ = false;
}

bool Node::advance(Time now) {
  switch (phase_) {
    case Phase::kOpening:
      open_next();
      return true;
    case Phase::kCollecting:
      return collect(now);
    case Phase::kDraining:
      return drain(now);
    case Phase::kParting:
      return part(now);
    case Phase::kFillingIn:
      fill_in();
      return true;
    case Phase::kDone:
      break;
  }
  return false;
}

void Node::start_round(Round number, NodeList absent) {
  collector_.reset();
  round_ = algorithm2::begin_round(context_, number);
  round_.absent = std::move(absent);
  algorithm2::serve(context_, round_);
  if (is_split() && phase_ != Phase::kFillingIn) supplier_.cover(round_);
  collector_ = is_split() ? make_split_collector(context_, round_)
                          : make_redundant_collector(context_, round_);
}

void Node::finish_round() {
  std::optional<Matrix> w = collector_->close();
  reject_caught();
  Outputs outputs = w ? algorithm2::decode(context_, round_, *w) : Outputs();
  context_.actions.emplace_back(
      RoundFinished{round_.number, round_.verdicts, round_.recomputed_rows, std::move(outputs)});
  // Without this round's w, a Δ that grows has no next state.
  if (!w && context_.job.grows()) current_ = context_.job.rounds() - 1;
  late_shares_.remember(round_, std::move(w), shares_heard_ + 1 < context_.settings.nodes());
}

void Node::open_next() {
  Peers& peers = context_.peers;
  if (current_ == context_.job.rounds()) {
    if (!context_.keys) return enter(Phase::kFillingIn);
    peers.open_closing();
    peers.broadcast(encode({MessageType::kFinished, current_, court_.proven()}));
    return enter(Phase::kDraining);
  }
  if (is_talkative()) peers.open_round(current_);
  start_round(current_, context_.settings.blocks.placement == Placement::kSplit ? peers.absent()
                                                                                : NodeList());
  context_.actions.emplace_back(RoundStarted{current_, round_.served_rows()});
  if (is_talkative()) supplier_.broadcast(round_, {MessageType::kShare, current_, court_.proven()});
  shares_heard_ = 0;
  enter(Phase::kCollecting);
}

bool Node::is_round_complete() const {
  const Peers& peers = context_.peers;
  if (peers.anyone_owes(Debt::kEvidence)) return false;
  return collector_->has_enough() || !peers.anyone_owes(Debt::kShare);
}

bool Node::collect(Time now) {
  // The clock starts only now, so that our own computing does not eat into the peers' time.
  if (!deadline_) {
    deadline_ = now + context_.settings.timeout;
    context_.peers.note_deadline(*deadline_);
  }
  while (read_one_packet()) {
    if (collector_->has_enough() && is_round_complete()) break;
  }
  if (!is_round_complete() && !expired_) return false;
  close_round();
  return true;
}

void Node::close_round() {
  context_.peers.close_round(!is_round_complete());
  // With no help this round it would all be our own work, and that can wait until we have caught
  // up.
  const bool may_skip = shares_heard_ == 0 && !collector_->has_enough() && !context_.job.grows() &&
                        context_.settings.protocol.recomputes;
  if (const std::optional<Round> ahead =
          may_skip ? context_.peers.next_round_heard() : std::nullopt) {
    reject_caught();
    skipped_.emplace_back(current_, *ahead);
    context_.actions.emplace_back(RoundsSkipped{current_, *ahead - current_});
    current_ = *ahead;
  } else {
    finish_round();
    ++current_;
  }
  enter(Phase::kOpening);
}

bool Node::drain(Time now) {
  if (!deadline_) deadline_ = now + context_.settings.timeout;
  while (read_one_packet()) {
  }
  if (context_.peers.anyone_owes(Debt::kFinished) && !expired_) return false;
  court_.hand_over_proofs();
  context_.peers.broadcast(encode({MessageType::kFarewell, current_}));
  enter(Phase::kParting);
  return true;
}

bool Node::part(Time now) {
  if (!deadline_) deadline_ = now + 2 * context_.settings.timeout;
  while (read_one_packet()) {
  }
  if (context_.peers.anyone_owes(Debt::kFarewell) && !expired_) return false;
  enter(Phase::kFillingIn);
  return true;
}

void Node::fill_in() {
  if (skipped_.empty()) return enter(Phase::kDone);
  start_round(skipped_.front().first++, {});
  finish_round();
  if (skipped_.front().first == skipped_.front().second) skipped_.pop_front();
}

}  // namespace interpol
