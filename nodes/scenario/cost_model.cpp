#include "nodes/scenario/cost_model.h"

#include <cmath>
#include <numbers>
#include "nodes/scenario/key.h"

namespace interpol {
namespace {

using namespace types;

const Names kDistributions{"shifted-exponential", "pareto", "lognormal"};

const KeyTable kCostKeys([] {
  using K = ScenarioKey;
  const KeyType cost = real(0, 1e6);
  return KeyList{
      K("cost", object(), "How long work takes in the simulator.").by_default(Json::object()),
      K("cost.multiplication_ns", cost,
        "The time for a field multiplication. The default is 0.15 for primes of up to 32 bits, "
        "0.35 up to 64, 5 up to 256, and 150 beyond. In GF(2^m) it is 1 up to 64 bits, and 3 "
        "beyond."),
      K("cost.signature_us", cost, "The time to make a signature.").by_default(25),
      K("cost.verification_us", cost, "The time to check a signature.").by_default(60),
      K("cost.message_us", cost, "The time for a message, at each end.").by_default(5),
      K("cost.byte_ns", cost, "The time for each byte of a message, at each end.").by_default(1),
      K("cost.scaling_ns", cost,
        "What a multiplication takes beyond that if it is not part of a sum, as in making z. The "
        "default is six times that of `multiplication_ns`."),
      K("cost.small_field_factor", cost,
        "`multiplication_ns` and `scaling_ns`, where they are given, are multiplied by this for "
        "primes of up to 32 "
        "bits.")
          .by_default(1),
      K("cost.wide_field_factor", cost, "As `small_field_factor`, for primes of more than 64 bits.")
          .by_default(1),
      K("cost.read_byte_ns", cost, "The time to read a byte of a row that is not in memory.")
          .by_default(0.25),
      K("cost.transaction_us", cost, "The time to apply a transaction.").by_default(2),
      K("cost.recovery_us", cost, "The time to recover a sender from its signature.")
          .by_default(45),
      K("cost.sealing_ns", cost,
        "Sealing m accounts into a segment of history takes m·log²m times this.")
          .by_default(400),
      K("cost.column_us", cost,
        "The time to check and update a bucket of a table, beyond its multiplications.")
          .by_default(2),
      K("cost.gas_ns", cost, "The time for the EVM to use one unit of gas.").by_default(0.5),
      K("cost.leaf_ns", cost,
        "The time to hash a leaf of a state trie, with its share of the nodes above it.")
          .by_default(600),
      K("cost.stragglers", object(),
        "Every node is slowed by a factor of at least 1, which is drawn anew for each round."),
      K("cost.stragglers.distribution", choice(kDistributions),
        "The factor is 1 plus an exponential variable, a Pareto variable from 1, or 1 plus a "
        "lognormal variable with σ = 1.")
          .by_default(kDistributions.front()),
      K("cost.stragglers.mean", real(1, 1e6), "The mean of the factor.").needed(),
      K("cost.slow", list_of(object()), "Each makes some nodes slower.").by_default(Json::array()),
      K("cost.slow[].nodes", nodes(), "The slow nodes. A front has the number n.").needed(),
      K("cost.slow[].nodes.count", whole(0, kMaxRelayingNodes),
        "So many, drawn from the seed among those that no other entry names, and honest ones "
        "first.")
          .one_of(),
      K("cost.slow[].nodes.fraction", real(0, 1), "This part of all the nodes, rounded down.")
          .one_of(),
      K("cost.slow[].factor", real(0.001, 1e6), "All their times are multiplied by this.")
          .needed()};
});

double factor_for(const CostModel& cost, const Field& field) {
  if (!field.info().is_prime) return 1;
  return field.info().bits <= 32  ? cost.small_field_factor
         : field.info().bits > 64 ? cost.wide_field_factor
                                  : 1;
}

}  // namespace

double typical_multiplication_ns(const Field& field) {
  const size_t bits = field.info().bits;
  if (!field.info().is_prime) return bits <= 64 ? 1 : 3;
  if (bits <= 32) return 0.15;
  if (bits <= 64) return 0.35;
  return bits <= 256 ? 5 : 150;
}

double CostModel::multiplication_ns_in(const Field& field) const {
  return multiplication_ns ? *multiplication_ns * factor_for(*this, field)
                           : typical_multiplication_ns(field);
}

double CostModel::scaling_ns_in(const Field& field) const {
  return scaling_ns ? *scaling_ns * factor_for(*this, field)
                    : 6 * std::min(typical_multiplication_ns(field), multiplication_ns_in(field));
}

double CostModel::time_of(const Operations& operations, double each_scaling_ns) const {
  const auto times = [](uint64_t count, double each) { return static_cast<double>(count) * each; };
  return times(operations.bytes_read, read_byte_ns) + times(operations.scalings, each_scaling_ns) +
         times(operations.sealing_steps, sealing_ns) + times(operations.gas, gas_ns) +
         times(operations.leaves, leaf_ns) +
         1000 * (times(operations.transactions, transaction_us) +
                 times(operations.recoveries, recovery_us) + times(operations.columns, column_us));
}

double CostModel::straggling(uint64_t seed, NodeId node, Round round) const {
  if (mean_straggling == 1) return 1;
  SeededRandom random("straggling", {seed, node, round});
  const double exponential = -std::log(1 - random.fraction());
  const double normal =
      std::sqrt(2 * exponential) * std::cos(2 * std::numbers::pi * random.fraction());
  const double excess = mean_straggling - 1;
  const double factor =
      distribution == Distribution::kPareto      ? std::exp(exponential * excess / mean_straggling)
      : distribution == Distribution::kLognormal ? 1 + excess * std::exp(normal - 0.5)
                                                 : 1 + excess * exponential;
  // Libraries differ in the last bit of these functions.
  return static_cast<float>(factor);
}

CostModel parse_cost(const Value& section, size_t nodes) {
  CostModel cost;
  for (const auto& [key, member] : {std::pair{"small_field_factor", &CostModel::small_field_factor},
                                    {"wide_field_factor", &CostModel::wide_field_factor},
                                    {"signature_us", &CostModel::signature_us},
                                    {"verification_us", &CostModel::verification_us},
                                    {"message_us", &CostModel::message_us},
                                    {"byte_ns", &CostModel::byte_ns},
                                    {"read_byte_ns", &CostModel::read_byte_ns},
                                    {"transaction_us", &CostModel::transaction_us},
                                    {"recovery_us", &CostModel::recovery_us},
                                    {"sealing_ns", &CostModel::sealing_ns},
                                    {"column_us", &CostModel::column_us},
                                    {"gas_ns", &CostModel::gas_ns},
                                    {"leaf_ns", &CostModel::leaf_ns}})
    cost.*member = section.get(key).number();
  if (const auto time = section.find("multiplication_ns")) cost.multiplication_ns = time->number();
  if (const auto time = section.find("scaling_ns")) cost.scaling_ns = time->number();
  cost.slowness.assign(nodes, 1);
  for (const Value& item : section.get("slow").items()) {
    for (const NodeId node : item.get("nodes").node_list(nodes))
      cost.slowness[node] = item.get("factor").number();
  }
  if (const auto stragglers = section.find("stragglers")) {
    cost.distribution = static_cast<CostModel::Distribution>(
        stragglers->get("distribution").choice(kDistributions));
    cost.mean_straggling = stragglers->get("mean").number();
  }
  return cost;
}

}  // namespace interpol
