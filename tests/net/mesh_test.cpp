#include "net/mesh.h"

#include <netinet/tcp.h>

#include <atomic>
#include <thread>

#include "helpers/common.h"
#include "helpers/raw_socket.h"
#include "support/parallel.h"

using namespace interpol;
using Kind = MeshEvent::Kind;
using test::RawSocket;

namespace {

constexpr size_t kBig = size_t{16} << 20;

Clock::time_point soon() { return Clock::now() + std::chrono::milliseconds(1); }
Packet packet_of(size_t size, uint8_t fill) { return std::make_shared<const Bytes>(size, fill); }

struct Group {
  Group(size_t count, size_t longest) : contacts(count), events(count) {
    for (NodeId id = 0; id < count; ++id) {
      const Identity& identity = identities.emplace_back(Identity::Seed{static_cast<uint8_t>(id)});
      meshes.emplace_back(MeshSetup{
          id, count, identity, {}, {}, longest, [this](NodeId peer) { return contacts[peer]; }});
      contacts[id] = {meshes[id].address(), identity.public_key()};
    }
  }

  void poll(size_t id) {
    std::ranges::move(meshes[id].poll(soon()), std::back_inserter(events[id]));
  }
  size_t count(size_t id, Kind kind) const {
    return std::ranges::count(events[id], kind, &MeshEvent::kind);
  }

  bool poll_until(const std::function<bool()>& holds) {
    return test::eventually([&] {
      for (size_t id = 0; id < meshes.size(); ++id) poll(id);
      return holds();
    });
  }

  void link_up() {
    for (size_t id = 0; id < meshes.size(); ++id)
      REQUIRE(poll_until([&] { return count(id, Kind::kUp) + 1 == meshes.size(); }));
  }

  std::deque<Identity> identities;
  std::vector<Contact> contacts;
  std::deque<Mesh> meshes;
  std::vector<std::vector<MeshEvent>> events;
};

// Plays `claimed` to node 0, signing with `identity`. Returns the keys that it would then use.
FrameKey shake_hands(const RawSocket& socket, const Group& group, NodeId claimed,
                     const Identity& identity) {
  Handshake handshake(claimed, identity, {});
  socket.send(ByteWriter().put(handshake.hello()).bytes());
  const Bytes reply = socket.receive(sizeof(Hello) + sizeof(Signature));
  ByteReader reader(reply);
  REQUIRE(handshake.accept(reader.get<Hello>(), true));
  socket.send(handshake.proof());
  return handshake.finish(reader.get<Signature>(), group.contacts[0].key).value().sending;
}

}  // namespace

TEST_CASE("all broadcast 16 MiB at once while one reads slowly and one never") {
  Group group(4, kBig);
  group.link_up();
  std::atomic<size_t> served = 0;

  for_each_in_parallel(3, 3, [&](size_t id) {
    Mesh& mesh = group.meshes[id];
    const Packet big = packet_of(kBig, static_cast<uint8_t>(id));
    for (NodeId peer = 0; peer < 4; ++peer) mesh.send(peer, big);
    for (int copy = 0; copy < 20; ++copy) mesh.send(3, big);
    for (NodeId peer = 0; peer < 4; ++peer) mesh.send(peer, packet_of(1, static_cast<uint8_t>(id)));
    for (bool has_all = false; served < 3; group.poll(id)) {
      if (id == 2) std::this_thread::sleep_for(std::chrono::milliseconds(5));
      if (id == 1)
        mesh.keep_moving_during([] { std::this_thread::sleep_for(std::chrono::milliseconds(2)); });
      if (group.count(id, Kind::kPacket) == 4 && !std::exchange(has_all, true)) ++served;
    }
  });

  for (size_t id = 0; id < 3; ++id) {
    std::vector<size_t> next_size(3, kBig);
    for (const MeshEvent& event : group.events[id]) {
      if (event.packet)
        CHECK((*event.packet == Bytes(std::exchange(next_size[event.peer], 1), event.peer)));
    }
  }

  // Only what fitted the senders' queues is left for the one that never read.
  CHECK(group.poll_until([&] {
    return std::ranges::count_if(group.events[3], [](const MeshEvent& event) {
             return event.packet && event.packet->size() == 1;
           }) == 3;
  }));
  CHECK(group.count(3, Kind::kPacket) <= 3 * 5);
}

TEST_CASE("a full queue loses shares, and never evidence") {
  constexpr size_t kSize = size_t{1} << 20;
  const auto evidence = static_cast<uint8_t>(MessageType::kEvidence);
  Group group(2, kSize);
  group.link_up();
  for (int copy = 0; copy < 30; ++copy) {
    group.meshes[0].send(1, packet_of(kSize, evidence));
    group.meshes[0].send(1, packet_of(kSize, static_cast<uint8_t>(MessageType::kShare)));
  }
  group.meshes[0].send(1, packet_of(1, 0));
  REQUIRE(group.poll_until(
      [&] { return group.events[1].back().packet && group.events[1].back().packet->size() == 1; }));
  CHECK(std::ranges::count_if(group.events[1], [&](const MeshEvent& event) {
          return event.packet && event.packet->front() == evidence;
        }) == 30);
  CHECK(group.count(1, Kind::kPacket) < 40);
}

TEST_CASE("what a peer sends while it is not listened to waits for the node") {
  Group group(2, kBig);
  group.link_up();
  group.meshes[1].set_listening(0, false);
  group.meshes[0].send(1, packet_of(kBig / 16, 1));
  for (int turn = 0; turn < 100; ++turn) group.poll(turn % 2);
  CHECK(group.count(1, Kind::kPacket) == 0);
  group.meshes[1].set_listening(0, true);
  CHECK(group.poll_until([&] { return group.count(1, Kind::kPacket) == 1; }));
}

TEST_CASE("a mesh has a backlog only while a message is unsent") {
  Group group(2, kBig);
  group.link_up();
  Mesh& mesh = group.meshes[0];
  mesh.send(1, packet_of(100, 1));
  CHECK(!mesh.has_backlog());
  mesh.send(1, packet_of(kBig, 2));
  CHECK(mesh.has_backlog());
  REQUIRE(group.poll_until([&] { return group.count(1, Kind::kPacket) == 2; }));
  CHECK(group.poll_until([&] { return !mesh.has_backlog(); }));
  mesh.send(1, packet_of(100, 3), std::chrono::minutes(1));
  CHECK(mesh.has_backlog());
}

// Nagle's algorithm would hold the second of two small messages for 40 ms.
TEST_CASE("both ends of a link send at once") {
  Group group(2, 100);
  group.link_up();
  std::vector<int> settings;
  for (int file = 3; file < 1024; ++file) {
    sockaddr_in peer{};
    socklen_t size = sizeof peer;
    if (::getpeername(file, reinterpret_cast<sockaddr*>(&peer), &size) != 0 ||
        peer.sin_family != AF_INET)
      continue;
    size = sizeof(int);
    ::getsockopt(file, IPPROTO_TCP, TCP_NODELAY, &settings.emplace_back(), &size);
  }
  CHECK(settings == std::vector{1, 1});
}

TEST_CASE("the last message is delivered before closing, even one that is held back") {
  Group group(2, kBig);
  group.link_up();
  group.meshes[0].send(1, packet_of(kBig / 4, 9), std::chrono::milliseconds(30));
  const std::jthread closer(
      [&] { group.meshes[0].close(Clock::now() + std::chrono::seconds(60)); });
  while (group.count(1, Kind::kDown) == 0) group.poll(1);
  CHECK(group.count(1, Kind::kPacket) == 1);
}

TEST_CASE("a node that hears its own hello, as when a socket connects to itself, makes no link") {
  RawSocket mirror;
  Group group(2, 100);
  const Contact real =
      std::exchange(group.contacts[0], {{"127.0.0.1", mirror.listen()}, group.contacts[1].key});
  group.meshes[1].keep_moving_during([&] {
    const RawSocket dialler = mirror.accept();
    dialler.send(ByteWriter().put_raw(dialler.receive(sizeof(Hello))).put(Signature{}).bytes());
    CHECK(dialler.receive(1).empty());
    mirror.reset();
  });
  group.poll(1);
  CHECK(group.events[1].empty());
  group.contacts[0] = real;
  group.link_up();
}

TEST_CASE("strangers and impostors are refused, and the members' links go on") {
  Group group(3, 100);
  group.link_up();
  const uint16_t port = group.contacts[0].address.port;
  group.meshes[0].keep_moving_during([&] {
    std::deque<RawSocket> idlers;
    while (idlers.size() < 200) idlers.push_back(RawSocket::connected_to(port));
    RawSocket::connected_to(port).reset();
    const RawSocket noisy = RawSocket::connected_to(port);
    noisy.send(Bytes(4096, 0xff));
    CHECK(noisy.receive(1).empty());
    const RawSocket impostor = RawSocket::connected_to(port);
    shake_hands(impostor, group, 2, group.identities[1]);
    CHECK(impostor.receive(1).empty());
    CHECK(idlers.front().has_news());
    CHECK(idlers.front().receive(1).empty());
    CHECK_FALSE(idlers.back().has_news());
  });
  group.meshes[2].send(0, packet_of(5, 2));
  CHECK(group.poll_until([&] { return group.count(0, Kind::kPacket) == 1; }));
  CHECK(group.events[0].size() == 3);
}

TEST_CASE("callers that never stop coming do not hold up a poll") {
  constexpr size_t kCallers = 200;
  const Identity identity(Identity::Seed{1});
  std::deque<RawSocket> callers;
  uint16_t port = 0;
  const auto call = [&](NodeId /*claimed*/) -> std::optional<Contact> {
    if (callers.size() < kCallers) {
      callers.emplace_back(RawSocket::connected_to(port))
          .send(ByteWriter()
                    .put(Hello{.from = 1, .to = 0, .fingerprint = {}})
                    .put(Signature{})
                    .bytes());
    }
    return std::nullopt;
  };
  // Looking up one caller brings the next.
  Mesh mesh({0, 2, identity, {}, {}, 100, call});
  port = mesh.address().port;
  call(1);
  size_t polls = 0;
  for (; callers.size() < kCallers; ++polls) mesh.poll();
  CHECK(polls >= kCallers / 2);
}

TEST_CASE("a member that replays a frame loses its link") {
  Group group(2, 100);
  group.meshes[0].keep_moving_during([&] {
    const RawSocket member = RawSocket::connected_to(group.contacts[0].address.port);
    Bytes frame;
    FrameWriter(shake_hands(member, group, 1, group.identities[1]))
        .append_frame(Bytes{1, 2, 3}, frame);
    member.send(frame);
    member.send(frame);
    CHECK(member.receive(1).empty());
  });
  group.poll(0);
  CHECK(group.count(0, Kind::kPacket) == 1);
  CHECK(group.count(0, Kind::kDown) == 1);
}
