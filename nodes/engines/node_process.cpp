#include "nodes/engines/node_process.h"

#include <unistd.h>

#include <csignal>
#include <set>
#include <thread>

#include "field/parallel_field.h"
#include "formats/stored/disk_archive.h"
#include "nodes/adversaries/cheater.h"
#include "nodes/engines/checkpoint_file.h"
#include "nodes/engines/joining.h"
#include "nodes/engines/order_follower.h"
#include "nodes/engines/record_budget.h"
#include "nodes/engines/stall_watch.h"
#include "nodes/programs/programs.h"
#include "nodes/record/log.h"
#include "nodes/system/console.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kReportEvery(200);
constexpr std::chrono::milliseconds kCheckStallsEvery(50);

// The scenario's crashes were for its first life.
constexpr Life kRestartedByOrder{.leaves = std::nullopt, .first_crash = UINT32_MAX};

bool is_event(const Action& action) { return std::holds_alternative<Event>(action); }

// One life of a node: the protocol core, joined to a mesh, a clock and a log.
class NodeProcess {
 public:
  NodeProcess(const Plan& plan, const Credentials& credentials, const NodeOptions& options,
              unsigned life)
      : plan_(plan),
        options_(options),
        rendezvous_(options.folder),
        fingerprint_{plan.scenario_digest(), plan.data_digest()},
        field_(with_threads(plan.data->field, options.engine.threads)),
        job_(plan.make_job([&] { return make_disk_archive(options.folder); })),
        roster_(digest_run(fingerprint_.scenario, fingerprint_.data),
                [this](NodeId peer) { return key_of(peer); }),
        network_(plan.network),
        life_(options.life > 0 ? kRestartedByOrder : plan.lives[options.id].at(life)),
        checkpoint_(rendezvous_.checkpoint_path(options.id), credentials.identity.public_key()),
        participant_(make_own_part(credentials.identity, life)),
        mesh_({options.id, plan.settings.nodes(), credentials.identity, fingerprint_,
               options.listen, plan.longest_message_bytes(),
               [this](NodeId peer) { return contact_of(peer); },
               [this](NodeId peer) { return plan_.settings.are_linked(options_.id, peer); },
               options.front != nullptr ? &options.front->loop() : nullptr}),
        jitter_("jitter", {plan.scenario.seed, options.id}) {
    usage_ = {.life = life,
              .kernel = field_->info().kernel,
              .run = to_hex(roster_.run()),
              .pid = ::getpid()};
    HostPort address = mesh_.address();
    if (address.host == "0.0.0.0" || address.host == "::") address.host = own_host_name();
    if (!options.advertise.empty()) address.host = options.advertise;
    rendezvous_.publish(
        options.id,
        {{address, credentials.identity.public_key()}, fingerprint_, life, credentials.admission});
    if (life > 0) rendezvous_.mark_expected(options.id);
    reports_progress_ = witness_of(plan.scenario) == options.id && !plan.is_standing;
    for (NodeId seat = 0; seat < plan.lives.size(); ++seat) {
      for (unsigned later = 1; later < plan.lives[seat].size(); ++later) {
        if (const Round round = plan.lives[seat][later].arrives;
            life == 0 || round >= life_.arrives)
          arrivals_.emplace(round, std::pair(seat, later));
      }
    }
    const std::vector<Life>& lives = plan.lives[options.id];
    may_return_ = plan.is_standing
                      ? options.front == nullptr
                      : life + 1 < lives.size() && lives[life + 1].generation == life_.generation;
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
    if (arrival_) complete_arrival();
    for (NodeId peer = 0; usage_.life > 0 && peer < plan_.settings.nodes(); ++peer) {
      if (note_life(peer) > 0) participant_->handle_link(peer, true);
    }
    if (!arrival_) keep_table();
    begin();
    if (options_.front != nullptr) options_.front->attach(*job_.feed, [this] { mesh_.wake(); });
    for (Time now{}; !participant_->done() && !has_left_; now = clock()) {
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
      for (Action& action : actions) {
        if (!has_left_) std::visit([&](auto& each) { carry_out(now, each); }, action);
      }
      news.clear();
      // From the end of one round until the next share has gone, the node needs no news.
      if (worked && !actions.empty() && std::ranges::all_of(actions, is_event)) continue;
      const Time deadline = participant_->poll_deadline().value_or(now + plan_.settings.timeout);
      news = mesh_.poll(worked || participant_->done() || has_left_ ? Clock::time_point()
                                                                    : origin_ + deadline);
    }
    if (has_left_) return leave(NodeState::kLeft);
    if (!may_return_ || plan_.is_standing) checkpoint_.remove();
    if (last_output_) usage_.closing_ns = (clock() - *last_output_).count();
    report(NodeState::kFinished);
    rendezvous_.mark_gone(options_.id);
    mesh_.close(Clock::now() + plan_.settings.timeout + plan_.network.longest_delay());
  }

 private:
  std::unique_ptr<Participant> make_own_part(const Identity& identity, unsigned life) {
    // One that only restarts reads its matrix again, and makes up for every round.
    if (life > 0 && (plan_.settings.hands_over() || (!plan_.is_standing && !life_.follows_crash)))
      arrival_.emplace(Arrival{life_.arrives});
    for (NodeId peer = 0; life > 0 && peer < plan_.settings.nodes(); ++peer) read_admission(peer);
    const NodeSetup setup{options_.id, plan_.settings, *field_,  job_,
                          identity,    roster_,        secrets_, arrival_ ? &*arrival_ : nullptr};
    const CheaterSetup cheater{
        plan_.scenario.seed,
        life_.first_crash,
        plan_.data.get(),
        [this] { return plan_.make_job([this] { return make_disk_archive(options_.folder); }); },
        nullptr,
        &programs_};
    if (!plan_.is_standing || options_.front != nullptr)
      return make_participant(setup, plan_.scenario, cheater);
    std::unique_ptr<Scripted> scripted = make_scripted(setup, plan_.scenario, cheater);
    orders_.emplace(plan_, options_.id, options_.folder, *scripted, network_);
    return scripted;
  }

  // Only once the links are up, so that the anchor is as fresh as can be.
  void complete_arrival() {
    arrival_->anchor =
        rendezvous_.anchor_of(plan_.is_standing ? Rendezvous::kLatest : life_.arrives);
    if (arrival_->anchor) arrival_->round = arrival_->anchor->round;
    try {
      arrival_->checkpoint = checkpoint_.read();
    } catch (const InputError& damage) {
      tell(fmt::format("note: node {} joins as a newcomer does: {}", options_.id, damage.what()));
    }
  }

  // Returns the life that the seat is in, as far as the operator or the scenario vouches for it.
  unsigned read_admission(NodeId peer) {
    const std::optional<Card> card =
        options_.roster.empty() ? rendezvous_.card(peer) : std::nullopt;
    if (!card) return 0;
    if (card->admission) roster_.admit(peer, card->admission->generation, card->contact.key);
    const auto planned = static_cast<unsigned>(plan_.lives[peer].size() - 1);
    return std::max(card->admission ? card->admission->life : 0, std::min(card->life, planned));
  }

  unsigned note_life(NodeId peer) {
    const unsigned life = peer == options_.id ? 0 : read_admission(peer);
    if (life > 0) participant_->handle_arrival(peer, life);
    return life;
  }

  // A table that waits for a node that is away would wait for good, so there each timeout counts as
  // a round.
  void announce_arrivals(Round round, bool is_waiting) {
    for (auto due = arrivals_.begin(); due != arrivals_.end() && due->first <= round;) {
      const auto [seat, life] = due->second;
      if (is_waiting && !rendezvous_.is_gone(seat)) {
        ++due;
        continue;
      }
      if (plan_.scenario.is_honest(options_.id))
        rendezvous_.mark_reached(due->first, participant_->anchor());
      if (!plan_.lives[seat][life].follows_crash || plan_.settings.hands_over())
        participant_->handle_arrival(seat, life);
      mesh_.expect(seat);
      due = arrivals_.erase(due);
    }
  }

  // What a node that arrives will need: this one's checkpoint, or the front's anchor.
  void keep_table(Round next = 0) {
    if (!plan_.settings.hands_over()) return;
    if (options_.front != nullptr)
      rendezvous_.mark_reached(Rendezvous::kLatest, participant_->anchor());
    if (may_return_ && (next % kCheckpointEvery == 0 || next == life_.leaves))
      checkpoint_.write(participant_->checkpoint());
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

  // A standing cluster's logs stop growing, apart from evictions and arrivals, which are few.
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
    usage_.setup_seconds = cpu_seconds() + participant_->work().helper_seconds;
    log_.emplace(log_path(options_.folder, options_.id));
    report(NodeState::kRunning);
  }

  void measure() {
    const Work work = participant_->work();
    usage_.follow(work);
    usage_.round_seconds = cpu_seconds() + work.helper_seconds - usage_.setup_seconds;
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
      note_life(event.peer);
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
    if (options_.engine.trace) log_->add(Transfer{clock(), is_outgoing, peer, peek(packet)});
  }

  void carry_out(Time /*began*/, Send& message) {
    if (network_.drops(options_.id, message.to, stall_.round_of(peek(*message.packet), *job_.feed)))
      return;
    trace(true, message.to, *message.packet);
    usage_.count_message(*message.packet);
    mesh_.send(message.to, std::move(message.packet),
               plan_.network.draw_delay(options_.id, message.to, jitter_));
  }

  void carry_out(Time /*began*/, const Listen& listen) {
    mesh_.set_listening(listen.to, listen.is_on);
  }

  void carry_out(Time began, Event& event) {
    const Round round = round_of(event);
    const bool is_start = std::holds_alternative<RoundStarted>(event);
    has_left_ = is_start && round >= life_.leaves.value_or(UINT32_MAX);
    if (has_left_) return;
    if (is_start) announce_arrivals(round, false);
    if (const auto* waiting = std::get_if<Waiting>(&event);
        waiting != nullptr && participant_->anchor())
      announce_arrivals(round + waiting->timeouts, true);
    if (std::holds_alternative<Arrived>(event)) {
      arrival_->checkpoint = {};
      keep_table();
    }
    if (std::holds_alternative<RoundFinished>(event)) keep_table(round + 1);
    usage_.note(event, plan_.settings.is_verifier(options_.id));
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
    if (!is_log_full() || std::holds_alternative<Evicted>(event) ||
        std::holds_alternative<Arrived>(event))
      log_->add(is_start ? began : clock(), event);
    // A worker finishes no rounds, and an idle node may have news to show.
    if (!is_end && (!is_start || !plan_.settings.is_verifier(options_.id))) log_->flush();
    Feed& feed = *job_.feed;
    if ((plan_.settings.is_verifier(options_.id) ? is_end : is_start) && feed.inputs_digest(round))
      budget_.spend(feed.matrix_of(round), feed.batch(round));
    if (!is_end) return;
    if (!plan_.is_standing) last_output_ = clock();
    usage_.count_round(job_.store_of(round), round, field_->element_bytes());
    if (began < next_report_ || is_log_full()) return log_->flush();
    report(NodeState::kRunning);
    if (reports_progress_) rendezvous_.report_progress(round + 1);
  }

  void leave(NodeState state) {
    report(state);
    if (!may_return_) checkpoint_.remove();
    rendezvous_.mark_gone(options_.id);
    // Messages that we hold back to imitate latency are, in the scenario's terms, already on their
    // way.
    const auto limit = Clock::now() + plan_.settings.timeout;
    while (mesh_.has_backlog() && Clock::now() < limit)
      mesh_.poll(Clock::now() + std::chrono::milliseconds(1));
  }

  void carry_out(Time /*began*/, const Crash& /*crash*/) {
    leave(NodeState::kCrashed);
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
  Life life_;
  CheckpointFile checkpoint_;
  std::optional<Arrival> arrival_;
  std::optional<OrderFollower> orders_;
  Programs programs_{plan_, options_.stash};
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
  bool may_return_ = false;
  bool has_left_ = false;
  /// The seats and lives that the scenario has yet to bring, by round.
  std::multimap<Round, std::pair<NodeId, unsigned>> arrivals_;
};

}  // namespace

void run_life(const Plan& plan, const Credentials& credentials, const NodeOptions& options,
              unsigned life) {
  NodeProcess(plan, credentials, options, life).run();
}

}  // namespace interpol
