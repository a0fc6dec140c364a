#include "net/mesh.h"

#include <boost/asio/post.hpp>
#include <thread>

#include "net/greeting.h"
#include "net/link.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kFirstRedial(2);
constexpr std::chrono::milliseconds kSlowestRedial(200);
// Beyond one for each peer. Past that the oldest is dropped, and dials again if it is genuine.
constexpr size_t kSpareGreetings = 64;

}  // namespace

struct Mesh::State {
  struct Peer {
    std::shared_ptr<Link> link;
    asio::steady_timer redial;
    Clock::duration pause = kFirstRedial;
    size_t attempts = 0;
    bool is_heard = true;
    std::string address = {};
    Lookup lookup = {};
  };

  explicit State(MeshSetup given) : setup(std::move(given)), listener(listen_on(io, setup.listen)) {
    while (peers.size() < setup.nodes) peers.push_back({nullptr, asio::steady_timer(io)});
    keep_accepting();
    for (NodeId peer = 0; peer < setup.self; ++peer) {
      if (!setup.is_wanted || setup.is_wanted(peer)) dial_later(peer);
    }
  }

  void keep_accepting() {
    if (is_catching_up || std::exchange(is_accepting, true)) return;
    accept_next(listener, [this](Tcp::socket socket) {
      is_accepting = false;
      answer(std::move(socket));
      keep_accepting();
    });
  }

  // Asio polls until nothing is ready, which a stream of callers could put off for ever.
  void catch_up() {
    is_catching_up = true;
    io.poll();
    is_catching_up = false;
    keep_accepting();
  }

  void answer(Tcp::socket socket) {
    std::erase_if(answering, [](const auto& greeting) { return greeting->is_over(); });
    if (answering.size() == setup.nodes + kSpareGreetings) answering.front()->abandon();
    answering.push_back(
        std::make_shared<Greeting>(tls.as_server(std::move(socket)), setup,
                                   [this](std::shared_ptr<Channel> channel, const Hello& hello) {
                                     if (channel) adopt(std::move(channel), hello);
                                   }));
    answering.back()->answer();
  }

  void dial_later(NodeId id) {
    Peer& peer = peers[id];
    peer.redial.expires_after(peer.pause);
    peer.pause = std::min<Clock::duration>(kSlowestRedial, peer.pause * 3 / 2);
    peer.redial.async_wait([this, id](ErrorCode error) {
      if (!error && listener.is_open()) dial(id);
    });
  }

  void dial(NodeId id) {
    const std::optional<Contact> contact = setup.find_contact(id);
    if (!contact) return dial_later(id);
    Peer& peer = peers[id];
    const bool is_moved =
        std::exchange(peer.address, contact->address.text()) != contact->address.text();
    if (is_moved || !peer.lookup.valid()) peer.lookup = look_up(contact->address);
    if (peer.lookup.wait_for(Clock::duration()) != std::future_status::ready) return dial_later(id);
    const std::vector<Tcp::endpoint> endpoints = std::exchange(peer.lookup, {}).get();
    if (endpoints.empty()) return dial_later(id);
    const auto done = [this, id](std::shared_ptr<Channel> channel, const Hello& hello) {
      channel ? adopt(std::move(channel), hello) : dial_later(id);
    };
    std::make_shared<Greeting>(tls.as_client(Tcp::socket(io)), setup, done)
        ->dial(endpoints[peers[id].attempts++ % endpoints.size()], id);
  }

  void adopt(std::shared_ptr<Channel> channel, const Hello& hello) {
    const NodeId id = hello.from;
    if (hello.fingerprint != setup.fingerprint) {
      const bool same_scenario = hello.fingerprint.scenario == setup.fingerprint.scenario;
      return events.push_back(
          {same_scenario ? MeshEvent::Kind::kOtherData : MeshEvent::Kind::kOtherScenario, id});
    }
    if (!listener.is_open()) return;
    // A peer dials again only when it has lost the old link, even if we have not noticed.
    if (const std::shared_ptr<Link> old = peers[id].link) old->close();
    peers[id].link =
        std::make_shared<Link>(std::move(channel), setup.longest_message_bytes,
                               [this, id](Packet packet) { receive(id, std::move(packet)); });
    events.push_back({MeshEvent::Kind::kUp, id});
    peers[id].link->set_listening(peers[id].is_heard);
  }

  void receive(NodeId id, Packet packet) {
    if (packet) return events.push_back({MeshEvent::Kind::kPacket, id, std::move(packet)});
    peers[id].link.reset();
    events.push_back({MeshEvent::Kind::kDown, id});
    if (id < setup.self) dial_later(id);
  }

  MeshSetup setup;
  Tls tls{setup.identity};
  std::optional<EventLoop> own_loop;
  asio::io_context& io = (setup.loop != nullptr ? *setup.loop : own_loop.emplace()).io();
  asio::executor_work_guard<asio::io_context::executor_type> never_idle{io.get_executor()};
  Tcp::acceptor listener;
  std::vector<Peer> peers;
  std::vector<std::shared_ptr<Greeting>> answering;
  std::vector<MeshEvent> events;
  /// While it is false no link has one, so a node need not ask them all at every step.
  bool may_have_backlog = false;
  bool is_woken = false;
  bool is_accepting = false;
  bool is_catching_up = false;
};

Mesh::Mesh(MeshSetup setup) try : state_(std::make_unique<State>(std::move(setup))) {
} catch (const boost::system::system_error& error) {
  fail("cannot set up the network: {}", error.code().message());
}

Mesh::~Mesh() = default;

HostPort Mesh::address() const { return address_of(state_->listener); }

void Mesh::send(NodeId peer, Packet packet, Clock::duration delay) {
  const auto& link = state_->peers[peer].link;
  if (!link) return;
  link->send(std::move(packet), delay.count() > 0 ? Clock::now() + delay : Clock::time_point());
  state_->may_have_backlog |= link->has_backlog();
}

void Mesh::expect(NodeId peer) {
  State::Peer& known = state_->peers[peer];
  known.pause = kFirstRedial;
  if (known.redial.cancel() > 0) state_->dial_later(peer);
}

void Mesh::set_listening(NodeId peer, bool is_on) {
  state_->peers[peer].is_heard = is_on;
  if (const auto& link = state_->peers[peer].link) link->set_listening(is_on);
}

std::vector<MeshEvent> Mesh::poll(Clock::time_point deadline) {
  while (state_->events.empty() && !state_->is_woken && Clock::now() < deadline)
    state_->io.run_one_until(deadline);
  state_->catch_up();
  state_->is_woken = false;
  for (const MeshEvent& event : state_->events) {
    if (const auto& link = state_->peers[event.peer].link) link->resume_reading();
  }
  return std::exchange(state_->events, {});
}

void Mesh::wake() {
  asio::post(state_->io, [this] { state_->is_woken = true; });
}

void Mesh::keep_moving_during(const std::function<void()>& work) {
  const std::jthread helper([this](const std::stop_token& stop) {
    const std::stop_callback wake(stop, [this] { asio::post(state_->io, [] {}); });
    while (!stop.stop_requested()) state_->io.run_one();
  });
  work();
}

bool Mesh::has_backlog() const {
  const auto has_some = [](const State::Peer& peer) {
    return peer.link && peer.link->has_backlog();
  };
  state_->may_have_backlog =
      state_->may_have_backlog && std::ranges::any_of(state_->peers, has_some);
  return state_->may_have_backlog;
}

void Mesh::close(Clock::time_point deadline) {
  state_->listener.close();
  for (const State::Peer& peer : state_->peers) {
    if (peer.link) peer.link->finish();
  }
  const auto is_linked = [](const State::Peer& peer) { return peer.link != nullptr; };
  while (std::ranges::any_of(state_->peers, is_linked) && Clock::now() < deadline) poll(deadline);
}

}  // namespace interpol
