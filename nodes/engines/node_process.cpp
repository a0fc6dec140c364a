#include "nodes/engines/node_process.h"

#include <malloc.h>
#include <unistd.h>

#include <csignal>

#include "field/parallel_field.h"
#include "formats/stored/disk_archive.h"
#include "nodes/engines/anchor_packet.h"
#include "nodes/engines/joining.h"
#include "nodes/engines/kept_seat.h"
#include "nodes/engines/life_cycle.h"
#include "nodes/engines/node_storage.h"
#include "nodes/engines/order_follower.h"
#include "nodes/engines/record_budget.h"
#include "nodes/programs/programs.h"
#include "nodes/record/log.h"
#include "nodes/system/console.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"
#include "support/checkpoint.h"
#include "support/overloaded.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kReportEvery(200);
constexpr std::chrono::milliseconds kCheckStallsEvery(50);

// Hosts one life of a node in this process, with a mesh, a clock, a log and the run folder.
class NodeProcess final : LifeCycle::Host {
 public:
  NodeProcess(const Plan& plan, const Credentials& credentials, const NodeOptions& options,
              const Life& life)
      : plan_(plan),
        options_(options),
        life_(life),
        storage_(open_storage(plan, life,
                              plan.is_live ? kept_table_path(options.folder, options.id)
                                           : rendezvous_.state_path(options.id),
                              credentials.identity.public_key())),
        cycle_(
            {plan,
             timeline_,
             life,
             *field_,
             credentials.identity,
             roster_,
             secrets_,
             *storage_,
             {.seed = plan.scenario.seed,
              .work = plan.data.get(),
              .make_job =
                  [&] { return plan.make_job([&] { return make_disk_archive(options.folder); }); },
              .programs = &programs_},
             options.join_timeout},
            *this),
        mesh_({options.id, plan.settings.nodes(), credentials.identity, fingerprint_,
               options.listen, plan.longest_message_bytes(),
               std::bind_front(&NodeProcess::contact_of, this),
               std::bind_front(&Settings::are_linked, &plan.settings, options.id),
               front_ != nullptr ? &front_->loop() : nullptr,
               std::bind_front(&Settings::link_on_demand, &plan.settings, options.id),
               options.inner_peers}) {
    usage_.run = to_hex(roster_.run());
    usage_.pid = ::getpid();
    if (timeline_.is_open() && front_ == nullptr)
      orders_.emplace(plan, life, options.folder, timeline_);
    HostPort address = mesh_.address();
    if (address.host == "0.0.0.0" || address.host == "::") address.host = own_host_name();
    if (!options.advertise.empty()) address.host = options.advertise;
    rendezvous_.publish(options.id, {{address, credentials.identity.public_key()},
                                     fingerprint_,
                                     life.number,
                                     credentials.admission});
    if (life.number > 0) rendezvous_.mark_expected(options.id);
  }

  NodeProcess(const NodeProcess&) = delete;
  NodeProcess& operator=(const NodeProcess&) = delete;
  ~NodeProcess() override {
    if (front_ != nullptr) front_->detach();
  }

  void run() {
    std::vector<MeshEvent> news = begin();
    for (Time began{}; cycle_.is_running(); began = now()) {
      // Packets that came before a deadline must be seen before it.
      if (began >= cycle_.poll_deadline().value_or(Time::max()))
        std::ranges::move(mesh_.poll(), std::back_inserter(news));
      auto job_lock =
          front_ != nullptr ? std::unique_lock(front_->job_mutex) : std::unique_lock<std::mutex>();
      for (MeshEvent& event : std::exchange(news, {})) pass_on(began, std::move(event));
      tell_stall(began);
      if (is_leading_) lead_cluster();
      LifeCycle::Step step;
      const auto advance = [&] { step = cycle_.advance(began); };
      mesh_.has_backlog() ? mesh_.keep_moving_during(advance) : advance();
      cycle_.act();
      if (step.is_inward || !cycle_.is_running()) continue;
      job_lock = {};
      if (plan_.is_live && !step.has_worked) report_storage(began);
      const Time deadline = cycle_.poll_deadline().value_or(began + plan_.settings.timeout);
      news = mesh_.poll(step.has_worked ? Clock::time_point() : origin_ + deadline);
    }
    end();
  }

 private:
  // Sets the node up and waits for its peers. Returns what they have sent meanwhile.
  std::vector<MeshEvent> begin() {
    mesh_.keep_moving_during([this] { prepare(); });
    // Setup leaves the heap full of holes, which rounds would never fill.
    ::malloc_trim(0);
    auto [news, is_in_largest_group] =
        join({plan_.settings, options_.id, fingerprint_, options_.join_timeout, life_.number > 0,
              options_.may_go_alone},
             mesh_, rendezvous_);
    // The scenario in the folder is that of the first node to come, which may be one that differs.
    if (is_in_largest_group && life_.number == 0)
      plan_.save_scenario(options_.folder, {.replace = true});
    // The anchor is read only once the links are up, so that it is as fresh as can be.
    cycle_.begin(timeline_.is_open() ? latest_anchor() : rendezvous_.anchor_for(life_));
    was_resumed();
    stalled_ = time_stalled();
    origin_ = Clock::now();
    usage_.origin_ns = Time(std::chrono::system_clock::now().time_since_epoch()).count();
    usage_.setup_seconds = cpu_seconds() + cycle_.participant().work().helper_seconds;
    log_.emplace(log_path(options_.folder, options_.id));
    report();
    if (front_ != nullptr) front_->attach(cycle_.job(), [this] { mesh_.wake(); });
    if (front_ != nullptr && life_.number == 0) start_leading(0);
    return std::move(news);
  }

  void prepare() {
    const std::function<void()> tell_setup = [this, next = Clock::now()]() mutable {
      if (Clock::now() < next) return;
      next = Clock::now() + kReportEvery;
      options_.on_setup(percent_so_far(cycle_.participant().work().multiplications,
                                       plan_.settings.parities * plan_.products));
    };
    on_checkpoint = &tell_setup;
    const std::shared_ptr<void> reset(nullptr, [](void*) { on_checkpoint = nullptr; });
    cycle_.prepare();
    options_.on_setup(100);
  }

  // A front that resumes knows its round only once it has loaded its table.
  void start_leading(Round round) {
    if (const auto anchor = cycle_.participant().anchor()) publish(*anchor);
    rounds_finished_ = round;
    is_leading_ = true;
    front_->start(round, cycle_.participant().evicted());
  }

  void end() {
    const bool has_finished = usage_.state == NodeState::kFinished;
    const bool has_crashed = usage_.state == NodeState::kCrashed;
    if (!may_return(plan_, life_) || (has_finished && timeline_.is_open()))
      std::filesystem::remove(rendezvous_.state_path(options_.id));
    report();
    if (has_crashed) rendezvous_.mark_crashed(options_.id);
    rendezvous_.mark_gone(options_.id);
    const auto limit = Clock::now() + plan_.settings.timeout;
    if (has_finished) return mesh_.close(limit + plan_.network.longest_delay());
    // Messages that are held back to imitate latency are, in the scenario's terms, on their way.
    while (mesh_.has_backlog() && Clock::now() < limit)
      mesh_.poll(Clock::now() + std::chrono::milliseconds(1));
    if (!has_crashed) return;
    ::raise(SIGKILL);
    // The first process of a container cannot kill itself.
    ::_exit(kExitSignal + SIGKILL);
  }

  void pass_on(Time time, MeshEvent event) {
    const NodeId peer = event.peer;
    if (event.kind == MeshEvent::Kind::kUp) {
      mesh_.send(peer, ready_packet());
      if (front_ != nullptr) send_orders(mesh_, peer, 0, front_->orders_since(0));
      if (front_ != nullptr && sent_anchor_) mesh_.send(peer, anchor_packet(*sent_anchor_));
    }
    if (event.kind != MeshEvent::Kind::kPacket)
      return cycle_.handle_link(time, peer, event.kind == MeshEvent::Kind::kUp);
    if (event.packet->empty()) return;
    if (orders_ && plan_.settings.feeds(peer) && is_orders(*event.packet))
      return orders_->take(*event.packet);
    if (const auto anchor = plan_.settings.feeds(peer) ? anchor_in(*event.packet) : std::nullopt)
      return void(sent_anchor_ = anchor);
    if (options_.engine.trace) log_->add(Transfer{now(), false, peer, peek(*event.packet)});
    cycle_.handle_packet(time, peer, std::move(event.packet));
  }

  // Tells the node how long the machine has kept it waiting for a core.
  void tell_stall(Time time) {
    if (time < std::min(next_stall_check_, cycle_.poll_deadline().value_or(Time::max()))) return;
    const Time total = time_stalled();
    cycle_.participant().handle_stall(total - std::exchange(stalled_, total));
    next_stall_check_ = time + kCheckStallsEvery;
  }

  // Gives the front its next round, and sends new orders before that round is handed out.
  void lead_cluster() {
    if (rounds_finished_ == cycle_.feed().rounds()) front_->offer_round();
    const std::string orders = front_->orders_since(orders_sent_);
    for (NodeId node = 0; node < plan_.scenario.nodes; ++node)
      send_orders(mesh_, node, orders_sent_, orders);
    orders_sent_ += orders.size();
    if (front_->is_stopping()) cycle_.stop();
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

  // Time that the process spent suspended does not count, or every deadline would pass at once.
  Time now() override {
    if (was_resumed()) origin_ = Clock::now() - last_reading_;
    return last_reading_ = Clock::now() - origin_;
  }

  void send(Send message) override {
    if (options_.engine.trace) log_->add(Transfer{now(), true, message.to, peek(*message.packet)});
    mesh_.send(message.to, std::move(message.packet),
               plan_.network.draw_delay(options_.id, message.to, jitter_));
  }

  void listen(const Listen& listen) override { mesh_.set_listening(listen.to, listen.is_on); }

  void publish(const Anchor& anchor) override {
    if (!plan_.is_live) return rendezvous_.publish_anchor(anchor);
    const bool is_due =
        !std::exchange(sent_anchor_, anchor) || anchor.round % Anchor::kInterval == 0;
    for (const NodeId node : all_nodes(is_due ? plan_.scenario.nodes : 0))
      mesh_.send(node, anchor_packet(anchor));
  }

  std::optional<Anchor> latest_anchor() override {
    return plan_.is_live ? sent_anchor_ : rendezvous_.latest_anchor();
  }

  void expect(NodeId seat) override { mesh_.expect(seat); }

  // Also admits the seat's key, if the operator has signed for it.
  unsigned life_in(NodeId seat) override {
    const std::optional<Card> card =
        options_.roster.empty() ? rendezvous_.card(seat) : std::nullopt;
    if (!card) return 0;
    if (card->admission) roster_.admit(seat, card->admission->generation, card->contact.key);
    return std::max(card->admission ? card->admission->life : 0,
                    std::min(card->life, plan_.lives[seat].back().number));
  }

  NodeState state_of(NodeId seat) override {
    if (rendezvous_.has_crashed(seat)) return NodeState::kCrashed;
    return rendezvous_.is_gone(seat) ? NodeState::kLeft : NodeState::kRunning;
  }

  void summon(const Life& life, const std::optional<Anchor>& anchor) override {
    if (!rendezvous_.is_summoned(life)) rendezvous_.summon(life, anchor);
  }

  void measure() override {
    const Work work = cycle_.participant().work();
    usage_.follow(work);
    usage_.round_seconds = cpu_seconds() + work.helper_seconds - usage_.setup_seconds;
  }

  void report() {
    measure();
    usage_.peak_rss_bytes = peak_rss_bytes();
    log_->add(usage_);
    log_->flush();
    next_report_ = now() + kReportEvery;
  }

  void report_storage(Time time) {
    const uint64_t bytes = usage_.block_bytes + usage_.key_bytes;
    if (bytes == reported_bytes_ || time < next_storage_report_) return;
    rendezvous_.report_storage(options_.id, reported_bytes_ = bytes);
    next_storage_report_ = time + kReportEvery;
  }

  bool is_log_full() const {
    return timeline_.is_open() && budget_.is_log_full(latest_round_, log_->written_bytes());
  }

  void record(Time time, Event event) override {
    const Round round = round_of(event);
    const bool is_verifier = plan_.settings.is_verifier(options_.id);
    const bool is_start = std::holds_alternative<RoundStarted>(event);
    const bool is_end = std::holds_alternative<RoundFinished>(event);
    latest_round_ = std::max(latest_round_, round);
    rounds_finished_ += is_end ? 1 : 0;
    if (!is_log_full() || is_one_of<Evicted, Arrived, CannotJoin>(event)) log_->add(time, event);
    if (Feed& feed = cycle_.feed(); (is_verifier ? is_end : is_start) && feed.inputs_digest(round))
      budget_.spend(feed.matrix_of(round), feed.batch(round));
    if (is_end && time >= next_report_ && !is_log_full()) {
      report();
      if (is_witness_) rendezvous_.report_progress(round + 1);
    }
    // A verifier's start is written with the end of its round. A worker finishes no rounds.
    if (!is_start || !is_verifier) log_->flush();
    if (front_ != nullptr && !is_leading_ && std::holds_alternative<Arrived>(event))
      start_leading(round);
    // Clients are answered only now, so that every answer which they get is in the log.
    if (front_ != nullptr) front_->note(event);
  }

  const Plan& plan_;
  const NodeOptions& options_;
  const Life life_;
  RoundSource* const front_ = options_.front;
  const Rendezvous rendezvous_{options_.folder};
  /// It is opened before any thread starts.
  const std::unique_ptr<Storage> storage_;
  const Fingerprint fingerprint_{plan_.scenario_digest(), plan_.data_digest()};
  const FieldPtr field_ = with_threads(plan_.data->field, options_.engine.threads);
  Roster roster_{digest_run(fingerprint_.scenario, fingerprint_.data),
                 std::bind_front(&NodeProcess::key_of, this)};
  SystemRandom secrets_;
  FaultTimeline timeline_{
      plan_, plan_.is_standing ? FaultTimeline::Ending::kOpen : FaultTimeline::Ending::kScripted};
  std::optional<OrderFollower> orders_;
  Programs programs_{plan_, options_.stash};
  LifeCycle cycle_;
  Usage& usage_ = cycle_.usage;
  Mesh mesh_;
  SeededRandom jitter_{"jitter", {plan_.scenario.seed, options_.id}};
  std::optional<LogWriter> log_;
  RecordBudget budget_{plan_};
  /// Whether this node tells the launcher how far the run has got.
  const bool is_witness_ = witness_of(plan_.scenario) == options_.id && !timeline_.is_open();
  Clock::time_point origin_;
  Time last_reading_{};
  Time next_report_{};
  Time next_storage_report_{};
  uint64_t reported_bytes_ = 0;
  /// The latest that a live ledger's front has had to send.
  std::optional<Anchor> sent_anchor_;
  bool is_leading_ = false;
  Time stalled_{};
  Time next_stall_check_{};
  size_t orders_sent_ = 0;
  Round latest_round_ = 0;
  Round rounds_finished_ = 0;
};

}  // namespace

void run_life(const Plan& plan, const Credentials& credentials, const NodeOptions& options,
              const Life& life) {
  NodeProcess(plan, credentials, options, life).run();
}

}  // namespace interpol
