#include "net/mesh.h"

#include <boost/asio/post.hpp>
#include <map>
#include <ranges>
#include <thread>

#include "net/greeting.h"
#include "net/link.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kFirstRedial(2);
constexpr std::chrono::milliseconds kSlowestRedial(200);
// Beyond one for each peer. Past that the oldest is dropped, and dials again if it is genuine.
constexpr size_t kSpareGreetings = 64;
constexpr size_t kMostUnsent = 64;

}  // namespace

struct Mesh::State {
  enum class Dialler : uint8_t { kThisNode, kPeer };

  struct Connection {
    Dialler dialler;
    std::optional<PublicKey> key;
    Clock::time_point since;
    std::shared_ptr<Link> link;
  };

  struct Peer {
    /// Two ends that dial on demand at the same time have two links. Each end sends on its first.
    std::vector<Connection> links;
    asio::steady_timer redial;
    /// What waits for a link on demand, and when it may go. It is empty unless that is being
    /// dialled.
    std::vector<std::pair<Packet, Clock::time_point>> unsent = {};
    Clock::duration pause = kFirstRedial;
    size_t attempts = 0;
    bool is_heard = true;
    std::string address = {};
    Lookup lookup = {};
  };

  explicit State(MeshSetup given) : setup(std::move(given)), listener(listen_on(io, setup.listen)) {
    if (setup.inner != nullptr) {
      setup.inner->start([this](MeshEvent event) { events.push_back(std::move(event)); });
      return;
    }
    keep_accepting();
    for (NodeId peer = 0; peer < setup.self; ++peer) {
      if (setup.links_at_once(peer)) dial_later(peer);
    }
  }

  Peer& peer_at(NodeId id) {
    const auto found = peers.find(id);
    return (found != peers.end() ? found
                                 : peers.emplace(id, Peer{{}, asio::steady_timer(io)}).first)
        ->second;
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
                                     if (channel) adopt(std::move(channel), hello, Dialler::kPeer);
                                   }));
    answering.back()->answer();
  }

  void dial_later(NodeId id) {
    Peer& peer = peer_at(id);
    peer.redial.expires_after(peer.pause);
    peer.pause = std::min<Clock::duration>(kSlowestRedial, peer.pause * 3 / 2);
    peer.redial.async_wait([this, id](ErrorCode error) {
      if (!error && listener.is_open()) dial(id);
    });
  }

  void dial(NodeId id) {
    const std::optional<Contact> contact = setup.find_contact(id);
    if (!contact) return fail_to_dial(id);
    Peer& peer = peer_at(id);
    const bool is_moved =
        std::exchange(peer.address, contact->address.text()) != contact->address.text();
    if (is_moved || !peer.lookup.valid()) peer.lookup = look_up(contact->address);
    if (peer.lookup.wait_for(Clock::duration()) != std::future_status::ready) return dial_later(id);
    const std::vector<Tcp::endpoint> endpoints = std::exchange(peer.lookup, {}).get();
    if (endpoints.empty()) return fail_to_dial(id);
    const auto done = [this, id](std::shared_ptr<Channel> channel, const Hello& hello) {
      channel ? adopt(std::move(channel), hello, Dialler::kThisNode) : fail_to_dial(id);
    };
    std::make_shared<Greeting>(tls.as_client(Tcp::socket(io)), setup, done)
        ->dial(endpoints[peer_at(id).attempts++ % endpoints.size()], id);
  }

  void fail_to_dial(NodeId id) {
    if (!setup.links_on_demand(id)) return dial_later(id);
    peer_at(id).unsent.clear();
    if (peer_at(id).links.empty()) events.push_back({MeshEvent::Kind::kDown, id});
  }

  void send(NodeId id, Packet packet, Clock::time_point release) {
    if (setup.inner != nullptr) return setup.inner->send(id, std::move(packet));
    Peer& peer = peer_at(id);
    if (!peer.links.empty()) {
      Link& link = *peer.links.front().link;
      link.send(std::move(packet), release);
      may_have_backlog |= link.has_backlog();
    } else if (peer.unsent.size() < kMostUnsent && setup.links_on_demand(id)) {
      peer.unsent.emplace_back(std::move(packet), release);
      if (peer.unsent.size() == 1) dial(id);
    }
  }

  void adopt(std::shared_ptr<Channel> channel, const Hello& hello, Dialler dialler) {
    const NodeId id = hello.from;
    Peer& peer = peer_at(id);
    if (hello.fingerprint != setup.fingerprint) {
      peer.unsent.clear();
      const bool same_scenario = hello.fingerprint.scenario == setup.fingerprint.scenario;
      return events.push_back(
          {same_scenario ? MeshEvent::Kind::kOtherData : MeshEvent::Kind::kOtherScenario, id});
    }
    if (!listener.is_open()) return;
    // A peer dials again only when it has lost the old link, even if we have not noticed. Two links
    // stand side by side only if the same two nodes dialled each other at about the same time.
    const std::optional<PublicKey> key = channel->peer_key();
    for (const Connection& old : std::vector(peer.links)) {
      if (old.dialler == dialler || old.key != key || Clock::now() > old.since + kGreetingLimit)
        old.link->close();
    }
    const auto link = std::make_shared<Link>(
        std::move(channel), setup.longest_message_bytes,
        [this, id, dialler](Packet packet) { receive(id, dialler, std::move(packet)); });
    peer.links.push_back({dialler, key, Clock::now(), link});
    if (peer.links.size() == 1) events.push_back({MeshEvent::Kind::kUp, id});
    link->set_listening(peer.is_heard);
    for (auto& [packet, release] : std::exchange(peer.unsent, {}))
      send(id, std::move(packet), release);
  }

  void receive(NodeId id, Dialler dialler, Packet packet) {
    if (packet) return events.push_back({MeshEvent::Kind::kPacket, id, std::move(packet)});
    Peer& peer = peer_at(id);
    std::erase_if(peer.links, [&](const Connection& each) { return each.dialler == dialler; });
    if (!peer.links.empty()) return;
    events.push_back({MeshEvent::Kind::kDown, id});
    if (id < setup.self && !setup.links_on_demand(id)) dial_later(id);
  }

  MeshSetup setup;
  Tls tls{setup.identity};
  std::optional<EventLoop> own_loop;
  asio::io_context& io = (setup.loop != nullptr ? *setup.loop : own_loop.emplace()).io();
  asio::executor_work_guard<asio::io_context::executor_type> never_idle{io.get_executor()};
  Tcp::acceptor listener;
  /// Only those that the node has dealt with.
  std::map<NodeId, Peer> peers;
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
  state_->send(peer, std::move(packet),
               delay.count() > 0 ? Clock::now() + delay : Clock::time_point());
}

void Mesh::expect(NodeId peer) {
  State::Peer& known = state_->peer_at(peer);
  known.pause = kFirstRedial;
  if (known.redial.cancel() > 0) state_->dial_later(peer);
}

void Mesh::set_listening(NodeId peer, bool is_on) {
  state_->peer_at(peer).is_heard = is_on;
  for (const State::Connection& each : state_->peer_at(peer).links) each.link->set_listening(is_on);
}

std::vector<MeshEvent> Mesh::poll(Clock::time_point deadline) {
  while (state_->events.empty() && !state_->is_woken && Clock::now() < deadline)
    state_->io.run_one_until(deadline);
  state_->catch_up();
  state_->is_woken = false;
  for (const MeshEvent& event : state_->events) {
    for (const State::Connection& each : state_->peer_at(event.peer).links)
      each.link->resume_reading();
  }
  return std::exchange(state_->events, {});
}

void Mesh::wake() {
  asio::post(state_->io, [this] { state_->is_woken = true; });
}

void Mesh::keep_moving_during(const std::function<void()>& work) {
  std::packaged_task<void(std::stop_token)> moving([this](const std::stop_token& stop) {
    const std::stop_callback wake(stop, [this] { asio::post(state_->io, [] {}); });
    while (!stop.stop_requested()) state_->io.run_one();
  });
  std::future<void> moved = moving.get_future();
  std::jthread helper(std::move(moving));
  work();
  helper.request_stop();
  moved.get();
}

bool Mesh::has_backlog() const {
  const auto has_some = [](const State::Peer& peer) {
    return !peer.links.empty() && peer.links.front().link->has_backlog();
  };
  state_->may_have_backlog =
      state_->may_have_backlog && std::ranges::any_of(state_->peers | std::views::values, has_some);
  return state_->may_have_backlog;
}

void Mesh::close(Clock::time_point deadline) {
  if (state_->setup.inner != nullptr) state_->setup.inner->close();
  state_->listener.close();
  for (const State::Peer& peer : state_->peers | std::views::values) {
    for (const State::Connection& each : peer.links) each.link->finish();
  }
  const auto is_linked = [](const State::Peer& peer) { return !peer.links.empty(); };
  while (std::ranges::any_of(state_->peers | std::views::values, is_linked) &&
         Clock::now() < deadline)
    poll(deadline);
}

}  // namespace interpol
