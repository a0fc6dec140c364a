#include "nodes/remote/remote_seat.h"

#include "nodes/engines/joining.h"
#include "nodes/system/console.h"

namespace interpol::remote {
namespace {

constexpr std::chrono::milliseconds kFirstPause(100);
constexpr std::chrono::seconds kLongestPauseAfterCall(2);
// A worker that hangs up again and again must not keep this machine reading and sending its block.
constexpr std::chrono::seconds kLongestPauseAfterLink(60);

}  // namespace

RemoteSeat::RemoteSeat(Proxy::Shared& shared, const Job& job, NodeId seat, WorkerAddress address)
    : shared_(shared),
      seat_(seat),
      address_(std::move(address)),
      holdings_(shared.io, shared.plan, job, seat),
      proxy_(shared, seat, holdings_),
      redial_(shared.io) {
  SystemRandom().fill(ticket_);
}

void RemoteSeat::dial() {
  call_worker(shared_.io, address_, ticket_, [this](CallOutcome outcome) {
    if (status_.state == State::kEnded) return;
    outcome.channel ? link_up(std::move(outcome)) : lose(outcome.trouble);
  });
}

void RemoteSeat::link_up(CallOutcome outcome) {
  linked_since_ = Clock::now();
  // A link that has been given up may still deliver what it had read.
  link_ = std::make_shared<Link>(outcome.channel, kLongestMessageBytes,
                                 [this, number = ++link_number_](const Packet& reply) {
                                   if (link_ && number == link_number_) hear(reply);
                                 });
  link_->resume_reading();
  holdings_.attach(link_);
  enter(State::kLoading);
  follow_holdings();
}

void RemoteSeat::hear(const Packet& reply) {
  if (!reply) return lose("has hung up or gone silent");
  const bool was_full = holdings_.is_full();
  try {
    holdings_.take(*reply);
  } catch (const InputError& error) {
    return lose(fmt::format("has sent nonsense ({})", error.what()));
  }
  link_->resume_reading();
  if (holdings_.is_full() && !holdings_.has_block()) {
    if (!is_up_)
      fail("{} is full; wait for its other users, or start it with a larger --memory-mb",
           name_worker(seat_, address_));
    return lose("is full");
  }
  if (holdings_.is_full() && !was_full)
    tell(fmt::format(
        "note: {} is full, so this machine computes the absent workers' rows that it cannot take",
        name_worker(seat_, address_)));
  follow_holdings();
}

void RemoteSeat::follow_holdings() {
  if (!holdings_.has_block()) return enter(State::kLoading);
  if (!has_begun_) proxy_.end_setup();
  set_up(true);
  proxy_.advance();
  if (next_request_ && !holdings_.is_multiplying())
    proxy_.take(std::exchange(next_request_, nullptr));
  proxy_.is_running() ? enter(State::kRunning) : end();
}

void RemoteSeat::take(Packet packet) {
  if (is_up_ != true) return;
  if (holdings_.is_multiplying() && peek(*packet).type == MessageType::kAsk)
    return void(next_request_ = std::move(packet));
  proxy_.take(std::move(packet));
  if (!proxy_.is_running()) end();
}

void RemoteSeat::lose(const std::string& trouble) {
  const Clock::duration longest = link_ ? kLongestPauseAfterLink : kLongestPauseAfterCall;
  if (link_ && Clock::now() > linked_since_ + kLongestPauseAfterLink) pause_ = {};
  if (link_ || pause_ < longest)
    pause_ = std::clamp<Clock::duration>(2 * pause_, kFirstPause, longest);
  stop_waiting(trouble);
  hang_up();
  enter(State::kUnreachable, trouble);
  redial_.expires_after(std::min(pause_, longest));
  redial_.async_wait([this](ErrorCode) {
    if (status_.state != State::kEnded) dial();
  });
}

void RemoteSeat::stop_waiting(const std::string& why) {
  if (is_up_) return;
  tell(fmt::format("note: the cluster begins without {}, which {}", name_worker(seat_, address_),
                   why));
  set_up(false);
}

void RemoteSeat::hang_up() {
  holdings_.detach();
  next_request_ = nullptr;
  if (link_) std::exchange(link_, nullptr)->close();
  set_up(false);
}

void RemoteSeat::set_up(bool is_up) {
  if (std::exchange(is_up_, is_up) == is_up) return;
  shared_.report({is_up ? MeshEvent::Kind::kUp : MeshEvent::Kind::kDown, seat_});
  if (is_up) shared_.report({MeshEvent::Kind::kPacket, seat_, ready_packet()});
}

void RemoteSeat::begin(const std::string& run, int64_t origin_ns) {
  has_begun_ = true;
  proxy_.begin(run, origin_ns);
  proxy_.report(holdings_.meter().peak_rss_bytes);
}

// An evicted worker's seat ends at once, which frees the worker for other users.
void RemoteSeat::end() {
  if (status_.state == State::kEnded) return;
  proxy_.report(holdings_.meter().peak_rss_bytes);
  enter(State::kEnded);
  hang_up();
}

void RemoteSeat::enter(State state, const std::string& trouble) {
  const std::scoped_lock lock(mutex_);
  status_ = {state, trouble, holdings_.held_bytes(), holdings_.sent_bytes(),
             static_cast<double>(holdings_.meter().cpu_ns) / 1e9};
}

RemoteSeat::Status RemoteSeat::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

}  // namespace interpol::remote
