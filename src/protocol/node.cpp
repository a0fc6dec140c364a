#include "protocol/node.h"

namespace interpol {

Node::Node(const NodeSetup& setup)
    : context_(setup),
      keeper_(setup.job.table() != nullptr ? make_table_keeper(context_, setup.random)
                                           : make_matrix_keeper(context_)),
      proofs_(context_, *keeper_),
      allowance_(setup.settings) {}

void Node::prepare() {
  context_.job.prepare();
  keeper_->prepare();
}

Work Node::work() const {
  Work work{.multiplications = context_.field.multiplications(),
            .signatures = context_.signatures,
            .verifications = context_.verifications,
            .archive_bytes = context_.job.archive_bytes(),
            .operations = context_.job.operations()};
  work.operations.scalings = context_.field.scalings();
  keeper_->measure(work);
  return work;
}

void Node::handle_packet(Time now, NodeId from, Packet packet) {
  // Not in its turn, since it is what makes a round.
  if (context_.settings.is_front(from)) {
    if (const auto request = obey_front(*packet, context_.settings.nodes(), context_.job))
      keeper_->note_view(from, request->absent);
  }
  context_.peers.receive(now, from, std::move(packet));
}

void Node::handle_link(NodeId peer, bool up) {
  context_.peers.set_link(peer, up);
  if (up) proofs_.handle_new_link(peer);
}

void Node::handle_timeout(Time now) {
  if (deadline_ && now >= *deadline_) heard_until_ = now;
}

bool Node::must_wait_until(Time deadline) {
  deadline_ = deadline;
  return heard_until_ < deadline;
}

void Node::enter(Phase phase) {
  phase_ = phase;
  deadline_.reset();
}

bool Node::advance(Time now) {
  switch (phase_) {
    case Phase::kOpening:
      return open_next(now);
    case Phase::kServing:
      serve();
      return true;
    case Phase::kSending:
      send_share(now);
      return true;
    case Phase::kCollecting:
      return collect(now);
    case Phase::kFetching:
      return fetch(now);
    case Phase::kDraining:
      return drain(now);
    case Phase::kParting:
      return part(now);
    case Phase::kFillingIn:
      if (!fill_in()) enter(Phase::kDone);
      return true;
    case Phase::kDone:
      break;
  }
  return false;
}

bool Node::open_next(Time now) {
  Peers& peers = context_.peers;
  Job& job = context_.job;
  job.forget_old_rounds();
  current_ = has_stopped_ ? job.rounds() : job.first_held_from(current_);
  if (current_ == job.rounds() && job.is_open_ended()) return await_inputs(now);
  if (current_ == job.rounds()) {
    begin_closing(now);
    return true;
  }
  if (idle_since_) allowance_.rest(now - *std::exchange(idle_since_, std::nullopt));
  if (is_talkative()) peers.open_round(current_);
  has_opened_ = true;
  if (skip_lost_rounds()) return true;
  allowance_.begin_round(now);
  if (!peers.has_followers()) {
    serve();
    return true;
  }
  // The request goes out before the node begins on its own rows.
  peers.tell_followers(encode(
      {.type = MessageType::kAsk,
       .round = current_,
       .nodes = is_front() ? proofs_.proven() : NodeList(),
       .absent = peers.absent(),
       .lag = allowance_.lag(),
       .inputs = is_front() && job.inputs_digest(current_) ? job.inputs(current_) : Bytes()}));
  enter(Phase::kServing);
  return true;
}

bool Node::await_inputs(Time now) {
  if (!idle_since_) idle_since_ = now;
  return has_opened_ && (read_one_packet() || fill_in());
}

void Node::serve() {
  // Those who have gone on have covered this node's rows, so it catches up by only checking. But
  // only a share can tell them of a new view, and until then they do not cover for it.
  const Peers& peers = context_.peers;
  const bool is_catching_up =
      is_split() && context_.checks() && peers.is_behind() && peers.absent() == round_.absent;
  start_round(current_, !is_catching_up && !is_front());
  context_.actions.emplace_back(RoundStarted{current_, round_.served_rows()});
  enter(Phase::kSending);
}

// A step of its own, so that the engine's clock tells how long the computing took.
void Node::send_share(Time now) {
  // Making z counts as one row.
  allowance_.end_serving(
      now, static_cast<double>(round_.favour_rows) / static_cast<double>(round_.served_rows() + 1));
  if (round_.is_served && is_talkative()) {
    keeper_->broadcast(round_, {.type = MessageType::kShare,
                                .round = current_,
                                .nodes = proofs_.proven(),
                                .lag = allowance_.lag()});
  }
  enter(Phase::kCollecting);
}

// With no help they would be all our own work, and that can wait until we have caught up.
bool Node::skip_lost_rounds() {
  constexpr size_t kMostSkips = 4096;
  if (!context_.peers.is_behind() || context_.job.grows() || is_front() ||
      !context_.settings.protocol.computes_what_is_missing())
    return false;
  const Round next = context_.peers.first_round_to_join();
  if (next == current_) return false;
  skipped_.emplace_back(current_, next);
  // Only an open-ended job can have this many, and it has forgotten the oldest.
  if (context_.job.is_open_ended() && skipped_.size() > kMostSkips) skipped_.pop_front();
  context_.actions.emplace_back(RoundsSkipped{current_, next - current_});
  current_ = next;
  return true;
}

void Node::start_round(Round number, bool serves) {
  collector_.reset();
  shares_heard_ = 0;
  last_sender_.reset();
  awaited_.clear();
  const NodeList last_view = std::move(round_.absent);
  round_ = keeper_->begin_round(number);
  round_.is_served = serves;
  if (serves) keeper_->serve(round_);
  if (number == current_) {
    if (is_split()) round_.absent = context_.peers.absent();
    is_view_new_ = round_.absent != last_view;
    if (serves) keeper_->cover(round_);
  }
  collector_ = keeper_->make_collector(round_);
}

bool Node::collect(Time now) {
  // The clock starts only now, so that our own computing does not eat into the peers' time.
  if (!allowance_.is_waiting()) allowance_.begin_waiting(now);
  while (read_one_packet() && !collector_->has_enough()) {
  }
  if (context_.peers.has_majority_reached_round()) allowance_.note_majority(now);
  if (context_.settings.patience == Patience::kNone && collector_->compute_ahead()) return true;
  if (const std::optional<Time> until = wait_for_round(); until && must_wait_until(*until))
    return false;
  close_round(now);
  return true;
}

std::optional<Time> Node::wait_for_round() const {
  const Peers& peers = context_.peers;
  if (!is_talkative() || collector_->has_enough()) return std::nullopt;
  if (peers.anyone_owes(Debt::kShare) || peers.anyone_owes(Debt::kEvidence))
    return allowance_.deadline(is_split() ? peers.lead() : Lead::kNobody);
  if (!peers.has_majority_reached_round()) return allowance_.earliest_lone_end();
  return std::nullopt;
}

void Node::close_round(Time now) {
  Peers& peers = context_.peers;
  round_.is_served || is_front() ? allowance_.end_round(now, peers.count_audible())
                                 : allowance_.drift();
  const bool needed_all = !collector_->has_enough() || round_.recomputed_rows > 0;
  if (needed_all) awaited_ = peers.debtors();
  if (awaited_.empty() && last_sender_) awaited_ = {*last_sender_};
  if (collector_->ask_around()) {
    peers.close_round(needed_all, round_.withholders);
    times_asked_ = 1;
    asked_at_ = now;
    return enter(Phase::kFetching);
  }
  finish_round();
  // Peers cover for a view only once they have heard of it.
  peers.close_round(needed_all, is_view_new_ ? NodeList() : round_.withholders);
  ++current_;
  enter(Phase::kOpening);
}

// Giving up here may be the end of the node, so it is far more patient than it is for a share.
bool Node::fetch(Time now) {
  constexpr size_t kMostTimesAsked = 4;
  constexpr Time kLeastWait = std::chrono::seconds(1);
  while (!collector_->has_enough() && read_one_packet()) {
  }
  if (!collector_->has_enough() && collector_->awaits_answers()) {
    if (must_wait_until(asked_at_ + std::max(kLeastWait, context_.settings.timeout))) return false;
    asked_at_ = now;
    if (++times_asked_ <= kMostTimesAsked && !context_.peers.has_anyone_finished_round() &&
        collector_->ask_around())
      return true;
  }
  finish_round();
  ++current_;
  enter(Phase::kOpening);
  return true;
}

void Node::finish_round() {
  const bool any_to_come = shares_heard_ + (is_front() ? 0 : 1) < context_.settings.blocks.nodes;
  std::optional<Outputs> outputs = keeper_->finish(round_, *collector_, any_to_come);
  reject_caught();
  // Without this round's w, a Δ that grows has no next state.
  has_stopped_ = !outputs && context_.job.grows();
  context_.actions.emplace_back(
      RoundFinished{round_.number, round_.verdicts, round_.recomputed_rows,
                    std::move(outputs).value_or(Outputs()), std::move(awaited_)});
}

}  // namespace interpol
