#include "field/metered_field.h"
#include "field/parallel_field.h"
#include "net/frames.h"
#include "net/simulated_network.h"
#include "nodes/engines/agenda.h"
#include "nodes/engines/engine.h"
#include "nodes/engines/life_cycle.h"
#include "nodes/engines/paused_links.h"
#include "nodes/engines/simulated_front.h"
#include "nodes/programs/programs.h"
#include "nodes/system/process.h"
#include "protocol/relay/true_products.h"
#include "scheme/check.h"
#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {
namespace {

using Kind = Scheduled::Kind;

constexpr double kEndOfTimeNs = 3e18;

class Simulator {
 public:
  Simulator(const Plan& plan, const EngineOptions& options)
      : plan_(for_one_process(plan)),
        options_(options),
        roster_(has_modelled_signatures_ ? Roster::modelled() : Roster(Digest(), [this](NodeId id) {
          return seats_[id].identity.public_key();
        })) {
    for (NodeId id = 0; id < scenario_.participants(); ++id) seats_.emplace_back(*this, id);
    if (plan_.is_standing) front_.emplace(plan_, timeline_);
    if (!plan_.settings.frugal || !scenario_.protocol.relays()) return;
    using enum relay::TrueProducts::Keys;
    const bool is_leaked = std::ranges::any_of(scenario_.adversaries, &Script::needs_leaked_keys);
    true_products_.emplace(
        *field_, plan_.make_job(),
        plan_.settings.has_strong_keys(*field_) && !is_leaked ? kCatchEveryLie : kMayBeFooled);
  }

  std::vector<NodeRecord> run() && {
    for (NodeId id = 0; id < seats_.size() && interruption() == 0; ++id) {
      boot(seats_[id], std::nullopt);
      wake(seats_[id]);
    }
    while (!agenda_.is_empty() && interruption() == 0) handle(agenda_.take_next());
    for (const Seat& seat : seats_) {
      if (seat.cycle) records_[seat.id].add(seat.cycle->usage);
    }
    return std::move(records_);
  }

 private:
  /// A simulated machine, which hosts one seat's lives in turn.
  struct Seat final : LifeCycle::Host {
    Seat(Simulator& owner, NodeId number) : simulator(owner), id(number) {}

    Time now() override { return clock; }
    void send(Send message) override { simulator.send(*this, std::move(message)); }
    void listen(const Listen& listen) override { paused.obey(listen); }
    void record(Time time, Event event) override {
      simulator.record(*this, time, std::move(event));
    }
    void publish(const Anchor& anchor) override {
      if (!simulator.anchor_ || anchor.round > simulator.anchor_->round) simulator.anchor_ = anchor;
    }
    std::optional<Anchor> latest_anchor() override { return simulator.anchor_; }
    unsigned life_in(NodeId seat) override { return simulator.seats_[seat].life; }
    NodeState state_of(NodeId seat) override { return simulator.seats_[seat].state; }
    void summon(const Life& next, const std::optional<Anchor>& anchor) override {
      simulator.seats_[next.seat].summonses.try_emplace(next.number, anchor);
      simulator.refill(simulator.seats_[next.seat], clock);
    }

    Simulator& simulator;
    const NodeId id;
    const bool is_honest = simulator.scenario_.is_honest(id);
    Identity identity = simulator.identity_of(id, 0);
    unsigned life = 0;
    NodeState state = NodeState::kRunning;
    /// Counts all that the node multiplies, whatever the node says of it.
    std::optional<MeteredField> field;
    std::optional<SeededRandom> secrets;
    /// What a real node has on its disk.
    Storage storage;
    /// Null while the seat is empty.
    std::unique_ptr<LifeCycle> cycle;
    /// Until when the machine is busy.
    Time clock{};
    Time listens_from{};
    double straggling = 1;
    bool is_awake = false;
    std::optional<Time> alarm;
    PausedLinks paused;
    /// The peers that it has a link to on demand.
    NodeList callers;
    /// The work that `clock` has been advanced for.
    Work charged;
    /// The anchor of each life that has been summoned, by its number.
    std::map<unsigned, std::optional<Anchor>> summonses;
  };

  Identity identity_of(NodeId id, Generation generation) const {
    if (has_modelled_signatures_) return Identity::modelled(id, generation);
    SeededRandom random = generation == 0
                              ? SeededRandom("identity", {scenario_.seed, id})
                              : SeededRandom("newcomer", {scenario_.seed, id, generation});
    return Identity(random);
  }

  void boot(Seat& seat, const std::optional<Anchor>& anchor) {
    const auto make_job = [this] {
      return plan_.make_job([this] { return std::make_unique<SharedArchive>(shelf_); });
    };
    const auto leak = [this](NodeId target, size_t columns) {
      SeededRandom secrets = simulated_secrets(scenario_, target, seats_[target].life);
      Matrix lambda = field_->zeros(plan_.settings.parities, 0);
      extend_lambda(*field_, secrets, columns, lambda);
      return lambda;
    };
    seat.paused = {};
    seat.state = NodeState::kRunning;
    seat.cycle = std::make_unique<LifeCycle>(
        LifeCycle::Setup{plan_,
                         timeline_,
                         plan_.lives[seat.id][seat.life],
                         seat.field.emplace(*field_),
                         seat.identity,
                         roster_,
                         seat.secrets.emplace(simulated_secrets(scenario_, seat.id, seat.life)),
                         seat.storage,
                         {scenario_.seed, 0, plan_.data.get(), make_job, leak, &programs_},
                         Time(),
                         true_products_ ? &*true_products_ : nullptr},
        seat);
    seat.cycle->prepare();
    seat.charged = seat.cycle->participant().work();
    seat.cycle->begin(anchor);
  }

  void spend(Seat& seat, double nanoseconds) {
    nanoseconds *= scenario_.cost.slowness[seat.id] * seat.straggling;
    seat.cycle->usage.round_seconds += nanoseconds / 1e9;
    if (static_cast<double>(seat.clock.count()) + nanoseconds > kEndOfTimeNs)
      refuse("{}: the run would take more than 95 years of virtual time", scenario_.source);
    seat.clock += Time(static_cast<int64_t>(nanoseconds));
  }

  void spend_on_message(Seat& seat, const Bytes& packet) {
    spend(seat, scenario_.cost.message_us * 1000 +
                    scenario_.cost.byte_ns * static_cast<double>(packet.size()));
  }

  void spend_on_work(Seat& seat) {
    const Work work = seat.cycle->participant().work();
    invariant(!seat.is_honest || plan_.settings.frugal ||
                  !scenario_.protocol.pledges().is_transparent ||
                  seat.field->multiplications() == work.multiplications,
              "a node reports all the multiplications that it does");
    const Work before = std::exchange(seat.charged, work);
    spend(seat, plan_.multiplication_ns *
                        static_cast<double>(work.multiplications - before.multiplications) +
                    scenario_.cost.signature_us * 1000 *
                        static_cast<double>(work.signatures - before.signatures) +
                    scenario_.cost.verification_us * 1000 *
                        static_cast<double>(work.verifications - before.verifications));
    const double scaling_ns = scenario_.cost.scaling_ns_in(*field_);
    spend(seat, scenario_.cost.time_of(work.operations, scaling_ns) -
                    scenario_.cost.time_of(before.operations, scaling_ns));
    seat.cycle->usage.follow(work);
  }

  void wake(Seat& seat) {
    if (!std::exchange(seat.is_awake, true)) agenda_.add({seat.clock, Kind::kWake, seat.id});
  }

  Scheduled in_transit(Scheduled news, const SimulatedNetwork::Transit& transit) const {
    news.life = seats_[news.from].life;
    news.time = transit.arrives;
    if (network_.has_downlink(news.node))
      news.unhindered = std::exchange(news.time, transit.reaches);
    return news;
  }

  void pass_downlink(Scheduled news) {
    news.time =
        network_.receive({news.time, *std::exchange(news.unhindered, std::nullopt)}, news.from,
                         news.node, news.packet ? wire_bytes(news.packet->size()) : 0);
    agenda_.add(std::move(news));
  }

  void handle(Scheduled item) {
    Seat& seat = seats_[item.node];
    if (item.unhindered) return pass_downlink(std::move(item));
    if (item.kind == Kind::kWake) seat.is_awake = false;
    if (!seat.cycle || (item.kind == Kind::kAlarm && seat.alarm != item.time)) return;
    if (item.kind == Kind::kWake && item.time == seat.clock) return step(seat);
    // A link to a seat's last life is no link to its next.
    if (const unsigned life = seats_[item.from].life;
        item.kind < Kind::kWake && item.life != life && item.kind != Kind::kLinkDown &&
        !plan_.lives[item.from][life].follows_crash)
      return;
    if (seat.paused.hold(item)) return;
    seat.clock = std::max(seat.clock, item.time);
    pass_on(seat, std::move(item));
    wake(seat);
  }

  void pass_on(Seat& seat, Scheduled news) {
    if (news.kind == Kind::kPacket && news.time >= seat.listens_from) {
      spend_on_message(seat, *news.packet);
      trace(seat, false, news.from, *news.packet);
      seat.cycle->handle_packet(seat.clock, news.from, std::move(news.packet));
    } else if (news.kind == Kind::kLinkUp || news.kind == Kind::kLinkDown) {
      seat.cycle->handle_link(seat.clock, news.from, news.kind == Kind::kLinkUp);
    }
  }

  void step(Seat& seat) {
    LifeCycle& cycle = *seat.cycle;
    if (front_ && plan_.settings.feeds(seat.id)) front_->lead(cycle.feed());
    const LifeCycle::Step step = cycle.advance(seat.clock);
    if (!cycle.is_running()) return shut_down(seat, cycle.usage.state);
    if (step.begun)
      seat.straggling = scenario_.cost.straggling(scenario_.seed, seat.id, *step.begun);
    spend_on_work(seat);
    cycle.act();
    agenda_.add_all(std::exchange(burst_, {}));
    if (!cycle.is_running()) {
      shut_down(seat, cycle.usage.state);
      return refill(seat, seat.clock);
    }
    std::vector<Scheduled> backlog = seat.paused.take_some();
    for (Scheduled& news : backlog) pass_on(seat, std::move(news));
    if (step.has_worked || !backlog.empty()) return wake(seat);
    const std::optional<Time> deadline = cycle.poll_deadline();
    if (std::exchange(seat.alarm, deadline) != deadline && deadline)
      agenda_.add({*deadline, Kind::kAlarm, seat.id});
  }

  void send(Seat& seat, Send message) {
    const Bytes& packet = *message.packet;
    trace(seat, true, message.to, packet);
    if (options_.on_packet) options_.on_packet(seat.id, message.to, packet);
    spend_on_message(seat, packet);
    if (peek(packet).type == MessageType::kSubscribe) dial(seat, seats_[message.to]);
    const auto transit = network_.send(seat.clock, seat.id, message.to, wire_bytes(packet.size()));
    burst_.push_back(
        in_transit({{}, Kind::kPacket, message.to, seat.id, std::move(message.packet)}, transit));
  }

  // Makes a link on demand, or has it refused. Only a request can be the first message on one.
  void dial(Seat& caller, Seat& called) {
    if (std::ranges::binary_search(caller.callers, called.id) ||
        !plan_.settings.link_on_demand(caller.id, called.id))
      return;
    if (called.cycle) {
      caller.callers.insert(std::ranges::upper_bound(caller.callers, called.id), called.id);
      called.callers.insert(std::ranges::upper_bound(called.callers, caller.id), caller.id);
      return;
    }
    const Time refused = caller.clock + plan_.network.one_way(caller.id, called.id);
    burst_.push_back(in_transit({{}, Kind::kLinkDown, caller.id, called.id},
                                network_.signal(refused, called.id, caller.id)));
  }

  void trace(const Seat& seat, bool is_outgoing, NodeId peer, const Bytes& packet) {
    if (options_.trace)
      records_[seat.id].transfers.push_back({seat.clock, is_outgoing, peer, peek(packet)});
  }

  void record(const Seat& seat, Time time, Event event) {
    if (front_ && plan_.settings.feeds(seat.id)) front_->note(event);
    if (front_ && !front_->can_record(event, seat.cycle->feed())) return;
    if (options_.on_progress && seat.is_honest && is_one_of<RoundStarted, RoundFinished>(event) &&
        scenario_.is_verifier(seat.id))
      options_.on_progress(static_cast<double>(++half_rounds_) / (2 * honest_verifiers_));
    if (options_.on_event && seat.id == witness_) options_.on_event(event);
    records_[seat.id].add(time, std::move(event));
  }

  // A link on demand ends with the seat's life.
  void tell_peers(Seat& seat, Kind news) {
    std::vector<Scheduled> burst;
    for (const NodeId id :
         united(plan_.settings.around(seat.id), std::exchange(seat.callers, {}))) {
      const bool has_called = std::erase(seats_[id].callers, seat.id) > 0;
      if (seats_[id].cycle && (has_called || plan_.settings.are_linked(seat.id, id)))
        burst.push_back(
            in_transit({{}, news, id, seat.id}, network_.signal(seat.clock, seat.id, id)));
    }
    agenda_.add_all(std::move(burst));
  }

  void shut_down(Seat& seat, NodeState state) {
    seat.state = seat.cycle->usage.state = state;
    records_[seat.id].add(seat.cycle->usage);
    seat.cycle.reset();
    tell_peers(seat, Kind::kLinkDown);
  }

  // Starts the seat's next life, if that has been summoned and may follow the last.
  void refill(Seat& seat, Time now) {
    const auto summons = seat.summonses.find(seat.life + 1);
    if (summons == seat.summonses.end()) return;
    const Life& life = plan_.lives[seat.id][summons->first];
    if (life.follows_crash && seat.state != NodeState::kCrashed) return;
    // A node that lags may not have come to the round in which it was to leave.
    if (seat.cycle) shut_down(seat, NodeState::kLeft);
    if (life.generation == ++seat.life) {
      seat.identity = identity_of(seat.id, life.generation);
      roster_.admit(seat.id, life.generation, seat.identity.public_key());
      seat.storage.clear();
    }
    boot(seat, summons->second);
    seat.clock = std::max(seat.clock, now);
    spend_on_setup(seat);
    for (const NodeId peer : plan_.settings.around(seat.id)) {
      if (!seats_[peer].cycle) seat.cycle->handle_link(seat.clock, peer, false);
    }
    tell_peers(seat, Kind::kLinkUp);
    wake(seat);
  }

  // A node checks its stored table, or reads all of Δ for its keys, or else only its own rows.
  void spend_on_setup(Seat& seat) {
    Usage& usage = seat.cycle->usage;
    const uint64_t bytes_read = plan_.settings.hands_over ? seat.storage.uncommitted_bytes()
                                : plan_.settings.protocol.has_keys() ? plan_.size_bytes
                                                                     : seat.charged.block_bytes;
    spend(seat, plan_.multiplication_ns * static_cast<double>(usage.setup_multiplications) +
                    scenario_.cost.time_of({bytes_read}, 0));
    usage.setup_seconds = std::exchange(usage.round_seconds, 0);
    seat.listens_from = seat.clock;
  }

  const Plan plan_;
  const Scenario& scenario_ = plan_.scenario;
  const EngineOptions& options_;
  /// A user's program could forge a modelled signature, and a small run is to test the real ones.
  const bool has_modelled_signatures_ =
      options_.has_modelled_signatures || (plan_.settings.frugal && !scenario_.starts_programs());
  const FieldPtr field_ = with_threads(plan_.data->field, options_.threads);
  const std::optional<NodeId> witness_ = witness_of(scenario_);
  SimulatedNetwork network_{plan_.network, scenario_.participants(), scenario_.seed};
  FaultTimeline timeline_{plan_, FaultTimeline::Ending::kScripted};
  SharedArchive::Shelf shelf_;
  Programs programs_{plan_};
  std::optional<relay::TrueProducts> true_products_;
  Roster roster_;
  std::deque<Seat> seats_;
  std::vector<NodeRecord> records_{scenario_.participants(), NodeRecord(dimensions_of(plan_))};
  Agenda agenda_;
  /// What the node that is stepping has sent.
  std::vector<Scheduled> burst_;
  std::optional<SimulatedFront> front_;
  std::optional<Anchor> anchor_;
  /// How often an honest verifier has begun or finished a round.
  uint64_t half_rounds_ = 0;
  const double honest_verifiers_ = static_cast<double>(scenario_.honest_verifiers().size());
};

}  // namespace

Plan for_one_process(Plan plan) {
  // A small run has the real keys, so that a search can find a fault in them.
  constexpr size_t kMostKeyElements = size_t{1} << 20;
  const size_t nodes = plan.settings.nodes();
  plan.settings.frugal =
      nodes * std::max(nodes * plan.settings.parities * plan.cols, plan.products) >
      kMostKeyElements;
  plan.is_standing = plan.scenario.is_standing;
  if (WorkDataPtr copy = plan.data->in_memory()) plan.data = std::move(copy);
  return plan;
}

std::vector<NodeRecord> simulate(const Plan& plan, const EngineOptions& options) {
  return Simulator(plan, options).run();
}

}  // namespace interpol
