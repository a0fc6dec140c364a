#include "nodes/remote/crew.h"

#include <malloc.h>

#include <set>

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/remote/hiring.h"
#include "nodes/remote/remote_seat.h"
#include "nodes/system/console.h"
#include "support/overloaded.h"

namespace interpol::remote {
namespace {

constexpr std::chrono::milliseconds kShowSetupEvery(250);
// Once most workers have their blocks, the rest get as long again, and this much more.
constexpr std::chrono::seconds kGraceForSlowWorkers(10);
constexpr std::chrono::seconds kLongestSetupStall(60);
constexpr std::chrono::seconds kRepeatNotesAfter(60);

class SeatedCrew final : public Crew {
 public:
  SeatedCrew(const Plan& plan, const std::vector<WorkerAddress>& workers, const Path& folder,
             EventLoop& loop)
      : shared_{plan, loop.io(), folder}, job_(plan.make_job()), setup_timer_(loop.io()) {
    for (NodeId seat = 0; seat < workers.size(); ++seat) {
      seats_.emplace_back(shared_, job_, seat, workers[seat]);
      block_bytes_ += block_bytes_of(plan, job_, seat);
    }
  }

  void start(Report report) override {
    shared_.report = [this, pass_on = std::move(report)](MeshEvent event) {
      if (event.kind != MeshEvent::Kind::kPacket)
        note_link(event.peer, event.kind == MeshEvent::Kind::kUp);
      pass_on(std::move(event));
    };
    for (RemoteSeat& seat : seats_) seat.dial();
    watch_setup();
  }

  // The front's first packet says that it is ready.
  void send(NodeId peer, Packet packet) override {
    begin();
    seats_.at(peer).take(std::move(packet));
  }

  void close() override {
    begin();
    for (RemoteSeat& seat : seats_) seat.end();
  }

  void note(const Event& event) override {
    begin();
    if (const auto* eviction = std::get_if<Evicted>(&event))
      note_liar(eviction->peer, eviction->round);
    if (is_one_of<Evicted, Suspected>(event)) absent_.insert(peer_of(event).value());
    if (const auto* back = std::get_if<Readmitted>(&event)) absent_.erase(back->peer);
    const auto* end = std::get_if<RoundFinished>(&event);
    if (end == nullptr) return;
    next_round_ = end->round + 1;
    for (const NodeId seat : find_failures(end->verdicts, {})) note_liar(seat, end->round);
    if (end->recomputed_rows > 0) tell_of_home_work(*end);
  }

  void note_setup(unsigned percent) override { key_percent_ = percent; }

  Json describe(NodeId seat) const override {
    constexpr std::array kStates{"loading", "running", "unreachable", "ended"};
    const RemoteSeat::Status status = seats_.at(seat).status();
    return {{"pid", nullptr},
            {"address", seats_[seat].address().place.text()},
            {"state", kStates.at(static_cast<size_t>(status.state))},
            {"trouble", status.trouble.empty() ? Json() : Json(status.trouble)},
            {"cpu_seconds", status.cpu_seconds},
            {"storage_bytes", status.held_bytes},
            {"row_bytes_sent", status.sent_bytes}};
  }

  std::vector<Fault> take_faults() override {
    const std::scoped_lock lock(mutex_);
    return std::exchange(faults_, {});
  }

 private:
  // Shows how far the setup is, and keeps a slow worker from holding it up for good.
  void watch_setup() {
    setup_timer_.expires_after(kShowSetupEvery);
    setup_timer_.async_wait([this](ErrorCode) {
      if (!progress_) return;
      uint64_t held_bytes = 0;
      size_t loading = 0;
      for (const RemoteSeat& seat : seats_) {
        held_bytes += seat.status().held_bytes;
        loading += seat.status().state == RemoteSeat::State::kLoading ? 1 : 0;
      }
      const Clock::time_point now = Clock::now();
      if (std::exchange(held_bytes_, held_bytes) != held_bytes) last_progress_ = now;
      if (2 * loading < seats_.size())
        setup_ends_ = std::min(setup_ends_, now + (now - shared_.origin) + kGraceForSlowWorkers);
      if (now > std::min(setup_ends_, last_progress_ + kLongestSetupStall)) {
        for (RemoteSeat& seat : seats_) seat.stop_waiting("is slow to take its rows");
      }
      progress_->show(fmt::format(
          "sending rows to {}: {}%; making the front's keys: {}%", counted(seats_.size(), "worker"),
          loading == 0 ? 100 : percent_so_far(held_bytes, block_bytes_), key_percent_.load()));
      watch_setup();
    });
  }

  void begin() {
    if (!progress_) return;
    progress_.reset();
    // Sending the blocks leaves the heap full of holes.
    ::malloc_trim(0);
    shared_.origin = Clock::now();
    const Plan& plan = shared_.plan;
    const std::string run = to_hex(digest_run(plan.scenario_digest(), plan.data_digest()));
    uint64_t sent = 0;
    uint64_t held = 0;
    for (RemoteSeat& seat : seats_) {
      seat.begin(run, Time(std::chrono::system_clock::now().time_since_epoch()).count());
      sent += seat.status().sent_bytes;
      held += seat.status().held_bytes;
    }
    tell(fmt::format("The workers hold {} of rows, of which {} had to be sent.", in_bytes(held),
                     in_bytes(sent)));
  }

  void add_fault(Fault fault) {
    const std::scoped_lock lock(mutex_);
    faults_.push_back(std::move(fault));
  }

  // A seat that has ended was evicted, or crashed by its script, or the run is over.
  void note_link(NodeId seat, bool is_up) {
    if (seats_[seat].status().state == RemoteSeat::State::kEnded) return;
    if (is_up ? down_.erase(seat) > 0 : down_.insert(seat).second)
      add_fault({is_up ? Fault::Kind::kUp : Fault::Kind::kDown, next_round_, seat});
  }

  void note_liar(NodeId seat, Round round) {
    if (liars_.insert(seat).second)
      add_fault(Fault::cheat(seat, "corrupt", {fmt::format("to_round={}", round)}, round));
  }

  void tell_of_home_work(const RoundFinished& end) {
    const NodeList missed = nodes_where(seats_.size(), [&](NodeId seat) {
      return absent_.contains(seat) || down_.contains(seat) || end.verdicts[seat] == kFailed;
    });
    const std::string line =
        missed.size() == seats_.size()
            ? "note: no worker is in good standing, so this machine is doing all the work"
            : "note: this machine is computing rows in place of " +
                  (missed.empty() ? "a worker that is late or wrong" : name_nodes(missed));
    if (Clock::now() > forget_notes_at_) {
      notes_.clear();
      forget_notes_at_ = Clock::now() + kRepeatNotesAfter;
    }
    if (notes_.size() <= 2 * seats_.size() && notes_.insert(line).second) tell(line);
  }

  Proxy::Shared shared_;
  /// Rows are read from this job, since the front's own is busy with its keys.
  const Job job_;
  std::deque<RemoteSeat> seats_;
  /// It is empty once the front has begun.
  std::optional<StatusLine> progress_{std::in_place};
  asio::steady_timer setup_timer_;
  uint64_t block_bytes_ = 0;
  uint64_t held_bytes_ = 0;
  Clock::time_point last_progress_ = Clock::now();
  Clock::time_point setup_ends_ = Clock::time_point::max();
  std::atomic<unsigned> key_percent_ = 0;
  /// What has been said lately.
  std::set<std::string> notes_;
  Clock::time_point forget_notes_at_;
  Round next_round_ = 0;
  /// The seats that have no link, that the front leaves out, and that have been caught.
  std::set<NodeId> down_;
  std::set<NodeId> absent_;
  std::set<NodeId> liars_;
  /// It guards `faults_`.
  std::mutex mutex_;
  std::vector<Fault> faults_;
};

}  // namespace

std::unique_ptr<Crew> make_crew(const Plan& plan, const std::vector<WorkerAddress>& workers,
                                const Path& folder, EventLoop& loop) {
  return std::make_unique<SeatedCrew>(plan, workers, folder, loop);
}

}  // namespace interpol::remote
