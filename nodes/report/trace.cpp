#include <deque>

#include "nodes/record/event_json.h"
#include "nodes/record/log.h"
#include "nodes/report/report.h"

namespace interpol {
namespace {

// Each node is a process, with its rounds on one thread and its messages on another.
class Trace {
 public:
  void add_node(NodeId node, const NodeRecord& record, bool is_honest) {
    add("M", node, 0, Time(), "process_name",
        fmt::format(R"("args":{{"name":"node {}{}"}})", node, is_honest ? "" : " (adversary)"));
    add("M", node, kRounds, Time(), "thread_name", R"("args":{"name":"rounds"})");
    add("M", node, kMessages, Time(), "thread_name", R"("args":{"name":"messages"})");
    std::vector<std::tuple<Time, Time, size_t>> rounds;
    for (size_t number = 0; number < record.rounds.size(); ++number) {
      const RoundRecord& round = record.rounds[number];
      if (round.started && round.finished)
        rounds.emplace_back(*round.started, *round.finished, number);
    }
    std::ranges::sort(rounds);
    // Slices on one track must not overlap, but a process stamps a round's start with an earlier
    // reading.
    Time free = Time::min();
    for (const auto& [started, finished, number] : rounds) {
      const Time start = std::max(started, free);
      const Time end = std::max(finished, start + kGap);
      add("X", node, kRounds, start, fmt::format("round {}", number),
          fmt::format(R"("dur":{:.3f})", in_microseconds(end - start)));
      free = end + kGap;
    }
    for (const auto& [time, event] : record.incidents) {
      const std::optional<NodeId> peer = peer_of(event);
      add("i", node, kRounds, time,
          peer ? fmt::format("{} node {}", name_of(event), *peer) : std::string(name_of(event)),
          R"("s":"t")");
    }
  }

  // Links keep their order, so the nth message of a kind that arrives is the nth that was sent.
  void add_transfers(NodeId node, const NodeRecord& record, bool outgoing) {
    Time free = Time::min();
    for (Transfer transfer : record.transfers) {
      transfer.time = std::max(transfer.time, free);
      free = transfer.time + kMessageLength + kGap;
      if (transfer.is_outgoing != outgoing) continue;
      const std::string name =
          fmt::format("{} {}", name_of(transfer.header.type), transfer.header.round);
      add("X", node, kMessages, transfer.time,
          fmt::format("{} {} {}", name, outgoing ? "to" : "from", transfer.peer),
          fmt::format(R"("dur":{:.3f})", in_microseconds(kMessageLength)));
      std::deque<Time>& sent =
          unmatched_[{outgoing ? node : transfer.peer, outgoing ? transfer.peer : node, name}];
      if (outgoing) sent.push_back(transfer.time);
      if (outgoing || sent.empty()) continue;
      add("s", transfer.peer, kMessages, sent.front(), name,
          fmt::format(R"("cat":"message","id":{})", ++arrows_));
      add("f", node, kMessages, transfer.time, name,
          fmt::format(R"("cat":"message","id":{},"bp":"e")", arrows_));
      sent.pop_front();
    }
  }

  std::string text() const {
    return "{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n" + events_ + "\n]}\n";
  }

 private:
  static constexpr int kRounds = 1;
  static constexpr int kMessages = 2;
  static constexpr Time kMessageLength{100};
  static constexpr Time kGap{2};

  static double in_microseconds(Time time) { return 1000 * to_milliseconds(time); }

  // Viewers keep process 0 for the kernel, so numbers start at 1.
  void add(std::string_view phase, NodeId node, int track, Time time, const std::string& name,
           std::string_view rest) {
    events_ += fmt::format(R"({}{{"ph":"{}","pid":{},"tid":{},"ts":{:.3f},"name":"{}",{}}})",
                           events_.empty() ? "" : ",\n", phase, node + 1, 10 * (node + 1) + track,
                           in_microseconds(time), name, rest);
  }

  std::string events_;
  std::map<std::tuple<NodeId, NodeId, std::string>, std::deque<Time>> unmatched_;
  uint64_t arrows_ = 0;
};

}  // namespace

std::string format_trace(const Run& run) {
  Trace trace;
  for (NodeId node = 0; node < run.nodes.size(); ++node)
    trace.add_node(node, run.nodes[node], run.scenario.is_honest(node));
  for (const bool outgoing : {true, false}) {
    for (NodeId node = 0; node < run.nodes.size(); ++node)
      trace.add_transfers(node, run.nodes[node], outgoing);
  }
  return trace.text();
}

}  // namespace interpol
