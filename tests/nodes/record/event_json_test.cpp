#include "nodes/record/event_json.h"

#include "helpers/checks.h"
#include "helpers/common.h"

using namespace interpol;

TEST_CASE("a log's line reads as it does to the JSON library, whatever its outputs are like") {
  const std::string start = R"({"event":"finished","round":3,"verdicts":"1.","recomputed_rows":0)";
  for (const std::string end :
       {"}", R"(,"outputs":[]})", R"(,"outputs":[""]})", R"(,"outputs":["7"]})",
        R"(,"outputs":["1,22","","333"]})", R"(,"outputs":["12","0xab"]})",
        R"(,"outputs":["1", "2"]})", R"(,"outputs":["1"],"awaited":[2]})",
        R"(,"outputs":["\u0031"]})", ",\"outputs\":[\"1\"]}\r"}) {
    INFO(end);
    const Json right = Json::parse(start + end);
    CHECK(parse_line(start + end) == right);
    CHECK(std::get<RoundFinished>(parse_event(right)).outputs == right.value("outputs", Outputs()));
    for (size_t length = 0; length + 2 < end.size(); ++length)
      CHECK_THROWS_AS(parse_line(start + end.substr(0, length)), Json::exception);
  }
  CHECK_THROWS_AS(parse_event(parse_line(start + R"(,"outputs":[1]})")), Json::exception);
}
