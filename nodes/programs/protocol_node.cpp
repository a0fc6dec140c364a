#include "nodes/programs/protocol_node.h"

#include <deque>
#include <map>

#include "field/metered_field.h"
#include "protocol/wire/messages.h"
#include "support/invariant.h"
#include "support/overloaded.h"

namespace interpol {
namespace {

using Call = ProtocolProgram::Call;
using Step = ProtocolProgram::Step;

// A loop of messages or timers may take no time at all.
constexpr size_t kMostCallsInRound = 100'000;
constexpr size_t kMostCallsAtOnce = 1024;
constexpr int kTimersOfPatience = 4;

bool is_whole_array(const Field& field, const Share& share) {
  if (!share.label) return false;
  // An empty array could have any other extents, and NumPy refuses those that are too large.
  auto room = static_cast<double>(field.element_bytes());
  for (const uint32_t extent : share.label->shape) room *= std::max(extent, 1U);
  const bool is_empty = std::ranges::count(share.label->shape, 0U) > 0;
  return room <= static_cast<double>(Label::kMostValueBytes) &&
         share.values.size() == (is_empty ? 0 : static_cast<size_t>(room)) &&
         field.is_canonical(view_of(field, share.values));
}

// The program is called for all that is waiting at once, and tells how much work came before each
// thing that it asked for. Those steps are then taken one by one, so that each happens at its own
// time on the simulator's clock.
class ProtocolNode final : public Participant {
 public:
  ProtocolNode(const NodeSetup& setup, ProtocolProgram& program, Time patience)
      : setup_(setup),
        settings_(setup.settings),
        rounds_(setup.job.feed->rounds()),
        program_(program),
        object_(program.new_object()),
        patience_(patience),
        field_(setup.field),
        peers_(settings_.nodes()),
        verdicts_(settings_.nodes(), kUnchecked) {}

  void prepare() override {
    calls_.push_back({Call::Method::kStart});
    make_calls();
    for (Step& step : steps_) charge(step, step.multiplications);
  }

  void handle_packet(Time now, NodeId from, Packet packet) override {
    if (peek(*packet).type == MessageType::kFinished) peers_[from].round = rounds_;
    const auto message = decode_as<msg::Share>(*packet, settings_.nodes());
    if (!message || !is_whole_array(field_, *message->share)) return;
    heard_at_ = now;
    peers_[from].round =
        std::max(peers_[from].round, std::min(message->share->label->senders_round, rounds_ - 1));
    deliver(from, message->share);
  }

  void handle_link(NodeId peer, bool up) override {
    peers_[peer].is_linked = up;
    if (up) peers_[peer].round = 0;
  }

  bool advance(Time now) override {
    deadline_.reset();
    if (is_done_) return false;
    if (!std::exchange(has_begun_, true)) arrive(now);
    if (!steps_.empty()) {
      take_step(now);
    } else if (is_open() && begun_ == current_) {
      begin_round(now);
    } else if (has_ended(now)) {
      is_open() ? finish(now) : void(is_done_ = true);
    } else if (!call_what_is_due(now)) {
      if (!alarms_.empty())
        deadline_ = std::min(alarms_.begin()->first, deadline_.value_or(Time::max()));
      return false;
    }
    return true;
  }

  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }
  std::optional<Time> poll_deadline() const override { return deadline_; }
  bool done() const override { return is_done_; }

  Work work() const override {
    Work work = work_;
    work.multiplications = field_.multiplications();
    work.operations.scalings = field_.scalings();
    return work;
  }

 private:
  struct Peer {
    /// On its own word, it has output every round before this.
    Round round = 0;
    bool is_linked = true;
    bool is_evicted = false;
  };

  bool is_verifier() const { return settings_.is_verifier(setup_.self); }
  bool is_open() const { return is_verifier() && current_ < rounds_; }
  Round shown_round() const { return std::min(current_, rounds_ - 1); }

  template <class Test>
  bool is_true_of_other_verifiers(const Test& test) const {
    const auto holds = [&](NodeId node) { return node == setup_.self || test(peers_[node]); };
    return settings_.verifiers.empty() ? std::ranges::all_of(all_nodes(peers_.size()), holds)
                                       : std::ranges::all_of(settings_.verifiers, holds);
  }

  void arrive(Time now) {
    heard_at_ = now;
    if (setup_.arrival == nullptr || !is_verifier()) return;
    first_round_ = begun_ = current_ = std::min(setup_.arrival->round, rounds_);
    early_.erase(early_.begin(), early_.lower_bound(first_round_));
    if (is_open()) actions_.emplace_back(Arrived{current_});
  }

  void deliver(NodeId from, const SharePtr& array) {
    const Call call{Call::Method::kReceive, array->round, from, array};
    if (call.round < first_round_ || call.round >= rounds_) return;
    is_verifier() && call.round >= begun_ ? void(early_.emplace(call.round, call))
                                          : calls_.push_back(call);
  }

  void note_start(Round round) {
    actions_.emplace_back(RoundStarted{round, 0});
    begun_ = round + 1;
    calls_in_round_ = 0;
  }

  void begin_round(Time now) {
    note_start(current_);
    begun_at_ = now;
    const Matrix z = transposed(setup_.job.delta_of(current_).expand(field_, current_));
    Share array{current_, 0, {}, {z.bytes().begin(), z.bytes().end()}};
    array.label = {{static_cast<uint32_t>(z.rows()), static_cast<uint32_t>(z.cols())}};
    calls_.insert(calls_.begin(), {Call::Method::kBegin, current_, 0,
                                   std::make_shared<const Share>(std::move(array))});
    for (; !early_.empty() && early_.begin()->first == current_; early_.erase(early_.begin()))
      calls_.push_back(early_.begin()->second);
  }

  // For a verifier in a round, whether to give it up. For any other node, whether to leave.
  bool has_ended(Time now) {
    const Time timers = kTimersOfPatience * longest_alarm_;
    if (is_open()) {
      deadline_ = begun_at_ + patience_ + timers;
    } else if (is_true_of_other_verifiers(
                   [&](const Peer& peer) { return peer.round == rounds_; })) {
      return calls_.empty() || !is_verifier();
    } else if (is_verifier() || is_true_of_other_verifiers([&](const Peer& peer) {
                 return peer.round == rounds_ || !peer.is_linked;
               })) {
      deadline_ = heard_at_ + settings_.timeout + timers;
    }
    return now >= deadline_.value_or(Time::max()) ||
           calls_in_round_ > kMostCallsInRound + 100 * peers_.size();
  }

  bool call_what_is_due(Time now) {
    for (; !alarms_.empty() && alarms_.begin()->first <= now; alarms_.erase(alarms_.begin()))
      calls_.push_back(
          {Call::Method::kWake, alarms_.begin()->second->round, 0, alarms_.begin()->second});
    if (calls_.empty()) return false;
    // A worker's round begins when it first hears of it.
    if (const Round round = calls_.front().round;
        !is_verifier() && round >= begun_ && round < rounds_)
      note_start(current_ = round);
    make_calls();
    return true;
  }

  void make_calls() {
    size_t count = 1;
    while (count < std::min(calls_.size(), kMostCallsAtOnce) && calls_[count].round < begun_)
      ++count;
    ProtocolProgram::Reply reply =
        program_.run(object_, setup_, current_, std::span(calls_).first(count));
    calls_.erase(calls_.begin(), calls_.begin() + static_cast<ptrdiff_t>(reply.calls_made));
    calls_in_round_ += reply.calls_made;
    work_.block_bytes = reply.kept_bytes;
    work_.helper_seconds = reply.cpu_seconds;
    std::ranges::move(reply.steps, std::back_inserter(steps_));
  }

  void charge(Step& step, uint64_t multiplications) {
    field_.charge(multiplications);
    step.multiplications -= multiplications;
    work_.operations.bytes_read += std::exchange(step.bytes_read, 0);
  }

  // As our own workers do, one drops the work for a message that every verifier has done without.
  bool is_wasted(const Step& step) const {
    const auto* post = std::get_if<ProtocolProgram::Post>(&step.request);
    return post != nullptr && !is_verifier() && settings_.is_verifier(post->to) &&
           is_true_of_other_verifiers(
               [&](const Peer& peer) { return peer.round > post->array->round; });
  }

  void take_step(Time now) {
    if (Step& step = steps_.front();
        step.multiplications + step.bytes_read > 0 && !is_wasted(step)) {
      if (stride_ == 0)
        stride_ = divide_up(step.multiplications,
                            is_verifier() ? 1 : settings_.steps_for(step.multiplications));
      return charge(step, std::min(step.multiplications, stride_));
    }
    stride_ = 0;
    do {
      if (!is_wasted(steps_.front())) carry_out(now, steps_.front());
      steps_.pop_front();
    } while (!steps_.empty() && steps_.front().multiplications + steps_.front().bytes_read == 0);
  }

  void carry_out(Time now, const Step& step) {
    std::visit(
        Overloaded{[](std::monostate) {}, [&](const ProtocolProgram::Post& post) { send(post); },
                   [&](const ProtocolProgram::Alarm& alarm) {
                     longest_alarm_ = std::max(longest_alarm_, alarm.delay);
                     alarms_.emplace(now + alarm.delay, alarm.array);
                   },
                   [&](const ProtocolProgram::Eviction& eviction) { evict(eviction.peer); },
                   [&](const ProtocolProgram::Output& output) { put_out(now, output.w); }},
        step.request);
  }

  void send(const ProtocolProgram::Post& post) {
    if (post.to == setup_.self) return deliver(post.to, post.array);
    if (last_sent_.first != post.array)
      last_sent_ = {post.array,
                    encode(msg::Share{.round = post.array->round, .share = post.array})};
    if (peers_[post.to].is_linked) actions_.emplace_back(Send{post.to, last_sent_.second});
  }

  void evict(NodeId peer) {
    verdicts_[peer] = kFailed;
    if (!std::exchange(peers_[peer].is_evicted, true))
      actions_.emplace_back(Evicted{shown_round(), peer, OwnRule{}});
  }

  void put_out(Time now, const Matrix& w) {
    invariant(is_open() && begun_ == current_ + 1,
              "a verifier outputs each round once, after its start");
    actions_.emplace_back(
        RoundFinished{current_, std::exchange(verdicts_, Verdicts(peers_.size(), kUnchecked)), 0,
                      setup_.job.delta_of(current_).finish(field_, current_, w)});
    if (++current_ == rounds_) finish(now);
  }

  void finish(Time now) {
    // One that has given up must not be called into outputting after all.
    is_done_ = current_ < rounds_;
    heard_at_ = now;
    const Packet packet = encode(msg::Finished{rounds_});
    for (NodeId peer = 0; peer < peers_.size(); ++peer) {
      if (peer != setup_.self && peers_[peer].is_linked) actions_.emplace_back(Send{peer, packet});
    }
  }

  NodeSetup setup_;
  const Settings& settings_;
  const Round rounds_;
  ProtocolProgram& program_;
  const uint64_t object_;
  const Time patience_;
  MeteredField field_;
  Work work_;
  std::vector<Peer> peers_;
  std::vector<Action> actions_;

  /// A verifier has output from `first_round_` up to `current_`. `begun_` is that or the next.
  Round first_round_ = 0;
  Round current_ = 0;
  Round begun_ = 0;
  Verdicts verdicts_;
  /// Those that are due. A verifier's messages for rounds from `begun_` on wait in `early_`.
  std::vector<Call> calls_;
  std::multimap<Round, Call> early_;
  std::multimap<Time, SharePtr> alarms_;
  /// No call is made while one is left. The first is charged `stride_` multiplications at a time.
  std::deque<Step> steps_;
  uint64_t stride_ = 0;
  std::pair<SharePtr, Packet> last_sent_;

  size_t calls_in_round_ = 0;
  Time begun_at_{};
  Time heard_at_{};
  Time longest_alarm_{};
  std::optional<Time> deadline_;
  bool has_begun_ = false;
  bool is_done_ = false;
};

}  // namespace

std::unique_ptr<Participant> make_protocol_node(const NodeSetup& setup, ProtocolProgram& program,
                                                Time patience) {
  return std::make_unique<ProtocolNode>(setup, program, patience);
}

}  // namespace interpol
