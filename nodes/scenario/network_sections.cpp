#include "nodes/scenario/sections.h"

namespace interpol {
namespace {

// Nodes in no group make one more.
Partition parse_partition(const Value& section, size_t nodes) {
  section.with_keys({"groups", "from_round", "to_round"});
  Partition partition{std::vector<uint16_t>(nodes), parse_rounds(section)};
  uint16_t number = 0;
  for (const Value& group : section.get("groups").items()) {
    const NodeList members = group.node_list(nodes);
    number += members.empty() ? 0 : 1;
    for (const NodeId node : members) {
      if (std::exchange(partition.group_of[node], number) != 0)
        group.complain(fmt::format("node {} is in two groups", node));
    }
  }
  return partition;
}

std::vector<Value> items_of(const Value& section, const std::string& key) {
  const std::optional<Value> list = section.find(key);
  return list ? list->items() : std::vector<Value>();
}

}  // namespace

Time parse_duration(const Value& milliseconds) {
  return from_milliseconds(milliseconds.number(0, kMaxMilliseconds));
}

RoundRange parse_rounds(const Value& section) {
  RoundRange rounds;
  if (const auto first = section.find("from_round")) rounds.first = first->count(0, UINT32_MAX);
  if (const auto last = section.find("to_round"))
    rounds.last = last->count(rounds.first, UINT32_MAX);
  return rounds;
}

NetworkModel parse_network(const Value& section, size_t nodes) {
  section.with_keys(
      {"latency_ms", "jitter_ms", "bandwidth_mbps", "loss", "latency_file", "partitions", "cuts"});
  NetworkModel model;
  if (const auto latency = section.find("latency_ms")) model.latency = parse_duration(*latency);
  if (const auto jitter = section.find("jitter_ms")) model.jitter = parse_duration(*jitter);
  if (const auto bandwidth = section.find("bandwidth_mbps"))
    model.bandwidth_mbps = bandwidth->number(0.001, 1e9);
  if (const auto loss = section.find("loss")) model.loss = loss->number(0, 0.99);
  for (const Value& item : items_of(section, "partitions"))
    model.partitions.push_back(parse_partition(item, nodes));
  for (const Value& item : items_of(section, "cuts")) {
    item.with_keys({"from", "to", "from_round", "to_round"});
    model.cuts.push_back(
        {item.get("from").node_list(nodes), item.get("to").node_list(nodes), parse_rounds(item)});
  }
  return model;
}

CostModel parse_cost(const Value& section, size_t nodes) {
  constexpr double kMost = 1e6;
  section.with_keys(
      {"multiplication_ns", "signature_us", "verification_us", "message_us", "byte_ns", "slow"});
  CostModel cost;
  if (const auto value = section.find("multiplication_ns"))
    cost.multiplication_ns = value->number(0, kMost);
  for (const auto& [key, figure] : {std::pair{"signature_us", &cost.signature_us},
                                    {"verification_us", &cost.verification_us},
                                    {"message_us", &cost.message_us},
                                    {"byte_ns", &cost.byte_ns}}) {
    if (const auto value = section.find(key)) *figure = value->number(0, kMost);
  }
  cost.slowness.assign(nodes, 1);
  for (const Value& item : items_of(section, "slow")) {
    const double factor = item.with_keys({"nodes", "factor"}).get("factor").number(0.001, kMost);
    for (const NodeId node : item.get("nodes").node_list(nodes)) cost.slowness[node] = factor;
  }
  return cost;
}

}  // namespace interpol
