#include "scheme/group_tree.h"

#include <set>

#include "helpers/common.h"

using namespace interpol;

namespace {

// Prime sizes among them, so that no level divides evenly.
template <class Test>
void for_some_trees(const Test& test) {
  for (const size_t nodes : {1, 2, 3, 7, 24, 25, 61, 100}) {
    for (const auto& [size, fanout] : {std::pair{2, 2}, {3, 5}, {16, 8}}) {
      INFO(nodes, " nodes, groups of ", size, ", fanout ", fanout);
      test(nodes, GroupTree(nodes, size, fanout, nodes));
    }
  }
}

}  // namespace

TEST_CASE("a node's block and its siblings' segments have each row exactly once") {
  for_some_trees([](size_t nodes, const GroupTree& tree) {
    for (const size_t height : {1, 13, 1000}) {
      for (NodeId node = 0; node < nodes; ++node) {
        RowList rows = tree.rows(tree.group_of(node, 0), height).list();
        for (const Group sibling : tree.all_siblings(node))
          std::ranges::copy(tree.rows(sibling, height).list(), std::back_inserter(rows));
        std::ranges::sort(rows);
        CHECK(rows == all_nodes(height));
      }
    }
  });
}

TEST_CASE("a segment's sources are different nodes that may send it") {
  for_some_trees([](size_t nodes, const GroupTree& tree) {
    for (NodeId client = 0; client < nodes; ++client) {
      for (const Group sibling : tree.all_siblings(client)) {
        std::set<NodeId> sources;
        for (size_t rank = 0; rank < tree.count_sources(sibling); ++rank) {
          const NodeId source = tree.source(client, sibling, rank);
          CHECK((sources.insert(source).second && tree.can_send(source, {sibling}) &&
                 tree.rank_of(source, client, sibling) == rank));
        }
      }
    }
  });
}

TEST_CASE("the list of a node's neighbours has exactly those that it is a neighbour of") {
  for_some_trees([](size_t nodes, const GroupTree& tree) {
    for (NodeId node = 0; node < nodes; ++node) {
      const auto is_neighbour = [&](NodeId other) { return tree.are_neighbours(other, node); };
      const auto is_contact = [&](NodeId other) { return tree.are_contacts(other, node); };
      CHECK(tree.neighbours(node) == nodes_where(nodes, is_neighbour));
      CHECK(tree.all_siblings(node).size() <= tree.most_siblings());
      CHECK(nodes_where(nodes, is_contact).size() <= tree.most_contacts());
    }
  });
}

TEST_CASE("ten thousand nodes make groups of 20, 8, 8 and 8, in places that the seed picks") {
  const GroupTree tree(10'000, 16, 8, 0);
  CHECK(tree.levels() == 4);
  CHECK(tree.most_siblings() == 19 + 3 * 7);
  CHECK(tree.members(tree.group_of(0, 1)) !=
        GroupTree(10'000, 16, 8, 1).members(tree.group_of(0, 1)));
  CHECK(GroupTree(100'000, 16, 8, 0).most_siblings() < 50);
}
