#include "nodes/record/event_json.h"

#include <fmt/ranges.h>

#include "formats/text/json.h"
#include "support/overloaded.h"
#include "support/text.h"

namespace interpol {
namespace {

// In the order of the types' alternatives.
constexpr std::array<std::string_view, std::variant_size_v<Event>> kEventNames{
    "started", "finished", "skipped", "passed-late", "evicted", "suspected", "readmitted",
    "cheated", "waiting",  "arrived", "cannot-join", "entered", "left"};
constexpr std::array<std::string_view, 9> kAwaitedNames{
    "peers",          "shares",   "evidence",    "buckets",     "too-few-peers",
    "trailing-peers", "arrivals", "catching-up", "other-groups"};
static_assert(kAwaitedNames.size() == static_cast<size_t>(Awaited::Cause::kOtherGroups) + 1);
constexpr std::array<std::string_view, 7> kLapseNames{
    "deadline", "went-on", "link-down", "evicted-us", "withheld-rows", "flooded", "new"};
constexpr std::array<std::string_view, 5> kObstacleNames{"too-few-peers", "wrong-state",
                                                         "other-digest", "too-late", "wrong-root"};
static_assert(kObstacleNames.size() == static_cast<size_t>(Obstacle::kWrongRoot) + 1);
constexpr std::string_view kFailedLate = "failed-late";

std::string format_offence(const Offence& offence) {
  return std::visit(
      Overloaded{[](const BadShare& share) {
                   return fmt::format(R"("bad-share","malformed":{},"proof":{})",
                                      share.is_malformed, share.is_proof);
                 },
                 [](const UnreadableMessage&) { return std::string(R"("unreadable")"); },
                 [](const OwnRule&) { return std::string(R"("own-rule")"); },
                 [](const ShownEvidence& shown) {
                   return fmt::format(R"("evidence","share_round":{})", shown.share_round);
                 },
                 [](const FalseEvidence& lie) {
                   return fmt::format(R"("false-evidence","accused":{})", lie.accused);
                 }},
      offence);
}

std::string format_discrepancy(const Discrepancy* found) {
  if (found == nullptr) return "";
  return fmt::format(R"(,"rows":[{}],"wrong_rows":{},"claimed":"{}","right":"{}")",
                     fmt::join(found->rows, ","), found->wrong_rows, found->claimed, found->right);
}

std::shared_ptr<const Discrepancy> parse_discrepancy(const Json& line) {
  if (line.value("rows", RowList()).empty()) return nullptr;
  return std::make_shared<const Discrepancy>(
      Discrepancy{line["rows"], line.at("wrong_rows"), line.at("claimed"), line.at("right")});
}

std::shared_ptr<const RoundTotals> parse_totals(const Json& line) {
  if (!line.contains("storage_bytes")) return nullptr;
  return std::make_shared<const RoundTotals>(
      RoundTotals{parse_intake(line), line["storage_bytes"], line.at("cpu_seconds")});
}

Offence parse_offence(const Json& line) {
  const std::string cause = line.at("cause");
  if (cause == "bad-share") return BadShare{line.at("malformed"), line.at("proof")};
  if (cause == "unreadable") return UnreadableMessage{};
  if (cause == "own-rule") return OwnRule{};
  if (cause == "evidence") return ShownEvidence{line.at("share_round")};
  if (cause == "false-evidence") return FalseEvidence{line.at("accused")};
  refuse("unknown cause");
}

template <class Cause>
Cause parse_cause(const Json& line, const auto& names) {
  const auto* found = std::ranges::find(names, line.at("cause").get<std::string>());
  if (found == names.end()) refuse("unknown cause");
  return static_cast<Cause>(found - names.begin());
}

std::string format_holdup(const Holdup& holdup) {
  std::string text = fmt::format(R"(,"waited_ns":{})", holdup.waited.count());
  if (holdup.before_round > Time())
    text += fmt::format(R"(,"held_ns":{})", holdup.before_round.count());
  if (const auto& [cause, peers] = holdup.longest; cause != Awaited::Cause::kPeers)
    text += fmt::format(R"(,"longest":{{"cause":"{}","nodes":[{}],"ns":{}}})",
                        kAwaitedNames.at(static_cast<size_t>(cause)), fmt::join(peers, ","),
                        holdup.longest_time.count());
  if (!holdup.arriving.empty())
    text += fmt::format(R"(,"arriving":[{}])", fmt::join(holdup.arriving, ","));
  return text;
}

std::optional<Holdup> parse_holdup(const Json& line) {
  if (!line.contains("waited_ns")) return std::nullopt;
  // So that sums of times cannot overflow.
  const auto time = [](const Json& object, const char* key) {
    return Time(std::clamp<int64_t>(object.value(key, int64_t{0}), 0, int64_t{1} << 60));
  };
  Holdup holdup{time(line, "waited_ns"), time(line, "held_ns")};
  if (const auto longest = line.find("longest"); longest != line.end()) {
    holdup.longest = {parse_cause<Awaited::Cause>(*longest, kAwaitedNames), longest->at("nodes")};
    holdup.longest_time = time(*longest, "ns");
  }
  holdup.arriving = line.value("arriving", NodeList());
  return holdup;
}

}  // namespace

std::string format_intake(const Intake& intake) {
  if (intake.exchanges + intake.join_bytes == 0) return "";
  return fmt::format(R"(,"intake":[{},{},{},{}])", intake.exchanges, intake.state_bytes,
                     intake.code_bytes, intake.join_bytes);
}

Intake parse_intake(const Json& line) {
  const auto counts = line.value("intake", std::array<uint64_t, 4>());
  return {counts[0], counts[1], counts[2], counts[3]};
}

std::string_view name_of(const Event& event) {
  const auto* late = std::get_if<LateShare>(&event);
  return late != nullptr && !late->passed ? kFailedLate : kEventNames.at(event.index());
}

// No user's text gets into an event, so nothing needs escaping.
void append_fields(const Event& event, std::string& line) {
  line += fmt::format(R"(,"round":{})", round_of(event));
  if (const auto peer = peer_of(event)) line += fmt::format(R"(,"node":{})", *peer);
  const Overloaded own_fields{
      [](const RoundStarted& start) {
        return fmt::format(R"(,"served_rows":{})", start.served_rows);
      },
      [](const RoundFinished& end) {
        std::string text = fmt::format(R"(,"verdicts":"{}","recomputed_rows":{})", end.verdicts,
                                       end.recomputed_rows);
        if (end.holdup) text += format_holdup(*end.holdup);
        if (end.totals)
          text += fmt::format(R"({},"storage_bytes":{},"cpu_seconds":{})",
                              format_intake(end.totals->intake), end.totals->storage_bytes,
                              end.totals->cpu_seconds);
        return text;
      },
      [](const RoundsSkipped& skip) { return fmt::format(R"(,"rounds":{})", skip.count); },
      [](const Waiting& wait) { return fmt::format(R"(,"timeouts":{})", wait.timeouts); },
      [](const Evicted& eviction) {
        return fmt::format(
            R"(,"reason":"{}","cause":{}{}{})", describe(eviction.offence),
            format_offence(eviction.offence), format_discrepancy(eviction.discrepancy.get()),
            eviction.matrix ? fmt::format(R"(,"function":{})", *eviction.matrix) : "");
      },
      [](const Suspected& suspicion) {
        return fmt::format(R"(,"reason":"{}","cause":"{}")", describe(suspicion.lapse),
                           kLapseNames.at(static_cast<size_t>(suspicion.lapse)));
      },
      [](const CannotJoin& failure) {
        return fmt::format(R"(,"reason":"{}","cause":"{}")", describe(failure.obstacle),
                           kObstacleNames.at(static_cast<size_t>(failure.obstacle)));
      },
      [](const Entered& entry) {
        return fmt::format(R"(,"life":{},"newcomer":{})", entry.life, entry.is_newcomer);
      },
      [](const Cheated& cheat) { return fmt::format(R"(,"behavior":"{}")", cheat.behavior); },
      [](const auto&) { return std::string(); }};
  line += std::visit(own_fields, event);
}

Event parse_event(const Json& line) {
  const std::string name = line.at("event");
  const Round round = line.at("round");
  if (name == "started") return RoundStarted{round, line.at("served_rows")};
  if (name == "finished") {
    return RoundFinished{round, line.at("verdicts"), line.at("recomputed_rows"),
                         {},    parse_holdup(line),  parse_totals(line)};
  }
  if (name == "waiting") return Waiting{round, line.at("timeouts")};
  if (name == "skipped") return RoundsSkipped{round, line.at("rounds")};
  if (name == "passed-late" || name == kFailedLate)
    return LateShare{round, line.at("node"), name != kFailedLate};
  if (name == "evicted")
    return Evicted{
        round, line.at("node"), parse_offence(line), parse_discrepancy(line),
        line.contains("function") ? std::optional(line["function"].get<size_t>()) : std::nullopt};
  if (name == "suspected")
    return Suspected{round, line.at("node"), parse_cause<Lapse>(line, kLapseNames)};
  if (name == "readmitted") return Readmitted{round, line.at("node")};
  if (name == "arrived") return Arrived{round};
  if (name == "entered") return Entered{round, line.at("life"), line.at("newcomer")};
  if (name == "left") return Left{round};
  if (name == "cannot-join") return CannotJoin{round, parse_cause<Obstacle>(line, kObstacleNames)};
  if (name == "cheated") return Cheated{round, line.at("behavior")};
  refuse("unknown event");
}

}  // namespace interpol
