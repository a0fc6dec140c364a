#include "helpers/common.h"
#include "nodes/experiments/spelling.h"

using namespace interpol;
using namespace interpol::test;

namespace {

struct SmallSweep : Folder {
  Outcome run(const Words& options) const {
    return test::interpol(
        Words{"sweep",
              write("s.json",
                    R"({"polynomial": {"random": 64}, "inputs": {"random": 2}, "nodes": 4})"),
              "--engine", "sim", "--out", *this / "out"} +
        options);
  }

  // The first varied key's.
  std::string column() const {
    const std::string table = content_of(*this / "out/results.csv");
    Words cells;
    for (const std::string_view line : split(trim(table), '\n'))
      cells.emplace_back(split(line, ',').at(2));
    return join({cells.begin() + 1, cells.end()}, " ");
  }
};

}  // namespace

TEST_CASE("equal numbers are one value, and no others are") {
  for (const Words& same : {Words{"0", "0.0", "-0", "0e5"},
                            {"0.1", "0.10", "1e-1", ".1", "\"0.1\""},
                            {"1000", "1e3", "1E+03", "0x3e8", "1000.0"},
                            {R"({"a":2,"b":[1]})", R"({ "b": [1.0], "a": 2.0 })"}}) {
    for (const std::string& each : same)
      CHECK(plain_spelling("seed", each) == plain_spelling("seed", same[0]));
  }
  std::set<std::string> distinct;
  const Words different{"1",    "10", "-1", "0.1", "9007199254740992", "9007199254740993",
                        "null", "0",  "1-2"};
  for (const std::string& each : different) distinct.insert(plain_spelling("seed", each));
  CHECK(distinct.size() == different.size());
  CHECK(plain_spelling("polynomial.file", R"("1.1")") !=
        plain_spelling("polynomial.file", R"("1.10")"));
  CHECK(plain_spelling("matrix", R"({"file":"1"})") !=
        plain_spelling("matrix", R"({"file":"01"})"));
}

TEST_CASE("a sweep is extended by the same numbers written another way, and runs each once") {
  const SmallSweep sweep;
  CHECK(sweep.run({"--vary", "network.jitter_ms=0,0.10,0.0"}).code == 0);
  CHECK(sweep.column() == "0 0.10");
  for (int again = 0; again < 2; ++again) {
    CHECK(sweep.run({"--vary", "network.jitter_ms=0.0..0.2+0.1"}).code == 0);
    CHECK(sweep.column() == "0 0.10 0.2");
  }
}

TEST_CASE("a varied value that another would undo is refused") {
  for (const Words& keys :
       {Words{"parities=3,5", "security_bits=10,20"},
        {"network.latency_ms=5,50", R"(network={"jitter_ms":1},{"jitter_ms":2})"},
        {R"(network={"latency_ms":1},{"loss":0})", "network.latency_ms=5,50"},
        {"network.latency_ms=5,50", "network=null"}}) {
    const Outcome outcome = SmallSweep().run({"--vary", keys[0], "--vary", keys[1]});
    CHECK(outcome.code == 2);
    check_contains(outcome.err, "would undo");
  }
  CHECK(SmallSweep()
            .run({"--vary", R"(network={"jitter_ms":1})", "--vary", "network.latency_ms=5,50"})
            .code == 0);
  CHECK(SmallSweep()
            .run({"--vary", "parities=3,null", "--vary", "security_bits=null,20", "--together",
                  "parities,security_bits"})
            .code == 0);
}

TEST_CASE("null is a value, even of a key whose section is absent") {
  const SmallSweep sweep;
  CHECK(sweep
            .run({"--vary", R"(cost.stragglers=null,{"mean":2})", "--set",
                  "network.bandwidth_mbps=null", "--set", "polynomial.file.x=null"})
            .code == 0);
  CHECK(sweep.column().starts_with("null "));
}
