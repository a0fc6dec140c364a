#include "nodes/remote/worker_server.h"

#include <sodium/utils.h>

#include "net/link.h"
#include "nodes/remote/tenancy.h"

namespace interpol::remote {
namespace {

constexpr std::chrono::seconds kKnockPatience(10);
constexpr size_t kMostCallers = 256;

class Caller;

struct WorkerServer {
  Secret secret;
  size_t threads;
  Tls tls;
  SlabStore store;
  /// The callers that have shown the secret, by their tickets.
  std::map<Secret, Caller*> users = {};
  std::optional<Listener<Caller>> listener = std::nullopt;
};

// One connection. Until the caller has shown the secret, the worker reads only a `Knock` from it.
class Caller : public std::enable_shared_from_this<Caller> {
 public:
  Caller(Tcp::socket socket, WorkerServer& server)
      : server_(server), channel_(server.tls.as_server(std::move(socket))) {}

  void start() {
    watch_for_loss(channel_->socket());
    patience_.expires_after(kKnockPatience);
    patience_.async_wait([self = shared_from_this()](ErrorCode) {
      if (self->is_waited_for()) self->drop();
    });
    channel_->open(then([this] {
      channel_->read({reinterpret_cast<uint8_t*>(&knock_), sizeof knock_},
                     then([this] { greet(); }));
    }));
  }

  bool is_waited_for() const { return !tenancy_; }
  bool is_gone() const { return !channel_->socket().is_open(); }

  void drop() {
    close_quietly(channel_->socket());
    patience_.cancel();
    if (tenancy_) server_.users.erase(knock_.ticket);
    tenancy_.reset();
    link_.reset();
  }

 private:
  Channel::Done then(std::function<void()> next) {
    return [self = shared_from_this(), next = std::move(next)](ErrorCode error) {
      error || self->is_gone() ? self->drop() : next();
    };
  }

  Welcome admit() {
    using Verdict = Welcome::Verdict;
    if (knock_.version != kVersion) return {Verdict::kOtherVersion};
    if (::sodium_memcmp(knock_.secret.data(), server_.secret.data(), sizeof(Secret)) != 0)
      return {Verdict::kWrongSecret};
    if (const auto old = server_.users.find(knock_.ticket); old != server_.users.end())
      old->second->drop();
    if (server_.users.size() == kMostUsers) return {Verdict::kTooManyUsers};
    server_.users[knock_.ticket] = this;
    tenancy_.emplace(server_.store, server_.threads);
    return {Verdict::kWelcome, server_.store.most_bytes(), server_.store.free_bytes()};
  }

  void greet() {
    channel_->write(ByteWriter().put(admit()).bytes(), then([this] {
                      if (!tenancy_) return drop();
                      link_ = std::make_shared<Link>(
                          channel_, kLongestMessageBytes,
                          [self = shared_from_this()](const Packet& request) {
                            request && self->tenancy_ ? self->serve(*request) : self->drop();
                          });
                      link_->resume_reading();
                    }));
  }

  // A request that is malformed, or for which the machine has no memory, ends only this user.
  void serve(ByteSpan request) try {
    // A front reads each product before it asks for the next, so its replies never pile up.
    unread_bytes_ = link_->has_backlog() ? unread_bytes_ : 0;
    if (unread_bytes_ > 2 * kLongestMessageBytes) return drop();
    const auto reply = make_packet(tenancy_->answer(request));
    unread_bytes_ += reply->size() + kSlabOverheadBytes;
    link_->send(reply, {});
    link_->resume_reading();
  } catch (const std::exception&) {
    drop();
  }

  WorkerServer& server_;
  std::shared_ptr<Channel> channel_;
  asio::steady_timer patience_{channel_->socket().get_executor()};
  Knock knock_;
  std::optional<Tenancy> tenancy_;
  std::shared_ptr<Link> link_;
  size_t unread_bytes_ = 0;
};

}  // namespace

std::shared_ptr<void> serve_as_worker(EventLoop& loop, HostPort& listen, const Identity& identity,
                                      const WorkerLimits& limits) {
  Tcp::acceptor acceptor = listen_on(loop.io(), listen);
  listen = address_of(acceptor);
  const std::shared_ptr<WorkerServer> server(
      new WorkerServer{WorkerAddress::of(listen, identity).secret, limits.threads, Tls(identity),
                       SlabStore(limits.most_bytes)},
      [](WorkerServer* ending) {
        // The loop may keep a caller for longer than the store lasts.
        while (!ending->users.empty()) ending->users.begin()->second->drop();
        delete ending;
      });
  server->listener.emplace(std::move(acceptor), kMostCallers, [&all = *server](Tcp::socket socket) {
    auto caller = std::make_shared<Caller>(std::move(socket), all);
    caller->start();
    return caller;
  });
  return server;
}

}  // namespace interpol::remote
