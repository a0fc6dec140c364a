#include "nodes/scenario/defaults.h"

#include <algorithm>
#include <cmath>
#include "protocol/relay/pace.h"
#include "protocol/wire/limits.h"
#include "scheme/check.h"

namespace interpol {
namespace {

// Until a segment that is lost again and again is less likely than one in ten thousand.
double retransmission_ms(const NetworkModel& network) {
  double waits = 0;
  double chance = network.loss;
  for (; chance > 1e-4 && waits < 100; chance *= network.loss) waits = 2 * waits + 1;
  return waits * to_milliseconds(NetworkModel::retransmission_wait(network.longest_delay()));
}

// The part of its largest message and its most work that a usual round has. A table's limits are
// for blocks that spend all their gas on look-ups, and for buckets that are about to be split.
double usual_part(const Job& job) { return job.table ? 1.0 / 16 : 1; }

// Ample time to compute a whole round alone, and to send it to everyone.
double work_ms(const Plan& plan, const Job& job) {
  const double products = job.largest([&](const Store& store, size_t batch) {
    // A sparse entry takes far longer than a dense one.
    return (store.layout().is_sparse() ? 16 : 1) *
           static_cast<double>(batch + plan.settings.parities) *
           static_cast<double>(store.products(store.most_rows()));
  });
  return 8 * usual_part(job) * products * plan.multiplication_ns / 1e6 +
         8 * plan.scenario.cost.time_of(plan.data->round_operations, 0) / 1e6;
}

double network_ms(const Plan& plan, const Job& job) {
  const NetworkModel& network = plan.network;
  const size_t element_bytes = plan.data->field->element_bytes();
  // A relaying node's shortest tick is two delays.
  if (plan.settings.protocol.relays())
    return 2 * relay::Pace::kTicksInTimeout * to_milliseconds(plan.settings.delay) +
           retransmission_ms(network);
  const size_t share_bytes =
      static_cast<size_t>(usual_part(job) * static_cast<double>(longest_message_bytes(
                                                job, plan.scenario.nodes, element_bytes))) /
          plan.scenario.blocks.data_blocks +
      request_bytes(job, plan.settings, element_bytes) + 256;
  return 4 * to_milliseconds(network.longest_delay() +
                             network.time_to_send(plan.scenario.nodes * share_bytes)) +
         retransmission_ms(network);
}

// Ample time for a node to do a round's work and handle its messages, before any slowness.
double busy_ms(const Plan& plan, const Job& job) {
  const CostModel& cost = plan.scenario.cost;
  const size_t element_bytes = plan.data->field->element_bytes();
  const double bytes =
      usual_part(job) *
      static_cast<double>(
          longest_message_bytes(job, plan.scenario.blocks.audience() + plan.settings.rowless,
                                element_bytes) +
          request_bytes(job, plan.settings, element_bytes));
  const double message_ms = (cost.message_us + cost.signature_us + cost.verification_us) / 1e3 +
                            cost.byte_ns * bytes / 1e6;
  return work_ms(plan, job) + 8 * static_cast<double>(plan.scenario.blocks.audience()) * message_ms;
}

// A source may have to stand in for other blocks and to check a level, and sends about twice w.
Time relaying_delay(const Plan& plan, const Job& job) {
  const size_t bytes = job.largest([&](const Store& store, size_t batch) {
    return 2 * batch * store.most_rows() * plan.data->field->element_bytes();
  });
  const size_t products = job.largest([&](const Store& store, size_t batch) {
    const size_t rows = store.most_rows();
    const size_t block =
        divide_up(rows, plan.scenario.nodes) * divide_up(store.products(rows), rows);
    return batch * (2 * block + plan.settings.parities * (rows + store.cols()));
  });
  return plan.network.time_to_send(bytes) +
         from_milliseconds((plan.multiplication_ns * static_cast<double>(products) +
                            plan.scenario.cost.byte_ns * static_cast<double>(bytes)) /
                           1e6);
}

// Empty for a network that no timeout makes timely.
std::optional<double> least_timely_ms(const Plan& plan, const Job& job, double slowness) {
  if (plan.network.loss > 0 || plan.network.limits_bandwidth()) return std::nullopt;
  return slowness * busy_ms(plan, job) + 2 * network_ms(plan, job);
}

}  // namespace

Time share_delay(const Plan& plan, const Job& job) {
  const CostModel& cost = plan.scenario.cost;
  const double messages_us =
      cost.signature_us +
      2 * static_cast<double>(plan.scenario.blocks.audience()) * cost.message_us;
  return plan.network.longest_delay() + from_milliseconds(messages_us / 1e3) +
         (plan.settings.protocol.relays() ? relaying_delay(plan, job) : Time());
}

// An owner has one bucket in K, and sends it to n peers. A bucket is about half as long as the
// longest.
Time bucket_delay(const Plan& plan, const Table& table) {
  const Blocks& blocks = plan.scenario.blocks;
  const CostModel& cost = plan.scenario.cost;
  const size_t elements = table.most_rows() / 2;
  const size_t bytes =
      elements * plan.data->field->element_bytes() * blocks.nodes / blocks.data_blocks;
  const double handling_ns =
      1000 * cost.column_us + 2 * cost.byte_ns * static_cast<double>(bytes) +
      plan.multiplication_ns * static_cast<double>(elements * plan.settings.parities);
  return plan.network.time_to_send(bytes) + from_milliseconds(handling_ns / 1e6);
}

Time longest_stall(const Plan& plan, const Job& job) {
  const CostModel& cost = plan.scenario.cost;
  const double slowest_ms =
      std::ranges::max(cost.slowness) * cost.mean_straggling * busy_ms(plan, job);
  const Time wait = std::max(default_timeout(plan, job), plan.settings.timeout);
  // A peer may have to sit out every outage that ends, at about a timeout for each of its rounds.
  double waits = 4;
  const auto add = [&](const auto& outage) {
    if (outage.rounds.last < plan.rounds)
      waits += 1.5 * (outage.rounds.last + 1 - outage.rounds.first);
  };
  std::ranges::for_each(plan.network.partitions, add);
  std::ranges::for_each(plan.network.cuts, add);
  // And it may wait for a node that is away, or that its own peers wait for.
  Round longest_away = 0;
  for (const std::vector<Life>& lives : plan.lives) {
    for (size_t i = 1; i < lives.size(); ++i)
      longest_away =
          std::max(longest_away, lives[i].arrives - lives[i - 1].leaves.value_or(lives[i].arrives));
  }
  waits +=
      1.5 * longest_away + to_milliseconds(plan.settings.arrival_patience) / to_milliseconds(wait);
  return from_milliseconds(
      std::min(waits * to_milliseconds(wait) + 4 * slowest_ms, 365 * kMaxMilliseconds));
}

Time arrival_patience(const Plan& plan, const Table& table) {
  constexpr double kByteNs = 20;
  const size_t bytes = table.stripes() * plan.scenario.blocks.data_blocks * table.most_rows() *
                       plan.data->field->element_bytes();
  const size_t round_trips = Table::kRoundsKept + table.stripes() / Table::kStripesRepairedAtOnce;
  const double milliseconds =
      4 * to_milliseconds(std::max<Time>(plan.settings.timeout, std::chrono::seconds(1))) +
      kByteNs * static_cast<double>(bytes) / 1e6 +
      to_milliseconds(plan.network.time_to_send(bytes)) +
      2 * static_cast<double>(round_trips) * to_milliseconds(plan.settings.delay);
  return from_milliseconds(std::min(milliseconds, kMaxMilliseconds));
}

size_t parities_of(const Scenario& scenario, const Field& field, Round rounds) {
  // Behind a front, rounds may go on for years.
  constexpr uint64_t kRoundsOfFront = uint64_t{1} << 40;
  const Settings sized{.blocks = scenario.blocks,
                       .rowless = scenario.participants() - scenario.nodes};
  return scenario.parities
             ? *scenario.parities
             : parities_for(field, scenario.security_bits,
                            sized.most_checks(scenario.has_front ? kRoundsOfFront : rounds));
}

Time default_timeout(const Plan& plan, const Job& job) {
  // A third of Ethereum's slot, so that a block is decided within its slot even if a peer is
  // silent.
  constexpr double kMostForTableMs = 4000;
  const double round_ms = work_ms(plan, job) + network_ms(plan, job);
  double total_ms = 1000 + 20 * static_cast<double>(plan.scenario.blocks.audience()) + round_ms;
  if (job.table) total_ms = std::min(total_ms, std::max(kMostForTableMs, round_ms / 2));
  total_ms = std::max(total_ms, std::ceil(least_timely_ms(plan, job, 1).value_or(0)));
  return std::chrono::milliseconds(static_cast<int64_t>(std::min(total_ms, kMaxMilliseconds)));
}

bool has_short_delays(const Plan& plan, const Job& job) {
  const CostModel& cost = plan.scenario.cost;
  double slowness = 0;
  for (const NodeId node : plan.scenario.honest_nodes())
    slowness = std::max(slowness, cost.slowness[node]);
  const std::optional<double> least_ms = least_timely_ms(plan, job, slowness);
  return least_ms && *least_ms <= to_milliseconds(plan.settings.timeout) &&
         cost.mean_straggling == 1;
}

}  // namespace interpol
