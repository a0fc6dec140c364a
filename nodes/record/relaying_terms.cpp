#include "nodes/record/harm_terms.h"

// The bounds of docs/reference/relay.md, with the checker's own numbers.
namespace interpol {
namespace {

constexpr double kSharesOfBlocks = 4;
constexpr double kHeadingBytes = 256;

// What one round of one matrix can cost a node, whatever its peers do.
class RoundCeiling {
 public:
  RoundCeiling(const Plan& plan, const Store& store, size_t batch)
      : plan_(plan), tree_(*plan.settings.blocks.tree), store_(store), batch_(batch) {}

  // The node computes its whole first group's rows, makes z and the output, and checks each level
  // both as one and segment by segment.
  double work() const {
    const size_t rows = store_.most_rows();
    const size_t group_rows = most_rows_at(1);
    const uint64_t blocks =
        store_.layout().is_sparse() ? store_.products(rows) : store_.products(group_rows);
    size_t checks = (tree_.most_siblings() + tree_.levels()) * store_.cols();
    for (size_t level = 1; level <= tree_.levels(); ++level) checks += 2 * most_rows_at(level);
    const size_t ends = 2 * (store_.cols() + rows) + 1024;
    return static_cast<double>(batch_ * (blocks + ends + plan_.settings.parities * checks));
  }

  // The node sends each of its segments to every node that has it as a source, and asks all its
  // own.
  double traffic() const {
    const double sources = 2 * std::bit_width(plan_.scenario.nodes);
    double bytes = 0;
    for (size_t level = 0; level < tree_.levels(); ++level) {
      const auto siblings = static_cast<double>(tree_.siblings(0, level).size());
      const auto others = static_cast<double>(tree_.most_members(level + 1));
      const double clients =
          level == 0 ? kSharesOfBlocks * others : std::min(others, 2 * sources * siblings);
      bytes += clients * share_bytes(level) + siblings * sources * kHeadingBytes;
    }
    return bytes;
  }

  double share_bytes(size_t level) const {
    return kHeadingBytes +
           static_cast<double>(2 * tree_.most_siblings() * sizeof(NodeId) +
                               batch_ * most_rows_at(level) * plan_.data->field->element_bytes());
  }

 private:
  size_t most_rows_at(size_t level) const { return tree_.most_rows(level, store_.most_rows()); }

  const Plan& plan_;
  const GroupTree& tree_;
  const Store& store_;
  size_t batch_;
};

// A crashed node counts as a cheater, since it serves nobody.
void look_at_sources(const Scenario& scenario, HarmTerms& terms) {
  const GroupTree& tree = *scenario.blocks.tree;
  const NodeList honest = scenario.honest_nodes();
  std::vector<bool> is_honest(scenario.nodes);
  for (const NodeId node : honest) is_honest[node] = true;
  for (const NodeId node : honest) {
    std::vector<int> leads(tree.levels());
    for (const Group sibling : tree.all_siblings(node)) {
      const size_t level = tree.level_of(sibling);
      const size_t sources = tree.count_sources(sibling);
      size_t rank = 0;
      while (rank < sources && !is_honest[tree.source(node, sibling, rank)]) ++rank;
      terms.has_honest_sources &= level == 0 || rank < sources;
      leads[level] += rank == 0 ? 1 : -1;
    }
    terms.has_honest_majorities &= std::ranges::min(leads) >= 0;
  }
}

}  // namespace

void add_relaying_terms(const Plan& plan, const Job& job, HarmTerms& terms) {
  const GroupTree& tree = *plan.settings.blocks.tree;
  const auto most = [&](const auto& measure) {
    return job.largest([&](const Store& store, size_t batch) {
      return std::invoke(measure, RoundCeiling(plan, store, batch));
    });
  };
  // The closing exchange is one more round of traffic.
  terms.ceiling = {plan.rounds * most(&RoundCeiling::work),
                   (plan.rounds + 1) * most(&RoundCeiling::traffic)};
  // A proof goes to each neighbour at most twice.
  terms.eviction.traffic =
      4 * kSharesOfBlocks * static_cast<double>(tree.most_siblings()) *
      most([&](const RoundCeiling& ceiling) { return ceiling.share_bytes(tree.levels() - 1); });
  // A node with a weak key computes a segment before it calls evidence false.
  if (!plan.settings.has_strong_keys(*plan.data->field))
    terms.eviction.work += static_cast<double>(plan.products * job.feed->largest_batch());
  look_at_sources(plan.scenario, terms);
}

}  // namespace interpol
