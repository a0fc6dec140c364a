#include "helpers/common.h"
#include "net/address.h"
#include "net/handshake.h"
#include "net/simulated_network.h"

using namespace interpol;

namespace {

// The messages that arrive, and whether the link is still good.
std::pair<std::vector<Bytes>, bool> deliver(ByteSpan stream, size_t longest = 1 << 20) {
  FrameReader reader(FrameKey{7}, longest);
  std::vector<Bytes> messages;
  for (size_t count = 0; !stream.empty(); stream = stream.subspan(count)) {
    count = std::min({stream.size(), reader.space().size(), size_t{1000}});
    std::ranges::copy(stream.first(count), reader.space().begin());
    if (!reader.commit(count, [&](const Bytes& message) { messages.push_back(message); }))
      return {messages, false};
  }
  return {messages, true};
}

Bytes framed(const Bytes& message) {
  FrameWriter writer(FrameKey{7});
  Bytes stream;
  for (size_t sent = writer.append_frame(message, stream); sent < message.size();)
    sent += writer.append_frame(std::span(message).subspan(sent), stream);
  return stream;
}

}  // namespace

TEST_CASE("messages of any size arrive whole, encrypted, in the bytes that the simulator counts") {
  for (const size_t size :
       {size_t{0}, size_t{40}, kFramePayloadBytes, 3 * kFramePayloadBytes + 1}) {
    const Bytes message(size, 'x');
    CHECK(deliver(framed(message)) == std::pair(std::vector<Bytes>{message}, true));
    CHECK(framed(message).size() == wire_bytes(size));
    CHECK(as_text(framed(message)).find("xxxxxxxx") == std::string::npos);
  }
}

TEST_CASE("a frame that is altered, replayed or too long is refused") {
  const Bytes good = framed({1, 2, 3});
  for (size_t bit = 0; bit < 8 * good.size(); ++bit) {
    Bytes altered = good;
    altered[bit / 8] ^= 1 << bit % 8;
    CHECK(deliver(altered).first.empty());
  }
  CHECK(deliver(ByteWriter().put_raw(good).put_raw(good).bytes()) ==
        std::pair(std::vector<Bytes>{Bytes{1, 2, 3}}, false));
  CHECK_FALSE(deliver(Bytes{kWireVersion, 1, 0xff, 0xff}).second);
  CHECK_FALSE(deliver(framed(Bytes(100'000)), 99'999).second);
}

TEST_CASE("a short frame that ends no message is refused at its heading") {
  CHECK_FALSE(deliver(Bytes{kWireVersion, 0, 0, 0}).second);
  CHECK_FALSE(deliver(Bytes{kWireVersion, 0, 0xff, 0x7f}).second);
  CHECK(deliver(Bytes{kWireVersion, 0, 0, 0x80}).second);
}

TEST_CASE("a handshake proves who is at each end of this very connection") {
  const Identity low(Identity::Seed{1});
  const Identity high(Identity::Seed{2});
  Handshake dialler(5, high, {});
  Handshake listener(3, low, {});
  dialler.address_to(3);
  CHECK_FALSE(dialler.accept(dialler.hello(), true));
  REQUIRE(listener.accept(dialler.hello(), false));
  REQUIRE(dialler.accept(listener.hello(), true));
  const Session at_dialler = dialler.finish(listener.proof(), low.public_key()).value();
  const Session at_listener = listener.finish(dialler.proof(), high.public_key()).value();
  CHECK(at_dialler.sending == at_listener.receiving);
  CHECK(at_dialler.sending != at_dialler.receiving);
  CHECK_FALSE(listener.finish(dialler.proof(), low.public_key()));

  Handshake later(3, low, {});
  REQUIRE(later.accept(dialler.hello(), false));
  CHECK_FALSE(later.finish(dialler.proof(), high.public_key()));
}

TEST_CASE("addresses") {
  CHECK(HostPort::parse("[::1]:80").text() == "[::1]:80");
  CHECK(HostPort::parse(":80").text() == "127.0.0.1:80");
  CHECK(HostPort::parse("localhost").port == 0);
  CHECK_REFUSED(HostPort::parse("localhost:65536"), "port");
}

TEST_CASE("simulated messages queue for the uplink, keep their order, and are delayed by loss") {
  NetworkModel model;
  model.latency = from_milliseconds(5);
  model.rates.assign(3, {.uplink_mbps = 8});
  model.table = {{"a", "b"}, {{2, 40}, {60, 2}}};
  SimulatedNetwork network(model, 3, 0);
  CHECK(network.send({}, 0, 1, 1000).arrives == from_milliseconds(1 + 5 + 20));
  CHECK(network.send({}, 0, 2, 1000).arrives == from_milliseconds(2 + 5 + 1));
  CHECK(network.send({}, 1, 0, 1000).arrives == from_milliseconds(1 + 5 + 30));

  NetworkModel lossy;
  lossy.loss = 0.25;
  lossy.jitter = from_milliseconds(50);
  SimulatedNetwork rough(lossy, 2, 0);
  int delayed = 0;
  for (int hour = 0; hour < 4000; ++hour) {
    const Time first = rough.send(std::chrono::hours(hour), 0, 1, 100).arrives;
    delayed += first - std::chrono::hours(hour) >= from_milliseconds(200) ? 1 : 0;
    CHECK(rough.send(std::chrono::hours(hour), 0, 1, 100).arrives >= first);
  }
  CHECK(std::abs(delayed - 1000) < 110);
}
