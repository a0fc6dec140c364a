#include "field/metered_field.h"
#include "field/parallel_field.h"
#include "net/frames.h"
#include "net/simulated_network.h"
#include "nodes/adversaries/cheater.h"
#include "nodes/engines/agenda.h"
#include "nodes/engines/checkpoint_file.h"
#include "nodes/engines/engine.h"
#include "nodes/engines/paused_links.h"
#include "nodes/engines/simulated_front.h"
#include "nodes/engines/stall_watch.h"
#include "nodes/programs/programs.h"
#include "nodes/system/process.h"
#include "scheme/check.h"
#include "support/invariant.h"

namespace interpol {
namespace {

using Kind = Scheduled::Kind;

constexpr double kEndOfTimeNs = 3e18;

std::shared_ptr<const Scenario> without_adversaries(Scenario scenario) {
  scenario.adversaries.clear();
  return std::make_shared<const Scenario>(std::move(scenario));
}

class Simulator {
 public:
  Simulator(const Plan& plan, const EngineOptions& options)
      : plan_(for_one_process(plan)),
        scenario_(plan_.scenario),
        options_(options),
        field_(with_threads(plan.data->field, options.threads)),
        network_(plan_.network, scenario_.participants(), scenario_.seed),
        hosts_(scenario_.participants()),
        records_(scenario_.participants(), NodeRecord(dimensions_of(plan))),
        roster_(options.has_modelled_signatures ? Roster::modelled()
                                                : Roster(Digest(), [this](NodeId node) {
                                                    return identities_[node].public_key();
                                                  })) {
    for (NodeId id = 0; id < scenario_.participants(); ++id) {
      identities_.push_back(identity_of(id, 0));
      for (unsigned life = 1; life < plan_.lives[id].size(); ++life) {
        if (!plan_.lives[id][life].follows_crash)
          arrivals_.emplace(plan_.lives[id][life].arrives, id);
      }
      hosts_[id].is_honest = scenario_.is_honest(id);
    }
    if (plan_.is_standing) front_.emplace(plan_);
  }

  std::vector<NodeRecord> run() && {
    for (NodeId id = 0; id < hosts_.size() && interruption() == 0; ++id) {
      boot(id);
      wake(id);
    }
    while (!agenda_.is_empty() && interruption() == 0) handle(agenda_.take_next());
    for (NodeId id = 0; id < hosts_.size(); ++id) {
      if (hosts_[id].participant) records_[id].add(hosts_[id].usage);
    }
    return std::move(records_);
  }

 private:
  struct Host {
    /// Null while the node is down.
    std::unique_ptr<Participant> participant;
    /// The same, if it takes orders.
    Scripted* scripted = nullptr;
    /// Counts all that the node multiplies, whatever the node says of it.
    std::optional<MeteredField> field;
    /// Until when it is busy.
    Time clock{};
    Time listens_from{};
    double straggling = 1;
    Time last_output{};
    bool is_awake = false;
    bool is_honest = true;
    std::optional<Time> alarm;
    PausedLinks paused;
    StallWatch stall;
    Work charged;
    Job job;
    std::optional<SeededRandom> secrets;
    std::optional<Arrival> arrival;
    /// What is on its disk.
    Bytes checkpoint;
    Usage usage;
  };

  Identity identity_of(NodeId id, Generation generation) const {
    if (options_.has_modelled_signatures) return Identity::modelled(id, generation);
    SeededRandom random = generation == 0
                              ? SeededRandom("identity", {scenario_.seed, id})
                              : SeededRandom("newcomer", {scenario_.seed, id, generation});
    return Identity(random);
  }

  const Life& life_of(NodeId id) const { return plan_.lives[id][hosts_[id].usage.life]; }

  void save_checkpoint(NodeId id, Round next) {
    Host& host = hosts_[id];
    const std::vector<Life>& lives = plan_.lives[id];
    const bool may_return = host.usage.life + 1 < lives.size() &&
                            lives[host.usage.life + 1].generation == life_of(id).generation;
    if (!may_return || (next % kCheckpointEvery != 0 && next != life_of(id).leaves)) return;
    if (Bytes checkpoint = host.participant->checkpoint(); !checkpoint.empty())
      host.checkpoint = std::move(checkpoint);
  }

  SeededRandom secrets_of(NodeId id) const {
    return simulated_secrets(scenario_, id, hosts_[id].usage.life);
  }

  void boot(NodeId id) {
    Host& host = hosts_[id];
    host.paused = {};
    host.stall = {};
    host.usage.kernel = field_->info().kernel;
    const auto make_job = [this] {
      return plan_.make_job([this] { return std::make_unique<SharedArchive>(shelf_); });
    };
    host.job = make_job();
    const auto leak = [this](NodeId target, size_t columns) {
      SeededRandom secrets = secrets_of(target);
      Matrix lambda = field_->zeros(plan_.settings.parities, 0);
      extend_lambda(*field_, secrets, columns, lambda);
      return lambda;
    };
    const NodeSetup setup{id,
                          plan_.settings,
                          host.field.emplace(*field_),
                          host.job,
                          identities_[id],
                          roster_,
                          host.secrets.emplace(secrets_of(id)),
                          host.arrival ? &*host.arrival : nullptr};
    const CheaterSetup cheater{
        scenario_.seed, life_of(id).first_crash, plan_.data.get(), make_job, leak, &programs_};
    if (front_ && !host.is_honest) {
      std::unique_ptr<Scripted> scripted = make_scripted(setup, *orders_, cheater);
      host.scripted = scripted.get();
      scripted->set_scenario(orders_);
      host.participant = std::move(scripted);
    } else {
      host.participant = make_participant(setup, scenario_, cheater);
    }
    host.participant->prepare();
    host.charged = host.participant->work();
    host.usage.setup_multiplications = host.charged.multiplications;
    if (!host.arrival) save_checkpoint(id, 0);
  }

  void spend(NodeId id, double nanoseconds) {
    Time& clock = hosts_[id].clock;
    nanoseconds *= scenario_.cost.slowness[id] * hosts_[id].straggling;
    hosts_[id].usage.round_seconds += nanoseconds / 1e9;
    if (static_cast<double>(clock.count()) + nanoseconds > kEndOfTimeNs)
      refuse("{}: the run would take more than 95 years of virtual time", scenario_.source);
    clock += Time(static_cast<int64_t>(nanoseconds));
  }

  void spend_on_message(NodeId id, const Bytes& packet) {
    spend(id, scenario_.cost.message_us * 1000 +
                  scenario_.cost.byte_ns * static_cast<double>(packet.size()));
  }

  void spend_on_work(NodeId id) {
    const Work work = hosts_[id].participant->work();
    invariant(!hosts_[id].is_honest || plan_.settings.frugal || scenario_.protocol.is_own() ||
                  hosts_[id].field->multiplications() == work.multiplications,
              "a node reports all the multiplications that it does");
    const Work before = std::exchange(hosts_[id].charged, work);
    spend(id, plan_.multiplication_ns *
                      static_cast<double>(work.multiplications - before.multiplications) +
                  scenario_.cost.signature_us * 1000 *
                      static_cast<double>(work.signatures - before.signatures) +
                  scenario_.cost.verification_us * 1000 *
                      static_cast<double>(work.verifications - before.verifications));
    const double scaling_ns = scenario_.cost.scaling_ns_in(*field_);
    spend(id, scenario_.cost.time_of(work.operations, scaling_ns) -
                  scenario_.cost.time_of(before.operations, scaling_ns));
    hosts_[id].usage.follow(work);
  }

  void wake(NodeId id) {
    if (!std::exchange(hosts_[id].is_awake, true)) agenda_.add({hosts_[id].clock, Kind::kWake, id});
  }

  Scheduled in_transit(Scheduled news, const SimulatedNetwork::Transit& transit) const {
    news.life = hosts_[news.from].usage.life;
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
    const NodeId id = item.node;
    Host& host = hosts_[id];
    if (item.unhindered) return pass_downlink(std::move(item));
    if (item.kind == Kind::kWake) host.is_awake = false;
    if (!host.participant || (item.kind == Kind::kAlarm && host.alarm != item.time)) return;
    if (item.kind == Kind::kWake && item.time == host.clock) return step(id);
    // A link to a seat's last life is no link to its next.
    if (item.kind < Kind::kWake && item.life != hosts_[item.from].usage.life &&
        item.kind != Kind::kLinkDown && !life_of(item.from).follows_crash)
      return;
    if (host.paused.hold(item)) return;
    host.clock = std::max(host.clock, item.time);
    pass_on(std::move(item));
    wake(id);
  }

  void pass_on(Scheduled news) {
    Host& host = hosts_[news.node];
    if (news.kind == Kind::kPacket && news.time >= host.listens_from) {
      spend_on_message(news.node, *news.packet);
      trace(news.node, false, news.from, *news.packet);
      host.stall.note_packet(host.clock, *news.packet);
      if (plan_.settings.feeds(news.from))
        host.stall.note_front(host.clock, *news.packet, plan_.settings.timeout);
      host.participant->handle_packet(host.clock, news.from, std::move(news.packet));
    } else if (news.kind == Kind::kLinkUp || news.kind == Kind::kLinkDown) {
      host.participant->handle_link(news.from, news.kind == Kind::kLinkUp);
      if (plan_.settings.feeds(news.from) && news.kind == Kind::kLinkDown)
        host.job.feed->close(host.job.feed->rounds());
    }
  }

  void lead_cluster(Feed& feed) {
    std::shared_ptr<const Scenario> orders = front_->lead(feed);
    if (!orders) return;
    orders_ = std::move(orders);
    for (Host& host : hosts_) {
      if (host.participant && host.scripted != nullptr) host.scripted->set_scenario(orders_);
    }
  }

  void step(NodeId id) {
    Host& host = hosts_[id];
    const Time began = host.clock;
    host.participant->handle_timeout(began);
    if (front_ && plan_.settings.feeds(id)) lead_cluster(*host.job.feed);
    if (host.stall.is_in_vain(began, plan_)) host.participant->abandon_round();
    const bool worked = host.participant->advance(began);
    std::vector<Action> actions = host.participant->take_actions();
    for (const Action& action : actions) {
      if (const auto* start = std::get_if<RoundStarted>(std::get_if<Event>(&action))) {
        if (start->round >= life_of(id).leaves.value_or(UINT32_MAX))
          return shut_down(id, NodeState::kLeft);
        host.straggling = scenario_.cost.straggling(scenario_.seed, id, start->round);
      }
    }
    spend_on_work(id);
    bool has_crashed = false;
    std::vector<Scheduled> burst;
    for (Action& action : actions) {
      if (auto* event = std::get_if<Event>(&action))
        note(id, std::holds_alternative<RoundStarted>(*event) ? began : host.clock,
             std::move(*event));
      if (auto* message = std::get_if<Send>(&action)) send(id, std::move(*message), burst);
      if (auto* listen = std::get_if<Listen>(&action)) host.paused.obey(*listen);
      has_crashed |= std::holds_alternative<Crash>(action);
    }
    agenda_.add_all(std::move(burst));
    if (has_crashed || host.participant->done())
      return shut_down(id, has_crashed ? NodeState::kCrashed : NodeState::kFinished);
    if (!arrivals_.empty()) bring_those_due(host.clock);
    if (!host.participant) return;
    std::vector<Scheduled> backlog = host.paused.take_some();
    for (Scheduled& news : backlog) pass_on(std::move(news));
    if (worked || !backlog.empty()) return wake(id);
    const std::optional<Time> deadline = host.participant->poll_deadline();
    if (std::exchange(host.alarm, deadline) != deadline && deadline)
      agenda_.add({*deadline, Kind::kAlarm, id});
  }

  void send(NodeId id, Send message, std::vector<Scheduled>& burst) {
    const Bytes& packet = *message.packet;
    if (plan_.network.drops(id, message.to,
                            hosts_[id].stall.round_of(peek(packet), *hosts_[id].job.feed)))
      return;
    trace(id, true, message.to, packet);
    if (options_.on_packet) options_.on_packet(id, message.to, packet);
    spend_on_message(id, packet);
    hosts_[id].usage.count_message(packet);
    const auto transit = network_.send(hosts_[id].clock, id, message.to, wire_bytes(packet.size()));
    burst.push_back(
        in_transit({{}, Kind::kPacket, message.to, id, std::move(message.packet)}, transit));
  }

  void trace(NodeId id, bool is_outgoing, NodeId peer, const Bytes& packet) {
    if (options_.trace)
      records_[id].transfers.push_back({hosts_[id].clock, is_outgoing, peer, peek(packet)});
  }

  void note(NodeId id, Time time, Event event) {
    Host& host = hosts_[id];
    host.stall.note(time, event);
    if (front_ && plan_.settings.feeds(id)) front_->note(event);
    if (front_ && !front_->can_record(event, *host.job.feed)) return;
    const Round round = round_of(event);
    if (auto* end = std::get_if<RoundFinished>(&event)) {
      end->totals = host.usage.totals();
      host.usage.count_round(host.job.store_of(round), round, field_->element_bytes());
      host.last_output = time;
      save_checkpoint(id, round + 1);
    }
    if (std::holds_alternative<Arrived>(event)) save_checkpoint(id, 0);
    host.usage.note(event, scenario_.is_verifier(id));
    if (const auto* waiting = std::get_if<Waiting>(&event);
        waiting != nullptr && host.is_honest && host.participant->anchor())
      waited_out_ = std::max(waited_out_, round + waiting->timeouts + 1);
    if (std::holds_alternative<RoundStarted>(event) && host.is_honest && round >= reached_) {
      reached_ = round + 1;
      if (options_.on_progress) options_.on_progress(round);
    }
    if (options_.on_event && id == witness_) options_.on_event(event);
    records_[id].add(time, std::move(event));
  }

  void tell_peers(NodeId id, Kind news) {
    std::vector<Scheduled> burst;
    for (NodeId peer = 0; peer < hosts_.size(); ++peer) {
      if (hosts_[peer].participant && plan_.settings.are_linked(id, peer))
        burst.push_back(
            in_transit({{}, news, peer, id}, network_.signal(hosts_[id].clock, id, peer)));
    }
    agenda_.add_all(std::move(burst));
  }

  void shut_down(NodeId id, NodeState state) {
    Host& host = hosts_[id];
    host.usage.state = state;
    if (state == NodeState::kFinished && scenario_.is_verifier(id))
      host.usage.closing_ns = (host.clock - host.last_output).count();
    records_[id].add(host.usage);
    host.participant.reset();
    tell_peers(id, Kind::kLinkDown);
    const std::span later = std::span(plan_.lives[id]).subspan(host.usage.life + 1);
    if (state != NodeState::kCrashed || later.empty()) return;
    arrivals_.emplace(later.front().arrives, id);
    bring_those_due(host.clock);
  }

  // A table that waits for a node that is away would wait for good, so there each timeout counts as
  // a round.
  void bring_those_due(Time now) {
    for (auto due = arrivals_.begin();
         due != arrivals_.end() && due->first < std::max(reached_, waited_out_);) {
      const auto [round, id] = *due;
      if (round >= reached_ && hosts_[id].participant) {
        ++due;
        continue;
      }
      due = arrivals_.erase(due);
      bring(id, now);
    }
  }

  // The operator takes it from the honest node that is furthest on.
  std::optional<Anchor> find_anchor() const {
    std::optional<Anchor> latest;
    for (const Host& host : hosts_) {
      const std::optional<Anchor> anchor =
          host.participant && host.is_honest ? host.participant->anchor() : std::nullopt;
      if (anchor && (!latest || anchor->round > latest->round)) latest = anchor;
    }
    return latest;
  }

  void bring(NodeId id, Time now) {
    Host& host = hosts_[id];
    // A node that lags may not have come to the round in which it was to leave.
    if (host.participant) shut_down(id, NodeState::kLeft);
    host.usage = {.life = host.usage.life + 1, .kernel = "", .run = ""};
    const Life& life = life_of(id);
    if (life.generation == host.usage.life) {
      identities_[id] = identity_of(id, life.generation);
      roster_.admit(id, life.generation, identities_[id].public_key());
      host.checkpoint.clear();
    }
    // One that only restarts reads its matrix again, and makes up for every round.
    const bool is_announced = !life.follows_crash || plan_.settings.hands_over();
    if (is_announced) host.arrival = {life.arrives, find_anchor(), host.checkpoint};
    boot(id);
    host.clock = std::max(host.clock, now);
    // It reads all of Δ for its keys, and otherwise only its own rows.
    const uint64_t bytes_read = plan_.settings.hands_over()          ? host.checkpoint.size()
                                : plan_.settings.protocol.has_keys() ? plan_.size_bytes
                                                                     : host.charged.block_bytes;
    spend(id, plan_.multiplication_ns * static_cast<double>(host.usage.setup_multiplications) +
                  scenario_.cost.time_of({bytes_read}, 0));
    host.usage.setup_seconds = std::exchange(host.usage.round_seconds, 0);
    host.listens_from = host.clock;
    for (NodeId peer = 0; peer < hosts_.size(); ++peer) {
      if (hosts_[peer].participant && is_announced)
        hosts_[peer].participant->handle_arrival(id, host.usage.life);
      host.participant->handle_link(peer, hosts_[peer].participant != nullptr);
    }
    tell_peers(id, Kind::kLinkUp);
    wake(id);
  }

  const Plan plan_;
  const Scenario& scenario_;
  const EngineOptions& options_;
  FieldPtr field_;
  SimulatedNetwork network_;
  SharedArchive::Shelf shelf_;
  Programs programs_{plan_};
  std::vector<Identity> identities_;
  std::vector<Host> hosts_;
  std::vector<NodeRecord> records_;
  Roster roster_;
  Agenda agenda_;
  /// In a standing cluster, with the adversaries that it has ordered so far.
  std::optional<SimulatedFront> front_;
  std::shared_ptr<const Scenario> orders_ = without_adversaries(scenario_);
  std::optional<NodeId> witness_ = witness_of(scenario_);
  /// How many rounds some honest node has begun.
  Round reached_ = 0;
  /// The same, with each timeout that a table has waited as one more.
  Round waited_out_ = 0;
  /// The seats that are to get their next life, by round.
  std::multimap<Round, NodeId> arrivals_;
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
