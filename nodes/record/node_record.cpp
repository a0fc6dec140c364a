#include "nodes/record/node_record.h"

#include <map>

#include "net/frames.h"

namespace interpol {

void Usage::follow(const Work& work) {
  round_multiplications = work.multiplications - setup_multiplications;
  block_bytes = work.block_bytes;
  key_bytes = work.key_bytes;
  archive_bytes = work.archive_bytes;
}

void Usage::count_round(const Job& job, Round round, size_t element_bytes) {
  solo_multiplications += job.rows(round) * job.cols() * job.batch(round);
  solo_bytes = job.rows(round) * job.cols() * element_bytes;
}

void Usage::count_message(const Bytes& packet) {
  ++messages_sent;
  bytes_sent += wire_bytes(packet.size());
}

void NodeRecord::add(Time time, Event event) {
  using Kind = Event::Kind;
  const size_t first_output = event.round * dimensions.outputs_per_round;
  const bool fits = event.round < dimensions.rounds && event.peer < dimensions.nodes &&
                    first_output + event.outputs.size() <= outputs.size() &&
                    (event.kind != Kind::kFinished || event.text.size() == dimensions.nodes);
  if (!fits)
    refuse("this event is not from a run of {} nodes and {} rounds", dimensions.nodes,
           dimensions.rounds);
  RoundRecord& round = rounds[event.round];
  const auto mark = [&](size_t peer, char verdict) {
    round.verdicts.resize(dimensions.nodes, '.');
    if (verdict != '.' && round.verdicts[peer] != '0') round.verdicts[peer] = verdict;
  };
  if (event.kind == Kind::kStarted) {
    if (round.finished) return;
    round.started = time;
    round.served_rows = static_cast<uint32_t>(event.count);
  } else if (event.kind == Kind::kFinished) {
    if (!round.finished) round.finished = time;
    round.recomputed_rows += static_cast<uint32_t>(event.count);
    for (size_t peer = 0; peer < dimensions.nodes; ++peer) mark(peer, event.text[peer]);
    std::ranges::move(event.outputs, outputs.begin() + static_cast<ptrdiff_t>(first_output));
  } else if (event.kind == Kind::kPassedLate || event.kind == Kind::kFailedLate) {
    mark(event.peer, event.kind == Kind::kPassedLate ? '1' : '0');
  } else {
    incidents.push_back({time, std::move(event)});
  }
}

void NodeRecord::add(const Usage& usage) {
  if (lives.empty() || lives.back().life != usage.life) lives.emplace_back();
  lives.back() = usage;
}

Usage NodeRecord::total() const {
  if (lives.empty()) return {.state = "never started", .kernel = "", .run = ""};
  Usage sum = lives.back();
  for (const Usage& earlier : std::span(lives).first(lives.size() - 1)) {
    sum.setup_multiplications += earlier.setup_multiplications;
    sum.round_multiplications += earlier.round_multiplications;
    sum.setup_seconds += earlier.setup_seconds;
    sum.round_seconds += earlier.round_seconds;
    sum.messages_sent += earlier.messages_sent;
    sum.bytes_sent += earlier.bytes_sent;
    sum.peak_rss_bytes = std::max(sum.peak_rss_bytes, earlier.peak_rss_bytes);
  }
  if (sum.state == "running") sum.state = "stopped early";
  return sum;
}

uint64_t NodeRecord::recomputed_rows() const {
  uint64_t sum = 0;
  for (const RoundRecord& round : rounds) sum += round.recomputed_rows;
  return sum;
}

std::vector<const Event*> NodeRecord::evictions() const {
  std::map<NodeId, const Event*> first;
  for (const Incident& incident : incidents) {
    if (incident.event.kind == Event::Kind::kEvicted)
      first.emplace(incident.event.peer, &incident.event);
  }
  std::vector<const Event*> list;
  list.reserve(first.size());
  for (const auto& entry : first) list.push_back(entry.second);
  return list;
}

}  // namespace interpol
