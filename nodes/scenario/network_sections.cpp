#include "nodes/scenario/sections.h"

namespace interpol {
namespace {

using namespace types;

const KeyTable kNetworkKeys([] {
  using K = ScenarioKey;
  const KeyType rate = real(0.001, 1e9);
  KeyList keys{
      K("network", object(), "What happens to messages on their way.").by_default(Json::object()),
      K("network.latency_ms", milliseconds(), "The time that a message takes, one way.")
          .by_default(0),
      K("network.jitter_ms", milliseconds(),
        "Each message takes up to this much longer. A link keeps its order.")
          .by_default(0),
      K("network.latency_file", path(),
        "A table of round trips between regions. Half of one is added, and node j is in region j "
        "modulo their number.")
          .at_most_one(),
      K("network.regions", choice({"world"}),
        "The same with a table of 16 cities, whose round trips follow from their distances.")
          .at_most_one(),
      K("network.bandwidth_mbps", rate,
        "Each node's uplink, in the simulator only. The default is no limit."),
      K("network.downlink_mbps", rate,
        "Each node's downlink, in the simulator only. The default is `bandwidth_mbps`."),
      K("network.links", list_of(object()), "Each gives some nodes rates of their own.")
          .by_default(Json::array()),
      K("network.links[].nodes", nodes(), "Those nodes. A front has the number n.").needed(),
      K("network.links[].uplink_mbps", rate, "The uplink of each. The default is the network's."),
      K("network.links[].downlink_mbps", rate,
        "The downlink of each. The default is the network's."),
      K("network.loss", real(0, 0.99),
        "The chance that a 1,448-byte segment is lost, in the simulator only. It is sent again "
        "after a round trip plus 200 ms, doubling each time.")
          .by_default(0),
      K("network.partitions", list_of(object()), "Each loses the messages between its groups.")
          .by_default(Json::array()),
      K("network.partitions[].groups", list_of(nodes()),
        "Each item is the nodes of one group. The nodes in no group make one more.")
          .needed(),
      K("network.cuts", list_of(object()), "Each loses messages in one direction.")
          .by_default(Json::array()),
      K("network.cuts[].from", nodes(), "The senders.").needed(),
      K("network.cuts[].to", nodes(), "The receivers.").needed(),
  };
  for (const std::string list : {"network.partitions", "network.cuts", "adversaries"}) {
    keys.push_back(K(list + "[].from_round", round_number(), "The first round that it applies to.")
                       .by_default(0U));
    keys.push_back(K(list + "[].to_round", round_number(),
                     "The last round that it applies to. The default is never to end."));
  }
  return keys;
});

std::vector<Rates> parse_rates(const Value& section, size_t participants) {
  const auto rate = [](const Value& object, const char* key, double otherwise) {
    const std::optional<Value> given = object.find(key);
    return given ? given->number() : otherwise;
  };
  const double uplink = rate(section, "bandwidth_mbps", 0);
  const Rates usual{uplink, rate(section, "downlink_mbps", uplink)};
  const std::vector<Value> links = section.get("links").items();
  if (usual.downlink_mbps == 0 && links.empty()) return {};
  std::vector<Rates> rates(participants, usual);
  for (const auto& [key, member] :
       {std::pair{"uplink_mbps", &Rates::uplink_mbps}, {"downlink_mbps", &Rates::downlink_mbps}}) {
    std::vector<bool> is_set(participants);
    for (const Value& link : links) {
      for (const NodeId node : link.get("nodes").node_list(participants)) {
        if (!link.find(key)) continue;
        if (is_set[node]) link.complain(fmt::format("node {} is in two groups with {}", node, key));
        is_set[node] = true;
        rates[node].*member = link.get(key).number();
      }
    }
  }
  return rates;
}

Partition parse_partition(const Value& section, size_t nodes) {
  Partition partition{std::vector<uint32_t>(nodes), parse_rounds(section)};
  uint32_t number = 0;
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

}  // namespace

RoundRange parse_rounds(const Value& section) {
  RoundRange rounds{static_cast<Round>(section.get("from_round").count())};
  if (const auto last = section.find("to_round"))
    rounds.last = last->count(rounds.first, UINT32_MAX);
  return rounds;
}

NetworkModel parse_network(const Value& section, size_t nodes, size_t participants) {
  NetworkModel model;
  model.latency = from_milliseconds(section.get("latency_ms").number());
  model.jitter = from_milliseconds(section.get("jitter_ms").number());
  model.rates = parse_rates(section, participants);
  model.loss = section.get("loss").number();
  for (const Value& item : section.get("partitions").items())
    model.partitions.push_back(parse_partition(item, nodes));
  for (const Value& item : section.get("cuts").items()) {
    model.cuts.push_back(
        {item.get("from").node_list(nodes), item.get("to").node_list(nodes), parse_rounds(item)});
  }
  return model;
}

}  // namespace interpol
