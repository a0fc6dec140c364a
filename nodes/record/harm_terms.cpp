#include "nodes/record/harm_terms.h"

#include <bit>
#include <cmath>

#include "support/sorted.h"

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

// A cheater's shard may be rebuilt twice, and the cheater may ask for the table as a node that
// joins would. A bucket is about half as long as the longest.
Cost table_allowance(const Plan& plan, const Table& table) {
  constexpr double kStripesPerChunk = 256;
  const Blocks& blocks = plan.settings.blocks;
  const auto shards = static_cast<double>(blocks.data_blocks);
  const auto spare = static_cast<double>(blocks.nodes - blocks.data_blocks);
  const auto stripes = static_cast<double>(table.stripes());
  const double length = static_cast<double>(table.most_rows()) / 2;
  const double column_bytes = length * static_cast<double>(plan.data->field->element_bytes());
  const double decoding = length * shards * (static_cast<double>(plan.settings.parities) + spare);
  Cost cost{2 * std::ceil(stripes / shards) * decoding,
            (3 * stripes / shards + kRoundsOfTrouble) * column_bytes};

  double returns = 0;
  for (const NodeId node : without(all_nodes(plan.lives.size()), plan.scenario.honest_nodes()))
    returns = std::max(returns, static_cast<double>(plan.lives[node].size() - 1));
  const bool may_ask = plan.rounds > kRoundsOfTrouble || !plan.absences.empty() || returns > 0;
  const double joins = returns + (may_ask ? std::bit_width(1 + plan.rounds / kRoundsOfTrouble) : 0);
  const double chunk = std::min(stripes, kStripesPerChunk);
  cost.work += joins * (stripes + chunk) * decoding;
  cost.traffic += joins * (3 * stripes + (spare + 2) * chunk) * column_bytes;
  // Peers wait for a node that the scenario brings back.
  const double hops = 3 * (kRoundsOfTrouble + stripes / kRoundsOfTrouble);
  cost.time_ms = returns * (5 * std::max(1000.0, to_milliseconds(plan.settings.timeout)) +
                            hops * to_milliseconds(plan.network.longest_delay()) +
                            50e-6 * stripes * shards * column_bytes);
  return cost;
}

// The sizes of the rounds that have inputs of their own, apart from a last one that is cut short.
std::vector<double> round_sizes(const Job& job) {
  std::vector<double> sizes;
  const Round rounds = job.feed->is_ordered() ? 0 : job.feed->rounds();
  for (Round round = 0; round < rounds; ++round) sizes.push_back(job.size_of(round));
  if (sizes.size() > 1 && sizes.back() < sizes[sizes.size() - 2]) sizes.pop_back();
  return sizes.empty() ? std::vector{1.0} : sizes;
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
  // A share of a table has no more columns than the table has, however many a message may carry.
  const auto inputs_of = [&](size_t largest_batch) {
    return job.table ? std::min(largest_batch, job.table->stripes() + kRoundsOfTrouble)
                     : largest_batch;
  };
  harm_terms.eviction.work =
      2 * halvings * parities * job.largest([&](const Store& store, size_t largest_batch) {
        return static_cast<double>(inputs_of(largest_batch) * (store.cols() + store.most_rows()));
      });
  // A proof has at most three blocks of a matrix. A table offers its proofs once more, unasked.
  const double proof_bytes = job.largest([&](const Store& store, size_t largest_batch) {
    const size_t height =
        job.table ? store.most_rows() : 3 * (settings.blocks.height(0, store.most_rows()) + 1);
    return static_cast<double>(
        512 + height * (sizeof(uint32_t) + inputs_of(largest_batch) * element_bytes));
  });
  harm_terms.eviction.traffic = (job.table ? 2 : 1) * nodes * proof_bytes;
  // The control loses its cheaters in the first round, and the run may lose them in the largest.
  const std::vector<double> sizes = round_sizes(job);
  const auto [smallest, largest] = std::ranges::minmax(sizes);
  harm_terms.unevenness = largest / std::max(1.0, smallest);
  harm_terms.repair =
      job.table
          ? table_allowance(plan, *job.table)
          : Cost{checks_without_control(job, plan) +
                 (largest - sizes.front()) / static_cast<double>(settings.blocks.data_blocks)};
  // A larger table takes more rounds to fetch, and its node then needs as many to catch up.
  harm_terms.rounds_to_arrive =
      static_cast<Round>(std::clamp<size_t>(job.table ? job.table->stripes() / 64 : 0, 16, 96) + 4);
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
  const double round_bytes = job.largest([&](const Store& store, size_t largest_batch) {
    return static_cast<double>(largest_batch * (2 * store.most_rows() + store.cols()) *
                               element_bytes);
  });
  harm_terms.workers_keep_all = plan.rounds <= std::clamp((32 << 20) / round_bytes, 8.0, 1024.0);
  const CostModel& cost = plan.scenario.cost;
  const double messages_ns =
      1000 * (cost.signature_us + nodes * (3 * cost.message_us + cost.verification_us * kLittle)) +
      4 * rows * batch * static_cast<double>(element_bytes) * cost.byte_ns;
  harm_terms.has_cheap_messages =
      messages_ns <= kLittle * products * batch * plan.multiplication_ns;
  if (settings.protocol.relays()) add_relaying_terms(plan, job, harm_terms);
  return harm_terms;
}

}  // namespace interpol
