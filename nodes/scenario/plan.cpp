#include "nodes/scenario/plan.h"

#include "formats/stored/query.h"
#include "formats/text/json.h"
#include "nodes/scenario/defaults.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/idle_settings.h"
#include "protocol/wire/limits.h"
#include "workload/announced_feed.h"
#include "workload/live_feed.h"

namespace interpol {
namespace {

constexpr double kMiB = 1 << 20;
constexpr double kMaxRoundBytes = 1024 * kMiB;
constexpr double kMaxResultBytes = 2048 * kMiB;
// Long beside the look at its links that follows each.
constexpr double kWorkerStepNs = 50'000;

void settle_shape(Plan& plan, const Job& job) {
  const Scenario& scenario = plan.scenario;
  const Field& field = *plan.data->field;
  if (!field.has_at_least(scenario.blocks.least_field_order())) {
    refuse(
        "field: {} is too small for a Reed-Solomon code over {} nodes, which needs an element for "
        "each",
        field.info().name, scenario.nodes);
  }
  plan.rounds = plan.data->make_feed()->rounds();
  if (scenario.is_standing && plan.rounds > LiveFeed::kMostRoundsHeld)
    refuse("standing: the limit is {} rounds, which is as many as a node holds the inputs of",
           with_commas(LiveFeed::kMostRoundsHeld));
  if (plan.is_standing && !scenario.has_honest_front())
    refuse(
        "adversaries: here the front is your own process; to see it cheat, set \"standing\": true "
        "and use interpol run --engine sim");
  if (job.feed->is_ordered() && !scenario.verifiers.empty())
    refuse(
        "verifiers: every node of a ledger must be one, since it needs each block's result to keep "
        "its rows");
  if (scenario.protocol_program &&
      (job.feed->is_ordered() || plan.is_standing || scenario.is_standing))
    refuse(
        "protocol: one of your own runs on a polynomial or a matrix, with the scenario's own "
        "inputs");
  if (scenario.protocol.relays() && job.feed->is_ordered())
    refuse("protocol: relay runs on polynomials and matrices, and not on a ledger");
  if (scenario.protocol_program && job.matrices.size() > 1)
    refuse("protocol: one of your own takes one function");
  const auto add = [&](const Store& store) {
    const size_t rows = store.rows(0);
    plan.rows += rows;
    plan.cols += store.cols();
    plan.products += store.products(rows);
    plan.size_bytes += store.layout().size_bytes(rows, store.products(rows), field.element_bytes());
  };
  if (job.table) add(*job.table);
  for (const auto& delta : job.matrices) add(*delta);

  Settings& settings = plan.settings;
  settings.protocol = scenario.protocol;
  settings.blocks = scenario.blocks;
  settings.blocks.rows_together = scenario.blocks.is_split() ? plan.data->rows_together : 1;
  settings.verifiers = scenario.verifiers;
  settings.rowless = scenario.participants() - scenario.nodes;
  settings.feeder = scenario.network.front;
  settings.check = scenario.check;
  settings.tolerate = scenario.tolerate;
  settings.products_per_step =
      1 + static_cast<uint64_t>(kWorkerStepNs / std::max(plan.multiplication_ns, 1e-3));
  settings.patience = scenario.patience;
  settings.parities = parities_of(scenario, field, plan.rounds);
}

// `output_bytes` is what one verifier's outputs take.
void expect_small_result(const Scenario& scenario, double rounds, double output_bytes) {
  const size_t verifiers =
      scenario.verifiers.empty() ? scenario.participants() : scenario.verifiers.size();
  // A relaying node also hears from the sources that it falls back on.
  const size_t peers = std::min(scenario.nodes, 2 * scenario.blocks.audience());
  const double result_bytes =
      static_cast<double>(verifiers) * (output_bytes + rounds * static_cast<double>(peers + 8));
  if (result_bytes > kMaxResultBytes) {
    refuse(
        "the result would take about {:.0f} MiB, past the limit of {:.0f}; use fewer inputs, "
        "rounds or nodes",
        result_bytes / kMiB, kMaxResultBytes / kMiB);
  }
}

void expect_within_limits(const Plan& plan, const Job& job) {
  const auto element_bytes = static_cast<double>(plan.data->field->element_bytes());
  const double round_bytes = job.largest([&](const Store& store, size_t batch) {
    return static_cast<double>(batch) * static_cast<double>(store.most_rows() + store.cols()) *
           element_bytes;
  });
  if (round_bytes > kMaxRoundBytes) {
    refuse("{}: one round's z and w would take {:.0f} MiB, past the limit of {:.0f}",
           plan.data->round_size_key, round_bytes / kMiB, kMaxRoundBytes / kMiB);
  }
  const auto elements = static_cast<double>(plan.data->outputs * plan.data->output_width);
  expect_small_result(plan.scenario, plan.rounds, elements * (3 * element_bytes + 8));
}

void settle_seats(Plan& plan, Notes& notes) {
  plan.absences = schedule_churn(plan.scenario, plan.rounds, &notes);
  plan.lives = lives_of(plan.scenario, plan.absences);
  if ((plan.is_standing || plan.scenario.is_standing) &&
      !plan.scenario.keys().get("churn").items().empty())
    refuse("churn: a standing cluster's nodes come and go by the orders kill, restart and replace");
}

void settle_timeout(Plan& plan, const Job& job) {
  plan.settings.delay = share_delay(plan, job);
  plan.settings.timeout = plan.scenario.timeout.value_or(default_timeout(plan, job));
  const bool has_arrivals =
      plan.is_standing ||
      std::ranges::any_of(plan.lives, [](const auto& lives) { return lives.size() > 1; });
  if (job.table && plan.settings.checks()) {
    plan.settings.bucket_delay = bucket_delay(plan, *job.table);
    plan.settings.hands_over = has_arrivals || plan.rounds > Table::kRoundsKept;
    if (plan.settings.hands_over)
      plan.settings.arrival_patience = arrival_patience(plan, *job.table);
  }
  plan.longest_stall = longest_stall(plan, job);
  plan.has_short_delays = has_short_delays(plan, job);
}

void check_adversaries(const Plan& plan, Notes& notes) {
  const Scenario& scenario = plan.scenario;
  for (const Script& script : scenario.adversaries) {
    const std::string place = fmt::format("adversaries[{}]", script.number);
    if (const std::string& needed = script.kind->needs_work;
        !needed.empty() && needed != scenario.work_key)
      refuse("{}: {} needs a {}", place, script.kind->name, needed);
    if (script.targets.empty() ||
        (script.targets.size() == 1 && script.targets == script.nodes && scenario.nodes > 1))
      notes.push_back(place + " has no other node among its targets");
    if (!script.needs_leaked_keys() || script.nodes.empty()) continue;
    if (!scenario.protocol.pledges().is_transparent)
      refuse("{}: only our own protocols' keys can be leaked", place);
    if (const size_t height = plan.settings.blocks.height(script.nodes.back(), plan.rows);
        scenario.work->terms().has_solo_baseline && !scenario.protocol.relays() &&
        height <= plan.settings.parities) {
      notes.push_back(
          fmt::format("{}: a leaked key can be forged against only with more rows than parities, "
                      "but node {} has {} and c is {}; set more rows or fewer parities",
                      place, script.nodes.back(), height, plan.settings.parities));
    }
  }
  if (scenario.honest_verifiers().empty())
    notes.emplace_back(
        "an adversary names every node that outputs, so nothing is promised or counted");
}

// All else knows only rounds.
Scenario in_rounds(Scenario scenario, std::span<const uint64_t> blocks) {
  const auto names_block = [](const Json& entry) {
    return entry.contains("from_block") || entry.contains("to_block");
  };
  if (std::ranges::none_of(scenario.settled->at("adversaries"), names_block)) return scenario;
  Json document = *scenario.document;
  const std::vector<Value> entries = scenario.keys().get("adversaries").items();
  for (size_t i = 0; i < entries.size(); ++i) {
    Json& entry = document["adversaries"][i];
    for (const std::string end : {"from", "to"}) {
      const std::optional<Value> given = entries[i].find(end + "_block");
      if (!given) continue;
      in_file(scenario.source, [&] {
        if (blocks.empty()) given->complain("only a ledger has blocks; use " + end + "_round");
        const uint64_t block = given->count(end == "to" ? blocks.front() : 0,
                                            end == "to" ? UINT64_MAX : blocks.back());
        entry[end + "_round"] = static_cast<uint64_t>(
            end == "to" ? std::ranges::upper_bound(blocks, block) - blocks.begin() - 1
                        : std::ranges::lower_bound(blocks, block) - blocks.begin());
      });
      entry.erase(end + "_block");
    }
  }
  return parse_scenario(std::move(document), scenario.source);
}

Outputs read_wanted_outputs(const Plan& plan, const Value& list) {
  const std::vector<Value> items = list.items();
  if (items.size() != plan.data->outputs)
    list.complain(fmt::format("it lists {}, but the run has {}", counted(items.size(), "output"),
                              plan.data->outputs));
  Outputs outputs;
  for (const Value& item : items) outputs.push_back(plan.data->parse_output(item));
  return outputs;
}

// Stored runs are named by a digest of this, so a key that is added must not be filled in here.
Json resolve(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  Json document = *scenario.document;
  document.erase("$schema");
  document["format"] = kScenarioFormat;
  document["field"] = plan.data->field->info().name;
  document["protocol"] = scenario.protocol.name();
  document["check"] = kCheckNames[static_cast<size_t>(scenario.check)];
  document["patience"] = kPatienceNames[static_cast<size_t>(scenario.patience)];
  document["referee"] = scenario.referee;
  document["seed"] = scenario.seed;
  if (!scenario.timeout)
    document["timeout_ms"] = plan.settings.timeout / std::chrono::milliseconds(1);
  if (!scenario.parities) document["security_bits"] = scenario.security_bits;
  plan.data->resolve(document);
  return document;
}

}  // namespace

Job Plan::make_job(const ArchiveMaker& make_archive) const {
  Job job{data->make_feed()};
  if (is_live) {
    job.feed = std::make_unique<AnnouncedFeed>(*job.feed, data->longest_announcement);
  } else if (is_standing) {
    std::vector<size_t> query_sizes(data->offers.size());
    std::ranges::transform(data->offers, query_sizes.begin(),
                           [](const Offer& offer) { return most_query_inputs(offer.shape); });
    job.feed = std::make_unique<LiveFeed>(*data->field, std::move(job.feed), query_sizes,
                                          scenario.verifiers.size() != 1);
  }
  data->add_stores(job, make_archive);
  return job;
}

size_t Plan::longest_message_bytes() const {
  if (settings.protocol.pledges().sends_arrays)
    return Label::kMostValueBytes + 2 * Label::kMostTagBytes;
  return limits_of(make_job(), settings, data->field->element_bytes()).message_bytes;
}

std::string Plan::resolved_scenario(const Path& folder) const {
  return format_document(saved_in(folder, resolve(*this)));
}

void Plan::save_scenario(const Path& folder, WriteOptions options) const {
  write_file(folder / "scenario.json", resolved_scenario(folder), options);
}

Digest Plan::scenario_digest() const {
  Json document = without_paths(resolve(*this));
  // Stored logs name their run by this digest, and were written with no such key.
  if (scenario.patience == scenario.protocol.default_patience()) document.erase("patience");
  return Hasher("scenario").add(as_bytes(to_text(document))).finish();
}

Digest Plan::data_digest() const {
  Hasher hasher("data");
  data->add_to(hasher.add(as_bytes(data->field->info().name)));
  return hasher.finish();
}

Names Plan::run_names() const {
  Hasher first("data");
  data->add_first_digest_to(first.add(as_bytes(data->field->info().name)));
  return {to_hex(digest_run(scenario_digest(), data_digest())),
          to_hex(digest_run(scenario_digest(), first.finish()))};
}

Digest digest_run(const Digest& scenario, const Digest& data) {
  return Hasher("run").add(scenario).add(data).finish();
}

Plan make_plan(Scenario scenario, Notes& notes, bool is_standing) {
  // Making the data can take hours, so the limit that is known to be passed is refused first.
  constexpr double kLeastOutputBytes = 20;
  const auto rounds = static_cast<double>(scenario.work->least_rounds());
  in_file(scenario.source,
          [&] { expect_small_result(scenario, rounds, rounds * kLeastOutputBytes); });
  WorkDataPtr data = scenario.work->load(scenario, notes);
  return make_plan(std::move(scenario), std::move(data), notes, is_standing);
}

Plan make_plan(Scenario scenario, WorkDataPtr data, Notes& notes, bool is_standing) {
  Plan plan;
  plan.is_standing = is_standing;
  plan.is_live = is_standing && data->longest_announcement > 0;
  plan.network = scenario.network;
  if (!scenario.latency_file.empty())
    plan.network.table = read_latency_table(scenario.latency_file, notes);
  if (scenario.keys().get("network").find("regions")) plan.network.table = world_latency_table();
  plan.multiplication_ns = scenario.cost.multiplication_ns_in(*data->field);
  plan.scenario = in_rounds(std::move(scenario), data->block_numbers());
  plan.data = std::move(data);
  in_file(plan.scenario.source, [&] {
    const Job job = plan.make_job();
    settle_shape(plan, job);
    expect_within_limits(plan, job);
    settle_seats(plan, notes);
    settle_timeout(plan, job);
    check_adversaries(plan, notes);
    note_idle_settings(plan, notes);
    if (const auto& outputs = plan.scenario.expect.outputs; outputs && !is_standing)
      plan.wanted_outputs = read_wanted_outputs(plan, *outputs);
  });
  return plan;
}

}  // namespace interpol
