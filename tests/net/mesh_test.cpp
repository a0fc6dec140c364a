#include "net/mesh.h"

#include <netinet/tcp.h>

#include <atomic>
#include <thread>

#include "helpers/common.h"
#include "helpers/raw_socket.h"
#include "net/frames.h"
#include "support/parallel.h"

using namespace interpol;
using Kind = MeshEvent::Kind;
using test::RawSocket;

namespace {

constexpr size_t kBig = size_t{16} << 20;

Clock::time_point soon() { return Clock::now() + std::chrono::milliseconds(1); }
Packet packet_of(size_t size, uint8_t fill) { return make_packet(Bytes(size, fill)); }

struct MeshGroup {
  enum class Dialling : uint8_t { kAtOnce, kOnDemand };

  MeshGroup(size_t count, size_t longest, Dialling dialling = Dialling::kAtOnce)
      : contacts(count), events(count) {
    const auto is_on_demand = [dialling](NodeId) { return dialling == Dialling::kOnDemand; };
    for (NodeId id = 0; id < count; ++id) {
      const Identity& identity = identities.emplace_back(Identity::Seed{static_cast<uint8_t>(id)});
      meshes.emplace_back(MeshSetup{id,
                                    count,
                                    identity,
                                    {},
                                    {},
                                    longest,
                                    [this](NodeId peer) { return contacts[peer]; },
                                    std::not_fn(is_on_demand),
                                    nullptr,
                                    is_on_demand});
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

// Passes on what `from` sends, until `from` closes or `change` returns false. Returns all of it.
Bytes relay(const RawSocket& from, const RawSocket& to, const std::function<bool(Bytes&)>& change) {
  constexpr size_t kRecordHeadingBytes = 5;
  ByteWriter seen;
  for (Bytes record; (record = from.receive(kRecordHeadingBytes)).size() == kRecordHeadingBytes;) {
    record = ByteWriter().put_raw(record).put_raw(from.receive(record[3] << 8 | record[4])).take();
    const bool goes_on = change(record);
    to.send(record);
    seen.put_raw(record);
    if (!goes_on) break;
  }
  return seen.take();
}

}  // namespace

TEST_CASE("all broadcast 16 MiB at once while one reads slowly and one never") {
  MeshGroup group(4, kBig);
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
  MeshGroup group(2, kSize);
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
  MeshGroup group(2, kBig);
  group.link_up();
  group.meshes[1].set_listening(0, false);
  group.meshes[0].send(1, packet_of(kBig / 16, 1));
  for (int turn = 0; turn < 100; ++turn) group.poll(turn % 2);
  CHECK(group.count(1, Kind::kPacket) == 0);
  group.meshes[1].set_listening(0, true);
  CHECK(group.poll_until([&] { return group.count(1, Kind::kPacket) == 1; }));
}

TEST_CASE("a mesh has a backlog only while a message is unsent") {
  MeshGroup group(2, kBig);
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
  MeshGroup group(2, 100);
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
  MeshGroup group(2, kBig);
  group.link_up();
  group.meshes[0].send(1, packet_of(kBig / 4, 9), std::chrono::milliseconds(30));
  const std::jthread closer(
      [&] { group.meshes[0].close(Clock::now() + std::chrono::seconds(60)); });
  while (group.count(1, Kind::kDown) == 0) group.poll(1);
  CHECK(group.count(1, Kind::kPacket) == 1);
}

TEST_CASE("a node that hears its own hello, as when a socket connects to itself, makes no link") {
  RawSocket mirror;
  MeshGroup group(2, 100);
  const Contact real =
      std::exchange(group.contacts[0], {{"127.0.0.1", mirror.listen()}, group.contacts[1].key});
  group.meshes[1].keep_moving_during([&] {
    const RawSocket dialler = mirror.accept();
    CHECK(relay(dialler, dialler, [](Bytes&) { return true; }).size() > 100);
    mirror.reset();
  });
  group.poll(1);
  CHECK(group.events[1].empty());
  group.contacts[0] = real;
  group.link_up();
}

TEST_CASE("strangers and callers that send nothing are turned away, and the members' links go on") {
  MeshGroup group(3, 100);
  group.link_up();
  const uint16_t port = group.contacts[0].address.port;
  group.meshes[0].keep_moving_during([&] {
    std::deque<RawSocket> idlers;
    while (idlers.size() < 200) idlers.push_back(RawSocket::connected_to(port));
    RawSocket::connected_to(port).reset();
    const RawSocket noisy = RawSocket::connected_to(port);
    noisy.send(Bytes(4096, 0xff));
    CHECK(noisy.receive(100).size() < 100);
    CHECK(idlers.front().has_news());
    CHECK(idlers.front().receive(1).empty());
    CHECK_FALSE(idlers.back().has_news());
  });
  group.meshes[2].send(0, packet_of(5, 2));
  CHECK(group.poll_until([&] { return group.count(0, Kind::kPacket) == 1; }));
  CHECK(group.events[0].size() == 3);
}

TEST_CASE("a peer with the wrong key gets no link, whether it dials or listens") {
  for (const NodeId claimed : {0, 1}) {
    MeshGroup group(2, 100);
    const Identity wrong(Identity::Seed{9});
    size_t attempts = 0;
    const auto find_contact = [&](NodeId peer) { return ++attempts, group.contacts[peer]; };
    Mesh impostor({claimed, 2, wrong, {}, {}, 100, find_contact});
    group.contacts[claimed].address = impostor.address();
    const NodeId honest = 1 - claimed;
    for (int turn = 0; turn < 150; ++turn) {
      group.poll(honest);
      CHECK(impostor.poll(soon()).empty());
    }
    CHECK(group.events[honest].empty());
    // The honest dialler hangs up before its hello, so the listener never learns who called.
    CHECK((attempts > 0) == (claimed == 1));
  }
}

TEST_CASE("many callers do not hold up a poll") {
  constexpr size_t kCallers = 100;
  MeshGroup group(1, 100);
  std::deque<RawSocket> callers;
  while (callers.size() < kCallers)
    callers.emplace_back(RawSocket::connected_to(group.contacts[0].address.port))
        .send(Bytes(9, 0xff));
  size_t polls = 0;
  for (; !callers.back().has_news(); ++polls) group.meshes[0].poll();
  CHECK(polls >= kCallers / 2);
}

TEST_CASE("a link hides its messages, takes the bytes that are counted, and ends on a replay") {
  constexpr size_t kSize = 3000;
  RawSocket middle;
  MeshGroup group(2, kSize);
  const uint16_t port = std::exchange(group.contacts[0].address.port, middle.listen());
  Bytes seen;
  {
    const std::jthread path([&] {
      const RawSocket near = middle.accept();
      const RawSocket far = RawSocket::connected_to(port);
      const std::jthread back([&] { relay(far, near, [](Bytes&) { return true; }); });
      seen = relay(near, far, [&](Bytes& record) {
        if (record.size() != wire_bytes(kSize)) return true;
        far.send(record);
        return false;
      });
    });
    group.link_up();
    group.meshes[1].send(0, packet_of(kSize, 'x'));
    CHECK(group.poll_until([&] { return group.count(0, Kind::kDown) == 1; }));
  }
  CHECK(group.count(0, Kind::kPacket) == 1);
  CHECK(as_text(seen).find("xxxxxxxx") == kNowhere);
}

TEST_CASE("two ends that dial on demand at once lose nothing, and keep their order") {
  MeshGroup group(3, 100, MeshGroup::Dialling::kOnDemand);
  for (uint8_t number = 1; number <= 20; ++number) {
    group.meshes[0].send(1, packet_of(1, number));
    group.meshes[1].send(0, packet_of(1, number));
    if (number > 3) group.poll(number % 2);
  }
  REQUIRE(group.poll_until(
      [&] { return group.count(0, Kind::kPacket) == 20 && group.count(1, Kind::kPacket) == 20; }));
  for (const size_t id : {0, 1}) {
    CHECK(group.count(id, Kind::kUp) == 1);
    CHECK(group.count(id, Kind::kDown) == 0);
    uint8_t expected = 0;
    for (const MeshEvent& event : group.events[id]) {
      if (event.packet) CHECK(event.packet->front() == ++expected);
    }
  }
  CHECK(group.events[2].empty());
}

TEST_CASE("a peer on demand that has gone is reported as down") {
  MeshGroup group(2, 100, MeshGroup::Dialling::kOnDemand);
  group.meshes.pop_back();
  group.meshes[0].send(1, packet_of(1, 1));
  CHECK(group.poll_until([&] { return group.count(0, Kind::kDown) == 1; }));
}
