#include "protocol/node.h"

#include "protocol/table/table_keeper.h"
#include "support/overloaded.h"
#include "support/sorted.h"

namespace interpol {
namespace {

const Storage::Key kEvictionsKey = Storage::key(Storage::Shelf::kEvictions);

}  // namespace

Node::Node(const NodeSetup& setup)
    : setup_(setup),
      settings_(setup.settings),
      feed_(*setup.job.feed),
      field_(setup.field),
      signer_(setup.make_signer()),
      peers_(setup.self, settings_, feed_, limits_of(setup.job, settings_, field_.element_bytes()),
             actions_),
      waiter_(setup, peers_),
      generations_(settings_.nodes()),
      feeder_(setup, peers_, actions_),
      proofs_(setup.job, signer_, peers_),
      phase_(setup.arrival != nullptr ? Phase::kArriving : Phase::kOpening) {
  if (setup_.storage == nullptr) setup_.storage = &own_storage_;
  const auto make_table_keeper = settings_.checks() ? make_coded_keeper : make_voting_keeper;
  if (setup.job.table)
    keepers_.push_back(make_table_keeper({setup_, field_, signer_, peers_, waiter_}));
  for (const auto& delta : setup.job.matrices)
    keepers_.push_back(make_matrix_keeper(setup, *delta, field_, signer_, peers_, peer_views_));
  handover_ = keepers_.front()->handover();
}

void Node::prepare() {
  if (phase_ == Phase::kArriving && handover_ != nullptr) return;
  for (const auto& keeper : keepers_) keeper->prepare();
}

Work Node::work() const {
  Work work{field_.multiplications(), signer_.signatures, signer_.verifications};
  for (const auto& keeper : keepers_) keeper->measure(work);
  work.operations.scalings = field_.scalings();
  return work;
}

void Node::handle_packet(Time now, NodeId from, Packet packet) {
  const MessageHeader header = peek(*packet);
  const bool is_past = feed_.is_announced() && header.round < feed_.rounds();
  if (const msg::Ask* request = follow_feeder(setup_, from, *packet)) {
    // A round that is announced again has no other news.
    if (is_past) return;
    note_view(from, request->absent);
  }
  if (header.type == MessageType::kSubscribe && feeder_.repeat(from, header.round)) return;
  waiter_.arrivals.note_packet(from, header, current_);
  // The state cannot wait its turn in an inbox, since no round can open without it.
  if (header.type == MessageType::kState) {
    const auto answer = decode_as<msg::State>(*packet, settings_.nodes());
    if (!answer || handover_ == nullptr) return peers_.charge(from, 1);
    peers_.note_round(from, header.round);
    return handover_->take(from, *answer);
  }
  peers_.receive(now, from, std::move(packet));
}

// The keepers of all matrices share one record of the views.
void Node::note_view(NodeId peer, const NodeList& absent) {
  keepers_.front()->note_view(peer, absent);
}

void Node::handle_link(NodeId peer, bool up) {
  peers_.set_link(peer, up);
  waiter_.arrivals.note_link(peer, up);
  if (!up) return;
  proofs_.handle_new_link(peer);
  // A peer that comes so late would otherwise wait for shares, and then cover everybody's rows.
  if (phase_ == Phase::kDraining || phase_ == Phase::kParting)
    peers_.send(peer, encode(msg::Finished{current_, proofs_.proven()}));
  // Even between rounds, the peer must learn how many there are, so that it catches up.
  if (settings_.feeds(setup_.self) && feed_.is_announced() && feed_.rounds() > 0)
    peers_.send(peer, encode(msg::Ask{feed_.rounds() - 1}));
  if (!waiter_.arrivals.is_expected(peer)) return;
  keepers_.front()->welcome(peer, false);
  // The open round may be waiting for this very node.
  if (settings_.feeds(setup_.self) && current_ < feed_.rounds())
    peers_.send(peer, encode(msg::Ask{current_}));
}

void Node::handle_arrival(NodeId seat, unsigned life) {
  if (seat == setup_.self) return;
  const Generation generation = setup_.roster.generation(seat);
  const bool is_newcomer = std::exchange(generations_[seat], generation) != generation;
  const bool is_news = waiter_.arrivals.announce(
      seat, life, std::max(current_, setup_.arrival != nullptr ? setup_.arrival->round : 0));
  if (is_newcomer) proofs_.handle_newcomer(seat);
  if (is_news) feeder_.welcome(seat);
  if (is_newcomer || is_news) peers_.renew(seat, is_newcomer);
  if (peers_.is_evicted(seat)) waiter_.arrivals.forget(seat);
  if (is_news && handover_ != nullptr) keepers_.front()->welcome(seat, true);
}

std::optional<Anchor> Node::anchor() const {
  return has_table() ? std::optional(handover_->anchor()) : std::nullopt;
}

void Node::enter(Phase phase) {
  phase_ = phase;
  waiter_.clear_deadline();
  check_invariants();
}

void Node::check_invariants() const {
  invariant(current_ <= feed_.rounds(), "a node works only on rounds that it was given");
  invariant(round_.findings.caught.empty(), "whoever is caught is dealt with at once");
  invariant(skipped_.empty() || (skipped_.front().first < skipped_.front().second &&
                                 skipped_.back().second <= current_ && !feed_.is_ordered()),
            "only past rounds that no other needs are put off");
  invariant(phase_ != Phase::kDone || skipped_.empty(), "a node ends with every output");
}

bool Node::advance(Time now) {
  holdups_.resume(now, [this] { return awaited(); });
  if (take_turn(now)) return true;
  if (phase_ == Phase::kCollecting) {
    holdups_.pause(now, static_cast<int64_t>(peers_.count_debtors(Debt::kShare)));
  } else if (phase_ == Phase::kFinishing ||
             (phase_ == Phase::kOpening && !waiter_.arrivals.holding().empty())) {
    holdups_.pause(now, waiter_.deadline().value_or(now).count());
  }
  return false;
}

// Returns what the node has been waiting for since its last step.
Awaited Node::awaited() const {
  using Cause = Awaited::Cause;
  if (phase_ == Phase::kOpening) return {Cause::kArrivals, waiter_.arrivals.holding()};
  if (serves() && round_.duty == Duty::kNone) return {Cause::kCatchingUp};
  if (phase_ == Phase::kFinishing) return keeper_->awaited();
  if (keeper_->has_enough())
    return {Cause::kTrailingPeers, waiter_.stragglers(keeper_->wait_policy())};
  if (peers_.anyone_owes(Debt::kShare)) return {Cause::kShares, peers_.debtors(Debt::kShare)};
  if (peers_.anyone_owes(Debt::kEvidence))
    return {Cause::kEvidence, peers_.debtors(Debt::kEvidence)};
  return {};
}

// Names peers only where they stood out. Waiting for most peers is what every round does, and so is
// waiting for the K-th column of a stripe. A peer that serves an arriving node has an excuse.
Holdup Node::end_holdup() {
  Holdup holdup = holdups_.end_round();
  const auto& [cause, peers] = holdup.longest;
  holdup.arriving = united(round_.arriving, waiter_.arrivals.expected());
  const bool stands_out =
      std::ranges::includes(round_.unheard, peers) ||
      (2 * peers.size() <= round_.shares_heard + round_.unheard.size() && holdup.arriving.empty());
  if ((cause == Awaited::Cause::kShares && !stands_out) ||
      (cause == Awaited::Cause::kTooFewPeers && !round_.has_stalled))
    holdup.longest = {};
  return holdup;
}

bool Node::take_turn(Time now) {
  waiter_.begin_step(now);
  if (has_table()) keepers_.front()->attend_to_enquiries();
  switch (phase_) {
    case Phase::kArriving:
      return arrive();
    case Phase::kJoining:
      return join();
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
    case Phase::kFinishing:
      return finish(now);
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
  // A peer that is behind has no other source for a table.
  return setup_.job.table && !has_stopped_ && read_one_packet();
}

// Coming into a run that has begun.

// Returns false while the node waits for an anchor.
bool Node::arrive() {
  Arrival arrival = *setup_.arrival;
  if (!arrival.anchor && feed_.is_announced()) arrival.anchor = setup_.latest_anchor();
  for (NodeId seat = 0; seat < generations_.size(); ++seat)
    generations_[seat] = setup_.roster.generation(seat);
  // Rounds that need each other, and whose result nobody hands over, are all done again.
  if (handover_ == nullptr) {
    start_with(feed_.is_ordered() ? 0 : std::min(arrival.round, feed_.rounds()));
  } else if (resume(arrival)) {
    return true;
  } else if (arrival.anchor) {
    begin_joining(*arrival.anchor);
  } else if (feed_.is_announced() && feed_.is_open_ended()) {
    // The front has an anchor, and sends it once it is up.
    return false;
  } else if (generations_[setup_.self] > 0 || feed_.is_announced()) {
    stop_joining(Obstacle::kTooFewPeers);
  } else {
    // No honest node has the table any more, so only a seat's first node can still set it up.
    keepers_.front()->prepare();
    start_with(0);
  }
  return true;
}

// Returns false unless the node's storage has a table that its peers can still bring up to date.
bool Node::resume(const Arrival& arrival) {
  const std::optional<Round> round = handover_->stored_round();
  if (!round || (arrival.anchor && arrival.anchor->round > *round + uint64_t{Arrivals::kMostLead}))
    return false;
  for (ByteReader evicted(setup_.storage->get(kEvictionsKey)); evicted.remaining() > 0;) {
    const auto peer = evicted.get<NodeId>();
    if (evicted.get<Generation>() != generations_.at(peer)) continue;
    peers_.recall_eviction(peer);
    waiter_.arrivals.forget(peer);
  }
  if (feed_.is_announced()) waiter_.arrivals.start_at(*round);
  handover_->load();
  start_with(*round);
  return true;
}

// The round's commit takes these along.
void Node::store_evictions() {
  ByteWriter evicted;
  for (NodeId peer = 0; peer < generations_.size(); ++peer) {
    if (peers_.is_evicted(peer)) evicted.put(peer).put(generations_[peer]);
  }
  if (!std::ranges::equal(evicted.bytes(), setup_.storage->get(kEvictionsKey)))
    setup_.storage->put(kEvictionsKey, evicted.take());
}

// Tells the feed that a table has been through so many rounds. Returns fewer if the feed has closed
// already, as it does when the front is gone.
Round Node::feed_up_to(Round rounds) {
  if (rounds > 0) feed_.add(rounds - 1, {});
  return std::min(rounds, feed_.rounds());
}

void Node::begin_joining(const Anchor& anchor) {
  current_ = feed_up_to(anchor.round);
  handover_->begin_joining(anchor);
  enter(Phase::kJoining);
}

bool Node::join() {
  const Handover::Step step = is_abandoned_ ? handover_->obstacle() : handover_->join();
  if (const auto* awaiting = std::get_if<Handover::Awaiting>(&step)) {
    if (awaiting->timeouts > 0)
      actions_.emplace_back(Waiting{last_round_to(current_), awaiting->timeouts});
    return !waiter_.waits_until(awaiting->until);
  }
  if (const auto* obstacle = std::get_if<Obstacle>(&step)) stop_joining(*obstacle);
  if (const auto* joined = std::get_if<Handover::Joined>(&step)) start_with(joined->round);
  return true;
}

void Node::stop_joining(Obstacle obstacle) {
  const Round round = std::max(current_, setup_.arrival != nullptr ? setup_.arrival->round : 0);
  actions_.emplace_back(CannotJoin{last_round_to(round), obstacle});
  has_stopped_ = true;
  enter(Phase::kDone);
}

void Node::start_with(Round round) {
  if (handover_ != nullptr) round = feed_up_to(round);
  if (handover_ != nullptr && round > 0) {
    peers_.skip_to(round - 1);
    has_opened_ = true;
    // Peers wait for this node, so it must not wait long for one that they have given up on.
    waiter_.allowance.spend(settings_.timeout);
  }
  current_ = round;
  if (round < feed_.rounds() || feed_.is_open_ended()) actions_.emplace_back(Arrived{round});
  enter(Phase::kOpening);
}

// One round, in order.

bool Node::open_next(Time now) {
  feed_.forget_old_rounds();
  current_ = has_stopped_ ? feed_.rounds() : feed_.first_held_from(current_);
  if (current_ == feed_.rounds() && feed_.is_open_ended()) {
    if (!idle_since_) idle_since_ = now;
    return has_opened_ && (read_one_packet() || fill_in());
  }
  if (current_ < feed_.rounds() && feed_.lacks(current_)) return ask_for_announcement(now);
  if (was_over_on_arrival(current_)) {
    do_alone(current_++);
    return true;
  }
  if (holds_for_arrivals(now)) return false;
  if (current_ == feed_.rounds()) {
    begin_closing(now);
    return true;
  }
  // A round reads only until it has enough, so one quick peer could keep the others unread for
  // good.
  if (peers_.has_old_mail()) {
    while (read_one_packet()) {
    }
  }
  if (idle_since_) waiter_.allowance.rest(now - *std::exchange(idle_since_, std::nullopt));
  if (is_talkative()) peers_.open_round(current_, setup_.job.size_of(current_));
  has_opened_ = true;
  waiter_.arrivals.pass_round();
  if (skip_lost_rounds()) return true;
  waiter_.allowance.begin_round(now);
  holdups_.begin_round(now);
  if (!feeder_.has_followers()) {
    serve();
    return true;
  }
  // The request goes out before the node begins on its own rows. A node that sends no share
  // announces its proofs here.
  feeder_.ask({current_, serves() ? NodeList() : proofs_.proven(), peers_.absent(),
               waiter_.allowance.lag()});
  enter(Phase::kServing);
  return true;
}

// The node was away when the front announced the next round. If the front has forgotten that round,
// the node joins again.
bool Node::ask_for_announcement(Time now) {
  const bool has_asked = missed_ && missed_->first == current_;
  if (has_asked && waiter_.waits_until(missed_->second)) return has_opened_ && read_one_packet();
  const NodeId front = settings_.feeder.value();
  if (const auto anchor = setup_.latest_anchor(); anchor && anchor->has_outrun(current_)) {
    follow(Keeper::LeftBehind{*anchor});
  } else if (!feed_.is_open_ended() && (has_asked || !peers_.is_reachable(front))) {
    has_stopped_ = true;
  } else {
    peers_.send(front, encode(msg::Subscribe{current_}));
    missed_ = {current_, now + settings_.timeout / 2};
  }
  return true;
}

// Whether the round's shares went out while the node was away. Waiting for them would make the node
// suspect every peer.
bool Node::was_over_on_arrival(Round round) const {
  return setup_.arrival != nullptr && round < std::min(setup_.arrival->round, feed_.rounds()) &&
         !setup_.job.table && settings_.protocol.computes_what_is_missing();
}

// Delays the next round while a peer joins. The node keeps answering that peer's requests.
bool Node::holds_for_arrivals(Time now) {
  if (!has_opened_ || has_stopped_) return false;
  // Once a majority has gone on, holding back would only leave this node behind too.
  const std::optional<Time> until = waiter_.arrivals.hold_until(
      now, peers_.has_majority_passed_round() ? 0 : current_, current_ == feed_.rounds());
  while (until && read_one_packet()) {
  }
  return waiter_.waits_until(until);
}

// Puts off the rounds whose shares the node has missed. It must compute them alone, and that can
// wait until it has caught up. Nobody waits for a node that serves nothing, so that never skips.
bool Node::skip_lost_rounds() {
  constexpr size_t kMostSkips = 4096;
  if (!peers_.has_majority_passed_round() || feed_.is_ordered() || !serves() ||
      !settings_.protocol.computes_what_is_missing())
    return false;
  const Round next = peers_.first_round_to_join();
  if (next == current_) return false;
  skipped_.emplace_back(current_, next);
  // Only an open-ended feed can have this many, and it has forgotten the oldest.
  if (feed_.is_open_ended() && skipped_.size() > kMostSkips) skipped_.pop_front();
  actions_.emplace_back(RoundsSkipped{current_, next - current_});
  current_ = next;
  return true;
}

void Node::serve() {
  const bool is_split = settings_.blocks.is_split();
  NodeList view = is_split ? peers_.absent() : NodeList();
  is_view_new_ = view != round_.absent;
  // Those who have gone on have covered this node's rows, so it catches up by only checking. But
  // only a share can tell them of a new view, and until then they do not cover for it.
  // Under a code, only a node that cannot skip rounds needs that, and only once it is far behind.
  const bool has_news =
      std::exchange(proofs_told_, proofs_.proven().size()) < proofs_.proven().size();
  const bool is_outrun =
      std::min(peers_.lead(), keeper_of(current_).wait_policy().heeded_lead) == Lead::kMajority;
  const bool is_catching_up =
      settings_.checks() && (is_split ? peers_.has_majority_passed_round() && !is_view_new_
                                      : feed_.is_ordered() && is_outrun && !has_news);
  begin_round(current_, serves() && !is_catching_up ? Duty::kServe : Duty::kNone, std::move(view));
  actions_.emplace_back(RoundStarted{current_, round_.served_rows});
  enter(Phase::kSending);
}

void Node::begin_round(Round number, Duty duty, NodeList view) {
  invariant(!feed_.has_forgotten(number), "a node outputs only for inputs that it was given");
  round_ = {number, duty, {Verdicts(settings_.nodes(), kUnchecked)}, std::move(view)};
  round_.arriving = waiter_.arrivals.expected();
  if (handover_ != nullptr) store_evictions();
  keeper_ = &keeper_of(number);
  keeper_->begin(round_);
}

// Sending is a step of its own, so that the engine's clock tells how long the computing took.
void Node::send_share(Time now) {
  // Making z counts as one row.
  waiter_.allowance.end_serving(
      now, static_cast<double>(round_.favour_rows) / static_cast<double>(round_.served_rows + 1));
  if (round_.duty == Duty::kServe && is_talkative())
    keeper_->broadcast(
        {.round = current_, .proven = proofs_.proven(), .lag = waiter_.allowance.lag()});
  enter(Phase::kCollecting);
}

bool Node::collect(Time now) {
  // The clock starts only now, so that our own computing does not eat into the peers' time.
  if (!waiter_.allowance.is_waiting()) waiter_.allowance.begin_waiting(now);
  while (read_one_packet() && !keeper_->has_enough()) {
  }
  if (peers_.has_majority_reached_round()) waiter_.allowance.note_majority(now);
  if (settings_.patience == Patience::kNone && keeper_->work_ahead()) return true;
  if (is_talkative() && waiter_.waits_for_shares(keeper_->wait_policy(), keeper_->has_enough()))
    return false;
  stop_waiting(now);
  return true;
}

void Node::stop_waiting(Time now) {
  waiter_.end_round(now, keeper_->wait_policy(), serves() && round_.duty == Duty::kNone);
  const bool needed_all = !keeper_->has_enough() || round_.findings.recomputed_rows > 0;
  round_.unheard = peers_.debtors(Debt::kShare);
  const Keeper::Step step = take_step(now);
  const bool is_done = std::holds_alternative<Keeper::Done>(step);
  // Peers cover for a view only once they have heard of it.
  peers_.close_round(needed_all,
                     is_done && is_view_new_ ? NodeList() : round_.findings.withholders);
  enter(Phase::kFinishing);
  follow(step);
}

bool Node::finish(Time now) {
  while (read_one_packet() && !keeper_->has_enough()) {
  }
  const Keeper::Step step = take_step(now);
  if (const auto* awaiting = std::get_if<Keeper::Awaiting>(&step))
    return !waiter_.waits_until(awaiting->until) || read_one_packet();
  follow(step);
  return true;
}

// Lets the keeper take a step, and outputs the round if the keeper is done.
Keeper::Step Node::take_step(Time now) {
  const bool gives_up = std::exchange(is_abandoned_, false);
  Keeper::Step step = keeper_->step(now, waiter_.heard_until());
  if (gives_up && std::holds_alternative<Keeper::Awaiting>(step)) step = Keeper::Done();
  reject_caught();
  if (const auto* asked = std::get_if<Keeper::Asked>(&step)) {
    if (asked->timeouts > 0) actions_.emplace_back(Waiting{round_.number, asked->timeouts});
    round_.has_stalled |= asked->timeouts > 0;
    // The next share would announce the proofs, but it may be long in coming.
    proofs_.offer(current_);
  }
  if (auto* done = std::get_if<Keeper::Done>(&step)) {
    has_stopped_ = !done->outputs && feed_.is_ordered();
    actions_.emplace_back(RoundFinished{round_.number, round_.findings.verdicts,
                                        round_.findings.recomputed_rows,
                                        std::move(done->outputs).value_or(Outputs()), end_holdup(),
                                        nullptr, std::move(done->product)});
  }
  return step;
}

// Leaves the round, if that step ended it.
void Node::follow(const Keeper::Step& step) {
  if (const auto* left = std::get_if<Keeper::LeftBehind>(&step)) {
    actions_.emplace_back(RoundsSkipped{current_, left->anchor.round - current_});
    holdups_ = {};
    return begin_joining(left->anchor);
  }
  if (!std::holds_alternative<Keeper::Done>(step)) return;
  ++current_;
  enter(Phase::kOpening);
}

// After the last round: the last evidence, and meanwhile the rounds that were skipped.

void Node::begin_closing(Time now) {
  holdups_ = {};
  if (has_stopped_) keeper_of(current_).give_up(current_);
  if (!settings_.checks() && !feeder_.has_followers()) return enter(Phase::kFillingIn);
  peers_.open_closing();
  feeder_.finish({current_, proofs_.proven()});
  enter(settings_.checks() ? Phase::kDraining : Phase::kFillingIn);
  waiter_.begin_closing(now);
}

bool Node::drain(Time now) {
  while (read_one_packet()) {
  }
  if (waiter_.waits_in_closing(Debt::kFinished)) return fill_in();
  // Peers have no later chance to ask for proofs, so the node shows them all.
  for (NodeId peer = 0; peer < settings_.nodes(); ++peer)
    proofs_.show(peer, proofs_.proven(), current_, 0);
  peers_.broadcast(encode(msg::Farewell{current_}));
  enter(Phase::kParting);
  waiter_.begin_parting(now);
  return true;
}

bool Node::part(Time now) {
  const size_t proofs = proofs_.proven().size();
  while (read_one_packet()) {
  }
  if (proofs_.proven().size() > proofs) waiter_.renew_parting(now);
  if (waiter_.waits_in_closing(Debt::kFarewell)) return fill_in();
  enter(Phase::kFillingIn);
  return true;
}

void Node::do_alone(Round round) {
  begin_round(round, Duty::kAlone, {});
  const Keeper::Step step = take_step(waiter_.heard_until());
  invariant(std::holds_alternative<Keeper::Done>(step), "a matrix needs no peer");
}

bool Node::fill_in() {
  if (skipped_.empty()) return false;
  if (const Round round = skipped_.front().first++; !feed_.has_forgotten(round)) do_alone(round);
  if (skipped_.front().first == skipped_.front().second) skipped_.pop_front();
  return true;
}

// What each kind of message does.

bool Node::read_one_packet() {
  const std::optional<Peers::Mail> mail = peers_.next_mail();
  if (!mail) return false;
  const NodeId from = mail->from;
  const std::optional<Message>& message = mail->packet->decoded(settings_.nodes());
  if (!message) {
    if (evicts()) peers_.evict(from, std::min(current_, feed_.rounds() - 1), UnreadableMessage{});
    return true;
  }
  // Four kinds of message are about evictions, and fetched columns are of use only with keys.
  if (is_one_of<msg::Ask, msg::Rejected, msg::EvidenceRequest, msg::Evidence>(*message) &&
      !evicts())
    return true;
  if (is_one_of<msg::Fetch>(*message) && !settings_.checks()) return true;
  std::visit(
      Overloaded{[&](const msg::Share& share) { read_share(from, mail->arrived, share); },
                 [&](const msg::Ask& ask) { proofs_.ask_for(from, ask.round, ask.proven, false); },
                 [&](const msg::Rejected&) { peers_.note_dismissal(from); },
                 [&](const msg::EvidenceRequest& ask) {
                   proofs_.show(from, ask.accused, ask.round, longest_probation(settings_.nodes()));
                 },
                 [&](const msg::Evidence& shown) {
                   proofs_.judge(from, shown, current_, keeper_of(shown.share->round));
                 },
                 [&](const msg::Fetch& request) {
                   keeper_of(request.round).answer(from, mail->arrived, request);
                 },
                 [&](const msg::Columns& columns) { read_columns(from, columns); },
                 [&](const msg::StateRequest& request) {
                   has_table() ? handover_->answer(from, mail->arrived, request)
                               : peers_.charge(from, 1);
                 },
                 // These were dealt with as they came.
                 [](const msg::State&) {}, [](const msg::Stopped&) {},
                 [](const msg::Subscribe& /*for_a_relaying_node*/) {},
                 [&](const msg::Finished& end) {
                   proofs_.note_known(from, end.proven);
                   peers_.settle(from, Debt::kFinished);
                 },
                 [&](const msg::Farewell& end) {
                   if (end.round == current_) peers_.settle(from, Debt::kFarewell);
                 }},
      *message);
  return true;
}

// Whether a share of that round goes unchecked. After its farewell the node could not pass on a
// proof, so it then checks none.
bool Node::is_past_judging(Round round) const {
  return phase_ >= Phase::kParting || round >= feed_.rounds() || setup_.job.has_forgotten(round) ||
         current_ > uint64_t{round} + setup_.job.share_window();
}

void Node::read_share(NodeId from, Time arrived, const msg::Share& message) {
  const Round round = message.round;
  const bool is_open = round == current_;
  // An old share may announce a proof that is still fresh.
  if (is_past_judging(round) && evicts() && phase_ < Phase::kParting && round < feed_.rounds())
    proofs_.ask_for(from, last_round_to(current_), message.proven, false);
  if (is_past_judging(round) || message.share->inputs != feed_.inputs_digest(round)) return;
  if (is_open) peers_.settle(from, Debt::kShare);
  Keeper& keeper = keeper_of(round);
  std::optional<Claim> claim = keeper.examine(from, message.share, message.supplement);
  if (!claim) {
    if (!settings_.checks()) return;
    if (is_open) {
      round_.findings.verdicts[from] = kFailed;
    } else {
      actions_.emplace_back(LateShare{round, from, false});
    }
    // A sound share beside a malformed supplement would be false evidence.
    return reject(from, round,
                  keeper.examine(from, message.share, nullptr) ? nullptr : message.share, true);
  }
  // A coded round needs no particular peer, so none may hold it open.
  if (evicts())
    proofs_.ask_for(from, round, message.proven, is_open && settings_.blocks.is_split());
  note_view(from, message.absent);
  peers_.note_view(from, message.absent);
  waiter_.allowance.note_lag(from, message.lag);
  if (!is_open) {
    const std::optional<bool> passed = keeper.passes_late(*claim);
    if (passed) actions_.emplace_back(LateShare{round, from, *passed});
    if (passed == false) reject(from, round, message.share, false);
    return;
  }
  // Under any view, a peer's part is about the size of our own.
  if (message.supplement && round_.duty != Duty::kNone)
    peers_.charge(from, message.supplement->rows.size() / (4 * (round_.served_rows + 4)));
  ++round_.shares_heard;
  waiter_.allowance.hear_share(arrived, message.lag);
  keeper.add(std::move(*claim));
  reject_caught();
}

void Node::read_columns(NodeId from, const msg::Columns& message) {
  if (message.round >= feed_.rounds() || setup_.job.has_forgotten(message.round)) return;
  Keeper& keeper = keeper_of(message.round);
  const bool is_malformed = !keeper.examine(from, message.share, nullptr);
  if (!is_malformed && keeper.take(from, message)) return reject_caught();
  if (!settings_.checks()) return;
  actions_.emplace_back(LateShare{message.round, from, false});
  // A proof that is too old to reach everybody is no proof.
  reject(from, message.round, is_past_judging(message.round) ? nullptr : message.share,
         is_malformed);
}

void Node::reject(NodeId sender, Round round, const SharePtr& share, bool is_malformed) {
  evicts() ? proofs_.convict(sender, round, share, is_malformed, keeper_of(round))
           : peers_.send(sender, encode(msg::Rejected{round}));
}

void Node::reject_caught() {
  for (const auto& [sender, share] : std::exchange(round_.findings.caught, {}))
    reject(sender, round_.number, share, false);
}

}  // namespace interpol
