#include "nodes/engines/node_process.h"

#include <unistd.h>

#include <csignal>
#include <set>
#include <thread>

#include "field/parallel_field.h"
#include "formats/stored/disk_archive.h"
#include "nodes/adversaries/cheater.h"
#include "nodes/engines/joining.h"
#include "nodes/engines/order_follower.h"
#include "nodes/engines/record_budget.h"
#include "nodes/engines/stall_watch.h"
#include "nodes/record/log.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kReportEvery(200);
constexpr std::chrono::milliseconds kCheckStallsEvery(50);

bool is_event(const Action& action) { return std::holds_alternative<Event>(action); }

// One life of a node: the protocol core, joined to a mesh, a clock and a log.
class NodeProcess {
 public:
  NodeProcess(const Plan& plan, const Identity& identity, const NodeOptions& options, unsigned life)
      : plan_(plan),
        options_(options),
        rendezvous_(options.folder),
        fingerprint_{plan.scenario_digest(), plan.data_digest()},
        field_(with_threads(plan.data->field, options.engine.threads)),
        job_(plan.make_job([&] { return make_disk_archive(options.folder); })),
        roster_(digest_run(fingerprint_.scenario, fingerprint_.data),
                [this](NodeId peer) { return key_of(peer); }),
        network_(plan.network),
        participant_(make_own_part(identity, life)),
        mesh_({options.id, plan.settings.nodes(), identity, fingerprint_, options.listen,
               plan.longest_message_bytes(), [this](NodeId peer) { return contact_of(peer); },
               [this](NodeId peer) { return plan_.settings.are_linked(options_.id, peer); }}),
        jitter_("jitter", {plan.scenario.seed, options.id}) {
    usage_ = {.life = life,
              .kernel = field_->info().kernel,
              .run = to_hex(roster_.run()),
              .pid = ::getpid()};
    HostPort address = mesh_.address();
    if (address.host == "0.0.0.0" || address.host == "::") address.host = own_host_name();
    if (!options.advertise.empty()) address.host = options.advertise;
    rendezvous_.publish(options.id, {{address, identity.public_key()}, fingerprint_}, life > 0);
    reports_progress_ = witness_of(plan.scenario) == options.id && !plan.is_standing;
    for (const Script& script : plan.scenario.adversaries) {
      if (script.restart_round && plan.scenario.is_honest(options.id))
        restart_rounds_.insert(*script.restart_round);
    }
  }

  NodeProcess(const NodeProcess&) = delete;
  NodeProcess& operator=(const NodeProcess&) = delete;
  ~NodeProcess() {
    if (options_.front != nullptr) options_.front->detach();
  }

  void run() {
    mesh_.keep_moving_during([this] { participant_->prepare(); });
    auto [news, is_in_largest_group] =
        join({plan_.settings, options_.id, fingerprint_, options_.join_timeout, usage_.life > 0,
              options_.may_go_alone},
             mesh_, rendezvous_);
    // The scenario in the folder is that of the first node to come, which may be one that differs.
    if (is_in_largest_group && usage_.life == 0)
      plan_.save_scenario(options_.folder, {.replace = true});
    begin();
    if (options_.front != nullptr) options_.front->attach(*job_.feed, [this] { mesh_.wake(); });
    for (Time now{}; !participant_->done(); now = clock()) {
      // Packets that came before a deadline must be seen before it.
      if (now >= participant_->poll_deadline().value_or(Time::max()))
        std::ranges::move(mesh_.poll(), std::back_inserter(news));
      for (MeshEvent& event : news) pass_on(now, std::move(event));
      tell_stall(now);
      participant_->handle_timeout(now);
      if (plan_.is_standing) follow_front(now);
      if (stall_.is_waiting() && should_stop(now)) participant_->abandon_round();
      bool worked = false;
      const auto advance = [&] { worked = participant_->advance(now); };
      mesh_.has_backlog() ? mesh_.keep_moving_during(advance) : advance();
      std::vector<Action> actions = participant_->take_actions();
      for (Action& action : actions) std::visit([&](auto& each) { carry_out(now, each); }, action);
      news.clear();
      // From the end of one round until the next share has gone, the node needs no news.
      if (worked && !actions.empty() && std::ranges::all_of(actions, is_event)) continue;
      const Time deadline = participant_->poll_deadline().value_or(now + plan_.settings.timeout);
      news = mesh_.poll(worked || participant_->done() ? Clock::time_point() : origin_ + deadline);
    }
    if (last_output_) usage_.closing_ns = (clock() - *last_output_).count();
    report(NodeState::kFinished);
    rendezvous_.mark_gone(options_.id);
    mesh_.close(Clock::now() + plan_.settings.timeout + plan_.network.longest_delay());
  }

 private:
  std::unique_ptr<Participant> make_own_part(const Identity& identity, unsigned life) {
    const NodeSetup setup{options_.id, plan_.settings, *field_, job_, identity, roster_, secrets_};
    const CheaterSetup cheater{
        plan_.scenario.seed, life, plan_.data.get(),
        [this] { return plan_.make_job([this] { return make_disk_archive(options_.folder); }); }};
    if (!plan_.is_standing || options_.front != nullptr)
      return make_participant(setup, plan_.scenario, cheater);
    std::unique_ptr<Scripted> scripted = make_scripted(setup, plan_.scenario, cheater);
    orders_.emplace(plan_, options_.id, options_.folder, *scripted, network_);
    return scripted;
  }

  // A node that is only paused, or behind a broken cable, may come back at any time. So with no
  // fault in the scenario, a table waits for as long as K nodes have not gone for good.
  bool should_stop(Time now) const {
    if (options_.front != nullptr) return options_.front->is_stopping();
    if (plan_.is_standing) return !job_.feed->is_open_ended();
    if (!stall_.is_in_vain(now, plan_)) return false;
    const Scenario& scenario = plan_.scenario;
    const NodeList left =
        nodes_where(scenario.nodes, [&](NodeId node) { return !rendezvous_.is_gone(node); });
    return left.size() < scenario.blocks.data_blocks || !scenario.adversaries.empty() ||
           !scenario.network.partitions.empty() || !scenario.network.cuts.empty();
  }

  // Orders go after a round is made and before it is handed out, so none that starts in it is late.
  void lead_cluster() {
    if (rounds_finished_ == job_.feed->rounds()) options_.front->offer_round();
    const std::string orders = options_.front->orders_since(orders_sent_);
    for (NodeId node = 0; node < plan_.scenario.nodes; ++node)
      send_orders(mesh_, node, orders_sent_, orders);
    orders_sent_ += orders.size();
  }

  void follow_front(Time now) {
    if (options_.front != nullptr) lead_cluster();
    if (front_lost_at_ && now - *front_lost_at_ > options_.join_timeout)
      job_.feed->close(job_.feed->rounds());
  }

  // A standing cluster's logs stop growing, apart from evictions, of which there are fewer than n.
  bool is_log_full() const {
    constexpr uint64_t kMostLogBytes = uint64_t{64} << 20;
    return plan_.is_standing &&
           (!budget_.covers(latest_round_) || log_->written_bytes() > kMostLogBytes);
  }

  // Time that the process spent suspended does not count, or every deadline would pass at once.
  Time clock() {
    if (was_resumed()) origin_ = Clock::now() - last_reading_;
    return last_reading_ = Clock::now() - origin_;
  }

  void tell_stall(Time now) {
    if (now < std::min(next_stall_check_, participant_->poll_deadline().value_or(Time::max())))
      return;
    const Time total = time_stalled();
    participant_->handle_stall(total - std::exchange(stalled_, total));
    next_stall_check_ = now + kCheckStallsEvery;
  }

  std::optional<Contact> contact_of(NodeId peer) const {
    if (!options_.roster.empty()) return options_.roster[peer];
    const std::optional<Card> card =
        rendezvous_.is_gone(peer) ? std::nullopt : rendezvous_.card(peer);
    return card ? std::optional(card->contact) : std::nullopt;
  }

  std::optional<PublicKey> key_of(NodeId peer) const {
    if (!options_.roster.empty()) return options_.roster[peer].key;
    const std::optional<Card> card = rendezvous_.card(peer);
    return card ? std::optional(card->contact.key) : std::nullopt;
  }

  void begin() {
    was_resumed();
    origin_ = Clock::now();
    usage_.origin_ns = Time(std::chrono::system_clock::now().time_since_epoch()).count();
    usage_.setup_multiplications = participant_->work().multiplications;
    usage_.setup_seconds = cpu_seconds();
    log_.emplace(log_path(options_.folder, options_.id));
    report(NodeState::kRunning);
  }

  void measure() {
    usage_.follow(participant_->work());
    usage_.round_seconds = cpu_seconds() - usage_.setup_seconds;
  }

  void report(NodeState state) {
    usage_.state = state;
    measure();
    usage_.peak_rss_bytes = peak_rss_bytes();
    log_->add(usage_);
    log_->flush();
    next_report_ = clock() + kReportEvery;
  }

  void pass_on(Time now, MeshEvent event) {
    if (plan_.settings.feeds(event.peer)) {
      front_lost_at_ = event.kind == MeshEvent::Kind::kDown ? std::optional(now) : std::nullopt;
      if (orders_ && event.packet && is_orders(*event.packet)) return orders_->take(*event.packet);
    }
    if (event.kind == MeshEvent::Kind::kUp) {
      mesh_.send(event.peer, ready_packet());
      if (options_.front != nullptr)
        send_orders(mesh_, event.peer, 0, options_.front->orders_since(0));
    }
    if (event.kind != MeshEvent::Kind::kPacket)
      return participant_->handle_link(event.peer, event.kind == MeshEvent::Kind::kUp);
    if (event.packet->empty()) return;
    stall_.note_packet(now, *event.packet);
    if (plan_.settings.feeds(event.peer))
      stall_.note_front(now, *event.packet, plan_.settings.timeout);
    trace(false, event.peer, *event.packet);
    participant_->handle_packet(now, event.peer, std::move(event.packet));
  }

  void trace(bool is_outgoing, NodeId peer, const Bytes& packet) {
    if (options_.engine.trace)
      log_->add(Transfer{clock(), is_outgoing, peer, peek(packet).value_or(MessageHeader{})});
  }

  void carry_out(Time /*began*/, Send& message) {
    const std::optional<Round> round = stall_.round_of(*message.packet, *job_.feed);
    if (round && network_.drops(options_.id, message.to, *round)) return;
    trace(true, message.to, *message.packet);
    usage_.count_message(*message.packet);
    mesh_.send(message.to, std::move(message.packet),
               plan_.network.draw_delay(options_.id, message.to, jitter_));
  }

  void carry_out(Time /*began*/, const Listen& listen) {
    mesh_.set_listening(listen.to, listen.is_on);
  }

  void carry_out(Time began, Event& event) {
    if (auto* end = std::get_if<RoundFinished>(&event); end != nullptr && job_.table) {
      measure();
      end->totals = usage_.totals();
    }
    record(began, event);
    stall_.note(began, event);
    // Only now, so that every answer which a client gets is in the log.
    if (options_.front != nullptr) options_.front->note(event);
  }

  void record(Time began, const Event& event) {
    const Round round = round_of(event);
    const bool is_start = std::holds_alternative<RoundStarted>(event);
    const bool is_end = std::holds_alternative<RoundFinished>(event);
    latest_round_ = std::max(latest_round_, round);
    rounds_finished_ += is_end ? 1 : 0;
    if (!is_log_full() || std::holds_alternative<Evicted>(event))
      log_->add(is_start ? began : clock(), event);
    if (is_start) {
      for (; !restart_rounds_.empty() && *restart_rounds_.begin() <= round;
           restart_rounds_.erase(restart_rounds_.begin()))
        rendezvous_.mark_reached(*restart_rounds_.begin());
    }
    // A worker finishes no rounds, and an idle node may have news to show.
    if (!is_end && (!is_start || !plan_.settings.is_verifier(options_.id))) log_->flush();
    if (!is_end) return;
    if (!plan_.is_standing) last_output_ = clock();
    budget_.spend(job_.feed->inputs_digest(round) ? job_.feed->batch(round) : 0);
    usage_.count_round(job_.store_of(round), round, field_->element_bytes());
    if (began < next_report_ || is_log_full()) return log_->flush();
    report(NodeState::kRunning);
    if (reports_progress_) rendezvous_.report_progress(round + 1);
  }

  void carry_out(Time /*began*/, const Crash& /*crash*/) {
    report(NodeState::kCrashed);
    if (!restart_round_of(plan_.scenario, options_.id)) rendezvous_.mark_gone(options_.id);
    // Messages that we hold back to imitate latency are, in the scenario's terms, already on their
    // way.
    const auto limit = Clock::now() + plan_.settings.timeout;
    while (mesh_.has_backlog() && Clock::now() < limit)
      mesh_.poll(Clock::now() + std::chrono::milliseconds(1));
    ::raise(SIGKILL);
    // The first process of a container cannot kill itself.
    ::_exit(kExitSignal + SIGKILL);
  }

  const Plan& plan_;
  const NodeOptions& options_;
  Rendezvous rendezvous_;
  Fingerprint fingerprint_;
  FieldPtr field_;
  Job job_;
  Roster roster_;
  SystemRandom secrets_;
  NetworkModel network_;
  std::optional<OrderFollower> orders_;
  std::unique_ptr<Participant> participant_;
  Mesh mesh_;
  SeededRandom jitter_;
  std::optional<LogWriter> log_;
  Usage usage_;
  StallWatch stall_;
  Clock::time_point origin_;
  Time last_reading_{};
  Time next_report_{};
  Time stalled_{};
  Time next_stall_check_{};
  std::optional<Time> front_lost_at_;
  std::optional<Time> last_output_;
  RecordBudget budget_{plan_};
  size_t orders_sent_ = 0;
  Round latest_round_ = 0;
  Round rounds_finished_ = 0;
  bool reports_progress_ = false;
  std::set<Round> restart_rounds_;
};

// False if the round will evidently never come.
bool wait_for_round(const Plan& plan, const NodeOptions& options, Round round) {
  const Rendezvous rendezvous(options.folder);
  const NodeList honest = plan.scenario.honest_verifiers();
  const double limit_ms =
      to_milliseconds(options.join_timeout) + 2 * to_milliseconds(plan.settings.timeout) * round;
  for (const auto start = Clock::now();
       to_milliseconds(Clock::now() - start) < limit_ms || plan.is_standing;
       std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
    const bool all_gone =
        std::ranges::all_of(honest, [&](NodeId node) { return rendezvous.is_gone(node); });
    if (rendezvous.has_reached(round)) return true;
    if (all_gone) break;
  }
  return false;
}

}  // namespace

void run_node(const Plan& plan, const Identity& identity, const NodeOptions& options) {
  const std::optional<Round> restart_round = restart_round_of(plan.scenario, options.id);
  if (!restart_round || options.life > 0)
    return NodeProcess(plan, identity, options, options.life).run();
  // This process only keeps the identity, so that it need never be written down.
  Child first_life([&] {
    NodeProcess(plan, identity, options, 0).run();
    return kExitDone;
  });
  first_life.update(true);
  if (first_life.exit_code() > kExitDone) fail("node {} could not run", options.id);
  if (first_life.signal() == 0) return;
  if (wait_for_round(plan, options, *restart_round))
    return NodeProcess(plan, identity, options, 1).run();
  Rendezvous(options.folder).mark_gone(options.id);
}

}  // namespace interpol
