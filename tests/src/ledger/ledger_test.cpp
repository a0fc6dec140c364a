#include <NTL/ZZ_pX.h>

#include "helpers/common.h"
#include "helpers/simulation.h"
#include "ledger/full_node.h"
#include "ledger/history.h"

using namespace interpol;
using test::Simulation;

namespace {

Transaction payment(uint64_t block, uint8_t from, uint64_t nonce, uint8_t to, long value) {
  Transaction made{block, nonce, nonce, {from}, {to}, to != 0 ? 1U : 0U, {}};
  made.set_value(Integer(value));
  return made;
}

std::string covered_up(const std::string& kind) {
  return R"({"ledger": {"transactions": {"synthetic": {"accounts": 300, "blocks": 12, "per_block": 8}}, "segment": 4, "inject": [{"block": 11, "kind": ")" +
         kind +
         R"("}]}, "nodes": 6, "data_blocks": 2, "adversaries": [{"nodes": "1-5", "behavior": "cover-up"}]})";
}

}  // namespace

TEST_CASE(
    "a sealed segment is zero at its addresses and takes their changes there, by NTL's "
    "evaluation") {
  const FieldPtr field = make_field("bn254");
  const NTL::ZZ_pPush modulus(order_of(*field));
  for (const size_t count : {1, 5, 2100}) {
    SeededRandom random("segment", {count});
    std::vector<Entry> entries(count);
    for (Entry& entry : entries) {
      random.fill(entry.address);
      entry.change = static_cast<long>(random.next());
    }
    const Matrix rows = Segments{count + 2, 1}.seal(*field, entries);
    std::array<NTL::ZZ_pX, 2> polynomials;
    for (size_t i = 0; i < 2 * rows.cols(); ++i)
      NTL::SetCoeff(polynomials.at(i % 2), static_cast<long>(i / 2),
                    NTL::conv<NTL::ZZ_p>(to_integer(rows.at(i % 2, i / 2))));
    CHECK(NTL::deg(polynomials[0]) == count);
    for (size_t i = 0; i < count; i += 1 + count / 50) {
      const auto x = NTL::conv<NTL::ZZ_p>(parse_integer(format_address(entries[i].address)));
      CHECK(NTL::IsZero(NTL::eval(polynomials[0], x)) != 0);
      CHECK(NTL::IsZero(NTL::eval(polynomials[1], x) - NTL::conv<NTL::ZZ_p>(entries[i].change)) !=
            0);
    }
  }
}

TEST_CASE("the rules, on a ledger small enough to follow by hand") {
  const std::vector<Transaction> transactions{payment(1, 1, 5, 2, 10), payment(1, 2, 0, 1, 14),
                                              payment(2, 1, 6, 0, 20), payment(3, 1, 6, 2, 99),
                                              payment(3, 1, 7, 1, 3)};
  const Accounts opening = sufficient_opening({{}, transactions});
  CHECK(to_decimal(opening.at({1}).balance) == "19");
  CHECK(to_decimal(opening.at({1}).nonce) == "5");
  CHECK(to_decimal(opening.at({2}).balance) == "4");
  CHECK(right_outputs({opening, transactions}, {{1}, {2}, {9}}) ==
        Outputs{"valid", "valid", "invalid 6:nonce", "3", "0", "0"});
  CHECK(right_outputs({{{{1}, {Integer(10), Integer(5)}}}, transactions}, {{2}}) ==
        Outputs{"invalid 0:balance", "invalid 6:balance", "invalid 6:balance 7:nonce", "10"});
}

TEST_CASE("money that would overflow the packing is refused") {
  const Account half{NTL::power2_ZZ(159), {}};
  CHECK_REFUSED(make_chain(make_field("bn254"),
                           {{{{1}, half}, {{2}, half}}, {payment(1, 1, 0, 2, 1)}}, {}, 1),
                "2^160");
}

TEST_CASE("a cover-up by all the others fools the baselines, and nobody with keys") {
  for (const auto& [kind, reason] :
       {std::pair{"replay", "nonce"}, {"overspend", "balance"}, {"double-spend", "balance"}}) {
    for (const std::string protocol : {"evict", "recompute", "coded", "replicate", "unchecked",
                                       "majority", "coded-unverified"}) {
      const std::string label = fmt::format("{} under {}", kind, protocol);
      INFO(label);
      const Simulation simulation(
          covered_up(kind), {"protocol=" + protocol,
                             protocol == "majority" ? "adversaries.0.nodes=[1,3]" : "seed=0"});
      const bool is_fooled =
          protocol == "unchecked" || protocol == "majority" || protocol == "coded-unverified";
      CHECK(simulation.run.nodes[0].outputs.back().text() ==
            (is_fooled ? "valid" : fmt::format("invalid 8:{}", reason)));
      CHECK(simulation.failure().empty() == !is_fooled);
      CHECK(simulation.run.nodes[0].evictions().size() ==
            (protocol == "evict" || protocol == "coded" ? 5 : 0));
    }
  }
}

TEST_CASE("the ledger grows, and a node keeps about one nth of it") {
  const Simulation simulation(covered_up("replay"), {"adversaries=[]", "ledger.opening=sufficient",
                                                     "ledger.transactions.synthetic.blocks=200"});
  CHECK(simulation.failure() == "");
  const Usage& usage = simulation.judgement.typical;
  CHECK(usage.solo_bytes > 4 * simulation.run.facts.rows * simulation.run.facts.cols * 32);
  CHECK(usage.block_bytes < usage.solo_bytes / 5);
}
