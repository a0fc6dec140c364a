#include "nodes/remote/hiring.h"

#include "nodes/remote/call.h"
#include "nodes/system/resources.h"
#include "protocol/serving/stored_rows.h"

namespace interpol::remote {
namespace {

constexpr double kBytesInMiB = 1 << 20;

// Names the first few, since a whole cluster may be wrong in the same way.
std::string list_troubles(Names troubles) {
  constexpr size_t kMostNamed = 4;
  const size_t more = troubles.size() - std::min(troubles.size(), kMostNamed);
  troubles.resize(troubles.size() - more);
  if (more > 0) troubles.push_back("and so on for " + counted(more, "more worker"));
  return join(troubles, "; ");
}

void expect_suitable(const Plan& plan, const Job& job) {
  if (plan.network.longest_delay() > Time())
    refuse("network: the links to other machines have a latency of their own, so leave it out");
  for (const Script& script : plan.scenario.adversaries) {
    if (script.restart_round)
      refuse(
          "adversaries[{}]: restart_round: a worker on another machine cannot be restarted from "
          "here",
          script.number);
  }
  const size_t round_bytes = job.largest([&](const Store& store, size_t batch) {
    return batch * std::max(store.cols(), store.most_rows()) * plan.data->field->element_bytes();
  });
  if (round_bytes > kLongestMessageBytes / 2)
    refuse(
        "{}: one round's z or w would take {:.0f} MiB, past the limit of {} for workers on other "
        "machines",
        plan.data->round_size_key, static_cast<double>(round_bytes) / kBytesInMiB,
        kLongestMessageBytes / 2 >> 20);
}

}  // namespace

void seat_workers(Json& document, size_t workers, Notes& notes) {
  if (document.contains("ledger"))
    refuse("--workers: a ledger's nodes all verify, so start them with interpol node");
  if (document.value("verifiers", Json::array()) != Json::array())
    refuse("verifiers: workers on other machines hold no keys, so leave this out");
  if (document.value("nodes", Json(workers)) != workers)
    notes.push_back(fmt::format("nodes is ignored, since there is one for each of the {}",
                                counted(workers, "worker")));
  document["nodes"] = workers;
  document["verifiers"] = Json::array();
}

uint64_t block_bytes_of(const Plan& plan, const Job& job, NodeId seat) {
  const Field& field = *plan.data->field;
  const Blocks& blocks = plan.settings.blocks;
  uint64_t bytes = 0;
  for (const auto& delta : job.matrices) {
    const size_t height = blocks.height(seat, delta->most_rows());
    const Layout layout = StoredRows(field, *delta, blocks).make_block(seat).view().layout;
    const uint64_t row_products = delta->products(delta->most_rows()) / delta->most_rows();
    bytes += layout.size_bytes(height, height * row_products, field.element_bytes());
  }
  return bytes;
}

std::vector<Welcome> call_all(const std::vector<WorkerAddress>& workers) {
  reserve_descriptors(workers.size());
  asio::io_context io;
  std::vector<CallOutcome> outcomes(workers.size());
  for (size_t seat = 0; seat < workers.size(); ++seat) {
    Secret ticket{};
    SystemRandom().fill(ticket);
    call_worker(io, workers[seat], ticket, [&outcome = outcomes[seat]](CallOutcome given) {
      outcome = std::move(given);
      outcome.channel.reset();
    });
  }
  io.run();
  Names troubles;
  std::vector<Welcome> welcomes;
  for (NodeId seat = 0; seat < workers.size(); ++seat) {
    welcomes.push_back(outcomes[seat].welcome);
    if (!outcomes[seat].trouble.empty())
      troubles.push_back(name_worker(seat, workers[seat]) + " " + outcomes[seat].trouble);
  }
  if (std::ranges::any_of(outcomes, &CallOutcome::is_bad_input))
    refuse("{}", list_troubles(troubles));
  if (!troubles.empty()) fail("{}", list_troubles(troubles));
  return welcomes;
}

void expect_able(const Plan& plan, const std::vector<WorkerAddress>& workers,
                 const std::vector<Welcome>& welcomes) {
  const Job job = plan.make_job();
  in_file(plan.scenario.source, [&] { expect_suitable(plan, job); });
  const auto in_mib = [](uint64_t bytes) { return static_cast<double>(bytes) / kBytesInMiB; };
  Names troubles;
  for (NodeId seat = 0; seat < workers.size(); ++seat) {
    const Welcome& welcome = welcomes[seat];
    // What is in use may be these very rows, so only a block that can never fit is refused here.
    if (const uint64_t bytes = block_bytes_of(plan, job, seat); bytes > welcome.most_bytes)
      troubles.push_back(
          fmt::format("{} is full: its rows need {:.1f} MiB of memory, and its limit is {:.0f}",
                      name_worker(seat, workers[seat]), in_mib(bytes), in_mib(welcome.most_bytes)));
  }
  if (!troubles.empty())
    fail("{}; use more workers, or start them with a larger --memory-mb", list_troubles(troubles));
}

}  // namespace interpol::remote
