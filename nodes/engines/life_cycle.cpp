#include "nodes/engines/life_cycle.h"

#include "nodes/programs/programs.h"
#include "support/invariant.h"

namespace interpol {

LifeCycle::LifeCycle(Setup setup, Host& host)
    : usage{.life = setup.life.number, .kernel = setup.field.info().kernel},
      plan_(setup.plan),
      timeline_(setup.timeline),
      life_(setup.life),
      front_patience_(setup.front_patience),
      is_honest_(plan_.scenario.is_honest(life_.seat)),
      host_(host),
      job_(setup.cheater.make_job()),
      script_(timeline_.scripts[life_.seat]),
      next_arrival_(
          std::ranges::lower_bound(timeline_.arrivals, life_.arrives, {}, &Life::arrives)) {
  if (life_.number > 0 && is_announced(life_)) arrival_ = {life_.arrives};
  if (job_.table && plan_.settings.checks() && is_honest_ && !timeline_.is_open())
    linger_.emplace(plan_, life_.seat);
  const NodeSetup node{life_.seat,          plan_.settings,
                       setup.field,         job_,
                       setup.identity,      setup.roster,
                       setup.secrets,       arrival_ ? &*arrival_ : nullptr,
                       &setup.storage,      [&host] { return host.latest_anchor(); },
                       setup.true_products, setup.remote_rows};
  setup.cheater.first_crash = life_.first_crash;
  std::unique_ptr<Scripted> scripted =
      is_honest_ && !timeline_.is_open() ? nullptr : make_scripted(node, *script_, setup.cheater);
  scripted_ = scripted.get();
  participant_ = scripted ? std::move(scripted) : make_honest_node(setup.cheater.programs, node);
}

// A node that only restarts reads its matrix again and makes up for every round, so its peers need
// not be told. One that needs a table from them does.
bool LifeCycle::is_announced(const Life& life) const {
  return !life.follows_crash || plan_.settings.hands_over;
}

void LifeCycle::prepare() {
  participant_->prepare();
  usage.setup_multiplications = participant_->work().multiplications;
}

void LifeCycle::begin(const std::optional<Anchor>& anchor) {
  if (arrival_) arrival_ = {anchor ? anchor->round : life_.arrives, anchor};
  for (const NodeId peer : life_.number > 0 ? plan_.settings.around(life_.seat) : NodeList()) {
    if (announce_life_in(peer)) participant_->handle_link(peer, true);
  }
}

// Returns false if the seat is this node's own, or still has its first node.
bool LifeCycle::announce_life_in(NodeId seat) {
  const unsigned life = host_.life_in(seat);
  if (life == 0 || seat == life_.seat) return false;
  participant_->handle_arrival(seat, life);
  return true;
}

void LifeCycle::handle_packet(Time now, NodeId from, Packet packet) {
  follow_orders();
  const MessageHeader header = peek(*packet);
  stall_.note_packet(now, header);
  if (job_.table && plan_.scenario.is_honest(from)) stall_.note_honest_packet(header);
  if (plan_.settings.feeds(from)) stall_.note_front(now, header, plan_.settings.timeout);
  if (linger_) linger_->note_packet(now, from, header.type);
  participant_->handle_packet(now, from, std::move(packet));
}

void LifeCycle::handle_link(Time now, NodeId peer, bool is_up) {
  if (plan_.settings.feeds(peer)) front_lost_at_ = is_up ? std::nullopt : std::optional(now);
  if (linger_) linger_->note_link(peer, is_up);
  if (is_up) announce_life_in(peer);
  participant_->handle_link(peer, is_up);
}

void LifeCycle::follow_orders() {
  if (timeline_.scripts[life_.seat] == script_) return;
  invariant(scripted_ != nullptr, "only a node that may cheat gets a new script");
  scripted_->set_scenario(*timeline_.scripts[life_.seat]);
  script_ = timeline_.scripts[life_.seat];
}

// A peer that is paused, or behind a broken cable, may come back at any time. So a table waits for
// as long as an operator may mend it, or while K nodes are there and the scenario has no fault.
bool LifeCycle::should_give_up(Time now) {
  if (!stall_.is_waiting()) return false;
  stall_.note_work(now, participant_->work().operations.columns);
  if (timeline_.is_open()) return is_stopping_ || !feed().is_open_ended();
  if (!stall_.has_been_quiet_for(plan_.longest_stall, now)) return false;
  const auto is_there = [&](NodeId seat) { return host_.state_of(seat) == NodeState::kRunning; };
  return plan_.has_faults() ||
         nodes_where(plan_.scenario.nodes, is_there).size() < plan_.settings.blocks.data_blocks;
}

LifeCycle::Step LifeCycle::advance(Time now) {
  invariant(is_running() && actions_.empty(), "a node steps while it lives, and acts on each step");
  if (std::exchange(is_entering_, false))
    host_.record(now, Entered{std::min<Round>(life_.arrives, plan_.rounds - 1), life_.number,
                              life_.generation == life_.number});
  follow_orders();
  participant_->handle_timeout(step_began_ = now);
  if (front_lost_at_ && now - *front_lost_at_ >= front_patience_) feed().close(feed().rounds());
  if (should_give_up(now)) participant_->abandon_round();
  Step step{participant_->advance(now)};
  actions_ = participant_->take_actions();
  step.is_inward = step.has_worked && !actions_.empty();
  for (const Action& action : actions_) {
    const auto* event = std::get_if<Event>(&action);
    if (const auto* start = std::get_if<RoundStarted>(event)) step.begun = start->round;
    step.is_inward &= event != nullptr;
  }
  if (step.begun && *step.begun >= life_.leaves.value_or(UINT32_MAX)) {
    usage.state = NodeState::kLeft;
    host_.record(now, Left{*step.begun});
  }
  return step;
}

void LifeCycle::act() {
  for (Action& action : std::exchange(actions_, {})) {
    if (is_running()) std::visit([&](auto& each) { carry_out(each); }, action);
  }
  if (!is_running() || !participant_->done() || should_linger()) return;
  usage.state = NodeState::kFinished;
  if (last_output_ && !timeline_.is_open())
    usage.closing_ns = (host_.now() - *last_output_).count();
}

bool LifeCycle::should_linger() {
  return linger_ && usage.last_round == plan_.rounds - 1 && linger_->goes_on(host_.now());
}

void LifeCycle::carry_out(Send& message) {
  const MessageHeader header = peek(*message.packet);
  if (job_.table && is_honest_) stall_.note_honest_packet(header);
  const Round round = stall_.fault_round_of(header, feed());
  if (timeline_.network.drops(life_.seat, message.to, round)) return;
  usage.count_message(*message.packet);
  host_.send(std::move(message));
}

void LifeCycle::carry_out(Event& event) {
  const Round round = round_of(event);
  const bool is_start = std::holds_alternative<RoundStarted>(event);
  const Time time = is_start ? step_began_ : host_.now();
  stall_.note(time, event);
  usage.note(event, plan_.settings.is_verifier(life_.seat));
  if (is_start) {
    begun_ = std::max(begun_.value_or(0), round);
    call_arrivals(round);
  }
  // A table that waits for a node that is away would wait for good, so each timeout counts as a
  // round.
  if (const auto* waiting = std::get_if<Waiting>(&event);
      waiting != nullptr && participant_->anchor())
    call_arrivals(round + waiting->timeouts);
  if (auto* end = std::get_if<RoundFinished>(&event)) {
    const bool is_due = (round + 1) % Anchor::kInterval == 0 || round + 1 == plan_.rounds;
    // In a standing cluster, only the front is sure to be honest.
    const bool is_trusted =
        timeline_.is_open() ? plan_.settings.feeds(life_.seat) : is_honest_ && is_due;
    if (const auto anchor = is_trusted ? participant_->anchor() : std::nullopt)
      host_.publish(*anchor);
    if (job_.table) host_.measure();
    end->totals = usage.totals();
    usage.count_round(job_.store_of(round), round, plan_.data->field->element_bytes());
    last_output_ = time;
  }
  host_.record(time, std::move(event));
}

// Whether the life before `next` has ended in a way that lets `next` begin.
bool LifeCycle::has_made_way_for(const Life& next) {
  const unsigned current = host_.life_in(next.seat);
  if (current + 1 != next.number) return current >= next.number;
  const NodeState state = host_.state_of(next.seat);
  return next.follows_crash ? state == NodeState::kCrashed : state != NodeState::kRunning;
}

// Summons the lives whose round has begun, and those up to `horizon` whose seats are free.
void LifeCycle::call_arrivals(Round horizon) {
  while (next_arrival_ != timeline_.arrivals.end() && next_arrival_->arrives <= horizon)
    due_.push_back(*next_arrival_++);
  std::erase_if(due_, [&](const Life& next) {
    const bool is_free = has_made_way_for(next);
    if (next.arrives > begun_ && (!is_free || next.arrives > horizon)) return false;
    if (is_honest_) host_.summon(next, participant_->anchor());
    if (next.follows_crash && !is_free) return false;
    if (is_announced(next)) participant_->handle_arrival(next.seat, next.number);
    host_.expect(next.seat);
    return true;
  });
}

}  // namespace interpol
