#include "nodes/record/harm_terms.h"

#include <bit>

#include "net/frames.h"
#include "protocol/peers/arrivals.h"
#include "protocol/wire/limits.h"
#include "protocol/worker.h"

namespace interpol {
namespace {

// A cost counts as little if it is at most this fraction of the job.
constexpr double kLittle = 1.0 / 16;

bool is_even(const Plan& plan) {
  const std::vector<double>& slowness = plan.scenario.cost.slowness;
  const NodeList honest = plan.scenario.honest_nodes();
  return plan.network.table.regions.empty() && plan.network.jitter <= plan.network.latency &&
         std::ranges::all_of(
             honest, [&](NodeId node) { return slowness[node] == slowness[honest.front()]; });
}

// A node may rebuild its part of a shard twice, and decodes the shard's buckets for some rounds
// before a stand-in has them. A bucket is about half as long as the longest.
Cost repair_cost(const Table& table, const Settings& settings, size_t element_bytes) {
  constexpr size_t kRoundsOfDecoding = 16;
  const Blocks& blocks = settings.blocks;
  const size_t shards = blocks.data_blocks;
  const size_t stripes =
      2 * divide_up(table.stripes(), shards) +
      kRoundsOfDecoding * std::min(table.stripes(), divide_up(table.most_touched(), shards));
  const size_t length = divide_up(table.most_rows(), 2);
  return {
      static_cast<double>(stripes * length * shards * (settings.parities + blocks.nodes - shards)),
      static_cast<double>((3 * table.stripes() / shards + 64) * length * element_bytes)};
}

// With fewer rows than nodes, it may be that only cheaters have any. The control then checks
// nothing, while even a right share costs a check.
double checks_without_control(const Job& job, const Plan& plan) {
  const Blocks& blocks = plan.settings.blocks;
  const size_t each = job.largest([&](const Store& store, size_t largest_batch) {
    return blocks.is_split() && store.rows(0) < blocks.nodes
               ? largest_batch * (store.cols() + blocks.nodes)
               : 0;
  });
  return static_cast<double>(each * plan.settings.parities) * static_cast<double>(plan.rounds);
}

}  // namespace

HarmTerms harm_terms_of(const Plan& plan) {
  const Settings& settings = plan.settings;
  const Job job = plan.make_job();
  const size_t element_bytes = plan.data->field->element_bytes();
  const auto nodes = static_cast<double>(settings.nodes());
  const auto rows = static_cast<double>(plan.rows);
  const auto cols = static_cast<double>(plan.cols);
  const auto batch = static_cast<double>(job.feed->largest_batch());
  const auto parities = static_cast<double>(settings.parities);
  const auto halvings = static_cast<double>(std::bit_width(settings.nodes()));
  const bool is_coded = settings.blocks.is_coded();
  const double decoding = is_coded ? static_cast<double>(settings.blocks.data_blocks) : 0;

  HarmTerms harm_terms;
  harm_terms.timeout_ms = to_milliseconds(settings.timeout);
  harm_terms.multiplication_ns = plan.multiplication_ns;
  harm_terms.has_short_delays = plan.has_short_delays;
  harm_terms.is_even = is_even(plan);
  harm_terms.eviction.work =
      2 * halvings * parities * job.largest([](const Store& store, size_t largest_batch) {
        return static_cast<double>(largest_batch * (store.cols() + store.most_rows()));
      });
  // A table offers a proof once unasked.
  harm_terms.eviction.traffic =
      (job.table ? 2 : 1) * nodes *
      static_cast<double>(wire_bytes(limits_of(job, settings, element_bytes).evidence_bytes));
  harm_terms.repair = job.table ? repair_cost(*job.table, settings, element_bytes)
                                : Cost{checks_without_control(job, plan)};
  // It is waited for at a lead, gains a round in each after that, and then has its probation.
  harm_terms.rounds_to_arrive = 2 * Arrivals::streaming_lead(job) + 4;
  double arrivals = 0;
  for (const NodeId node : without(all_nodes(settings.nodes()), plan.scenario.honest_nodes()))
    arrivals = std::max(arrivals, static_cast<double>(plan.lives[node].size() - 1));
  if (settings.hands_over && arrivals > 0) {
    harm_terms.repair.time_ms = arrivals * to_milliseconds(settings.arrival_patience);
    harm_terms.repair.traffic +=
        arrivals *
        static_cast<double>(34 * job.table->stripes() * job.table->most_rows() * element_bytes) / 2;
  }
  const auto products = static_cast<double>(plan.products);
  // Evidence can cost the whole job twice over, once in a run.
  harm_terms.is_large =
      !job.feed->is_ordered() && !job.feed->has_many_matrices() &&
      !job.store_of(0).layout().is_sparse() && plan.rounds * kLittle >= 1 &&
      nodes * parities + decoding <= kLittle * rows &&
      parities * (halvings + nodes * (is_coded ? 1 : 0)) + decoding <= kLittle * cols;
  const double inverting = 3 * decoding + static_cast<double>(plan.data->field->info().bits);
  harm_terms.has_cheap_decoding = job.table || job.largest([&](const Store& store, size_t) {
    const size_t height = store.rows(0);
    return decoding * decoding * (static_cast<double>(height) + inverting) -
           static_cast<double>(store.products(height));
  }) <= 0;
  harm_terms.workers_keep_all = plan.rounds <= Worker::rounds_kept(job, element_bytes);
  const CostModel& cost = plan.scenario.cost;
  const double messages_ns =
      1000 * (cost.signature_us + nodes * (3 * cost.message_us + cost.verification_us * kLittle)) +
      4 * rows * batch * static_cast<double>(element_bytes) * cost.byte_ns;
  harm_terms.has_cheap_messages =
      messages_ns <= kLittle * products * batch * plan.multiplication_ns;
  return harm_terms;
}

}  // namespace interpol
