#include "helpers/common.h"
#include "net/address.h"
#include "net/frames.h"
#include "net/simulated_network.h"

using namespace interpol;

TEST_CASE("messages arrive whole however their bytes are cut, and one that is too long does not") {
  const std::vector<Bytes> sent{{}, Bytes(40, 1), {}, Bytes(1000, 2)};
  ByteWriter writer;
  for (const Bytes& message : sent) writer.put_sized(message);
  const ByteSpan stream = writer.bytes();
  for (const size_t piece : {1, 3, 44, 5000}) {
    FrameReader reader(1000);
    std::vector<Bytes> messages;
    const auto deliver = [&](const Bytes& message) { messages.push_back(message); };
    for (size_t start = 0; start < stream.size(); start += piece)
      REQUIRE(reader.take(stream.subspan(start, std::min(piece, stream.size() - start)), deliver));
    CHECK_FALSE(reader.take(ByteWriter().put(uint32_t{1001}).bytes(), deliver));
    CHECK(messages == sent);
  }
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
