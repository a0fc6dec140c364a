#include "nodes/remote/call.h"

#include <boost/asio/connect.hpp>

namespace interpol::remote {
namespace {

constexpr std::chrono::seconds kCallPatience(5);
constexpr std::chrono::milliseconds kLookUpAgainAfter(2);

class Call : public std::enable_shared_from_this<Call> {
 public:
  Call(asio::io_context& io, const WorkerAddress& address, const Secret& ticket,
       std::function<void(CallOutcome)> done)
      : key_(address.key),
        knock_{kVersion, address.secret, ticket},
        lookup_(look_up(address.place)),
        done_(std::move(done)),
        channel_(Tls().as_client(Tcp::socket(io))),
        patience_(io, kCallPatience),
        pause_(io) {}

  void start() {
    patience_.async_wait([self = shared_from_this()](ErrorCode) {
      self->end(
          {.trouble = fmt::format("does not answer within {} seconds", kCallPatience.count())});
    });
    await_lookup({});
  }

 private:
  Channel::Done then(std::string_view trouble, std::function<void()> next) {
    return [self = shared_from_this(), trouble, next = std::move(next)](ErrorCode error) {
      if (error) self->end({.trouble = fmt::format("{} ({})", trouble, error.message())});
      if (self->done_) next();
    };
  }

  void await_lookup(std::chrono::milliseconds pause) {
    pause_.expires_after(pause);
    pause_.async_wait(then("cannot be looked up", [this] {
      if (lookup_.wait_for(std::chrono::seconds()) != std::future_status::ready)
        return await_lookup(kLookUpAgainAfter);
      if (lookup_.get().empty()) return end({.trouble = "cannot be reached: the host is unknown"});
      asio::async_connect(channel_->socket(), lookup_.get(),
                          [next = then("cannot be reached", [this] { shake_hands(); })](
                              ErrorCode error, const Tcp::endpoint&) { next(error); });
    }));
  }

  void shake_hands() {
    ErrorCode ignored;
    channel_->socket().set_option(Tcp::no_delay(true), ignored);
    watch_for_loss(channel_->socket());
    channel_->open(then("is no interpol worker", [this] {
      if (channel_->peer_key() != key_)
        return end({.trouble = "does not have the key in its address, so it was sent nothing; a "
                               "worker that is started again prints a new address",
                    .is_bad_input = true});
      channel_->write(ByteWriter().put(knock_).bytes(), then("hung up", [this] {
                        channel_->read({reinterpret_cast<uint8_t*>(&welcome_), sizeof welcome_},
                                       then("hung up", [this] { end(outcome_of_welcome()); }));
                      }));
    }));
  }

  CallOutcome outcome_of_welcome() const {
    using Verdict = Welcome::Verdict;
    if (welcome_.verdict == Verdict::kWelcome) return {channel_, welcome_};
    if (welcome_.verdict == Verdict::kWrongSecret)
      return {.trouble = "refuses the secret in its address", .is_bad_input = true};
    if (welcome_.verdict == Verdict::kTooManyUsers)
      return {.trouble = fmt::format("is full: it has {} users already", kMostUsers)};
    return {.trouble = "runs a version of interpol that does not talk to this one"};
  }

  void end(CallOutcome outcome) {
    if (!done_) return;
    patience_.cancel();
    if (!outcome.channel) reset_quietly(channel_->socket());
    std::exchange(done_, nullptr)(std::move(outcome));
  }

  PublicKey key_;
  Knock knock_;
  Lookup lookup_;
  /// Null once the call has ended.
  std::function<void(CallOutcome)> done_;
  std::shared_ptr<Channel> channel_;
  asio::steady_timer patience_;
  asio::steady_timer pause_;
  Welcome welcome_;
};

}  // namespace

void call_worker(asio::io_context& io, const WorkerAddress& address, const Secret& ticket,
                 std::function<void(CallOutcome)> done) {
  std::make_shared<Call>(io, address, ticket, std::move(done))->start();
}

std::string name_worker(NodeId seat, const WorkerAddress& address) {
  return fmt::format("worker {} at {}", seat, address.place.text());
}

}  // namespace interpol::remote
