#include "scheme/cover_order.h"

#include <numeric>

#include "helpers/common.h"

using namespace interpol;

namespace {

NodeList draw_absent(SeededRandom& random, size_t nodes, double chance) {
  NodeList absent;
  for (NodeId node = 1; node < nodes; ++node) {
    if (random.chance(chance)) absent.push_back(node);
  }
  return absent;
}

}  // namespace

TEST_CASE("whoever is absent, the others serve every row exactly once") {
  SeededRandom random("cover", {});
  for (const size_t nodes : {1, 2, 3, 8, 17}) {
    for (const size_t together : {1, 2}) {
      for (const size_t rows : {2, 16, 90, 700}) {
        const Blocks blocks{Placement::kSplit, nodes, nodes, together};
        const NodeList absent = draw_absent(random, nodes, random.fraction());
        RowList served;
        for (NodeId member = 0; member < nodes; ++member) {
          if (std::ranges::binary_search(absent, member)) continue;
          for (const RowList& some :
               {blocks.slots(member, rows), CoverOrder(blocks).covered_rows(member, absent, rows)})
            served.insert(served.end(), some.begin(), some.end());
        }
        std::ranges::sort(served);
        RowList all(rows);
        std::iota(all.begin(), all.end(), 0);
        CHECK(served == all);
      }
    }
  }
}

TEST_CASE("leaving out more nodes, or appending rows, takes no row from a node") {
  SeededRandom random("cover", {});
  const CoverOrder order({Placement::kSplit, 12, 12});
  for (int trial = 0; trial < 100; ++trial) {
    const NodeList many = draw_absent(random, 12, 0.6);
    NodeList few = many;
    std::erase_if(few, [&](NodeId) { return random.chance(0.5); });
    CHECK(std::ranges::includes(order.covered_rows(0, many, 500), order.covered_rows(0, few, 300)));
  }
}

TEST_CASE("one node's rows are spread evenly, and each place is worth one block") {
  const size_t rows = 9 * 8 * 5;
  const CoverOrder order({Placement::kSplit, 9, 9});
  for (NodeId member = 0; member < 8; ++member)
    CHECK(order.covered_rows(member, {8}, rows).size() == 5);
  for (size_t places = 1; places <= 9; ++places)
    CHECK(order.covered_rows(0, {1, 2, 3, 4, 5, 6, 7, 8}, rows, places).size() ==
          (places - 1) * 40);
}
