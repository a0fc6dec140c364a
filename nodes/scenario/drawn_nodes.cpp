#include "nodes/scenario/drawn_nodes.h"

#include <algorithm>

#include "formats/text/json.h"
#include "support/random.h"
#include "support/sorted.h"
#include "support/text.h"

namespace interpol {
namespace {

// For each of `entries`, the nodes that it names or is dealt. Those in `last` are dealt last.
std::vector<NodeList> deal(const Value& root, const std::vector<Value>& entries,
                           std::string_view purpose, const NodeList& last) {
  const size_t nodes = root.get("nodes").count();
  std::vector<NodeList> dealt(entries.size());
  NodeList free = all_nodes(nodes);
  for (size_t i = 0; i < entries.size(); ++i) {
    if (entries[i].get("nodes").is_object()) continue;
    dealt[i] = entries[i].get("nodes").node_list(nodes + (root.get("front").flag() ? 1 : 0));
    free = without(free, dealt[i]);
  }
  // One order for all counts, so that in a sweep the nodes of a smaller count are among a larger
  // one's.
  SeededRandom random(purpose, {root.get("seed").count()});
  for (size_t i = free.size(); i > 1; --i) std::swap(free[i - 1], free[random.below(i)]);
  std::ranges::stable_partition(free,
                                [&](NodeId id) { return std::ranges::binary_search(last, id); });

  for (size_t i = 0; i < entries.size(); ++i) {
    const Value wanted = entries[i].get("nodes");
    if (!wanted.is_object()) continue;
    const std::optional<Value> fraction = wanted.find("fraction");
    const size_t count =
        fraction ? static_cast<size_t>(fraction->number() * static_cast<double>(nodes) + 1e-9)
                 : wanted.get("count").count();
    if (count > free.size())
      wanted.complain(
          fmt::format("that is {}, but only {} are left", counted(count, "node"), free.size()));
    dealt[i].assign(free.end() - static_cast<ptrdiff_t>(count), free.end());
    free.resize(free.size() - count);
    std::ranges::sort(dealt[i]);
  }
  return dealt;
}

}  // namespace

void draw_counted_nodes(Json& written, Json& checked) {
  const Value root(checked);
  NodeList taken;
  const auto settle = [&](const Value& list, const char* place, std::string_view purpose) {
    const std::vector<Value> entries = list.items();
    const std::vector<NodeList> dealt = deal(root, entries, purpose, taken);
    for (size_t i = 0; i < dealt.size(); ++i) {
      taken = united(taken, dealt[i]);
      const Json::json_pointer nodes = Json::json_pointer(place) / i / "nodes";
      if (checked[nodes].is_object()) written[nodes] = checked[nodes] = dealt[i];
    }
  };
  settle(root.get("adversaries"), "/adversaries", "cheaters");
  settle(root.get("cost").get("slow"), "/cost/slow", "slow");
}

}  // namespace interpol
