#pragma once

#include <thread>

#include "helpers/program.h"
#include "net/link.h"
#include "nodes/remote/tenancy.h"

namespace interpol::test {

/// `interpol worker` on loopback.
struct RealWorker {
  explicit RealWorker(const Words& options = {}) : process(Words{kProgram, "worker"} + options) {
    if (!eventually([&] { return process.out().ends_with("\n"); }))
      fail("the worker did not come up: {}", process.err());
    address = trim(process.out().substr(std::string_view("listening on ").size()));
  }

  Process process;
  std::string address;
};

/// A worker in this process whose replies are changed. An empty reply is never sent.
class CrookedWorker {
 public:
  explicit CrookedWorker(std::function<void(Bytes&)> change) : change_(std::move(change)) {
    keep_accepting();
    thread_ = std::jthread([this] { loop_.run(); });
  }
  CrookedWorker(const CrookedWorker&) = delete;
  CrookedWorker& operator=(const CrookedWorker&) = delete;
  ~CrookedWorker() { loop_.stop(); }

  std::string address() const { return WorkerAddress::of(address_of(listener_), identity_).text(); }

 private:
  struct User {
    std::shared_ptr<Channel> channel;
    remote::Knock knock = {};
    std::shared_ptr<Link> link = nullptr;
  };

  void keep_accepting() {
    accept_next(listener_, [this](Tcp::socket socket) {
      keep_accepting();
      User& user = users_.emplace_back(User{Tls(identity_).as_server(std::move(socket))});
      user.channel->open([this, &user](ErrorCode) {
        user.channel->read({reinterpret_cast<uint8_t*>(&user.knock), sizeof user.knock},
                           [this, &user](ErrorCode) { welcome(user); });
      });
    });
  }

  void welcome(User& user) {
    const remote::Welcome welcome{{}, store_.most_bytes(), store_.most_bytes()};
    user.channel->write(ByteWriter().put(welcome).bytes(), [this, &user](ErrorCode) {
      user.link =
          std::make_shared<Link>(user.channel, 1 << 26, [this, &user](const Packet& request) {
            if (!request) return;
            Bytes reply = tenancy_.answer(*request);
            change_(reply);
            if (!reply.empty()) user.link->send(make_packet(reply), {});
          });
      user.link->resume_reading();
    });
  }

  std::function<void(Bytes&)> change_;
  const Identity identity_{Identity::Seed{7}};
  remote::SlabStore store_{1 << 30};
  remote::Tenancy tenancy_{store_, 1};
  EventLoop loop_;
  Tcp::acceptor listener_ = listen_on(loop_.io(), {});
  std::deque<User> users_;
  std::jthread thread_;
};

}  // namespace interpol::test
