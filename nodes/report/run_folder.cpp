#include "nodes/report/run_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <ctime>
#include "formats/io/locks.h"
#include "formats/text/json.h"
#include "nodes/record/log.h"
#include "nodes/record/migrations.h"
#include "nodes/record/result.h"
#include "nodes/record/state_folder.h"
#include "nodes/report/report.h"
#include "nodes/report/standing_run.h"

namespace interpol {

static void to_json(Json& out, Engine engine) { out = name_of(engine); }
static void from_json(const Json& in, Engine& engine) {
  engine = engine_named(in.get<std::string>());
}

static void to_json(Json& out, const Output& output) { out = output.text(); }
static void from_json(const Json& in, Output& output) { output = in.get_ref<const std::string&>(); }

static void to_json(Json& out, const Dimensions& sizes) {
  out = {{"nodes", sizes.nodes},
         {"rounds", sizes.rounds},
         {"outputs", sizes.outputs},
         {"outputs_per_round", sizes.batches.largest()}};
}

static void from_json(const Json& in, Dimensions& sizes) {
  sizes = {in.at("nodes"), in.at("rounds"), in.at("outputs"),
           Batches(in.at("outputs_per_round").get<size_t>())};
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StandingTotals, rounds, inputs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Cost, work, traffic, time_ms, storage)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(HarmTerms, control, eviction, repair, timeout_ms,
                                                multiplication_ns, has_short_delays, is_even,
                                                is_large, has_cheap_messages, has_cheap_decoding,
                                                rounds_to_arrive, workers_keep_all, unevenness,
                                                ceiling, has_honest_sources, has_honest_majorities)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Facts, engine, field, subject, interruption, notes, dimensions,
                                   rows, cols, parities, error_bound_log2, has_vector_outputs,
                                   has_timely_network, right_outputs, wanted_outputs)

namespace {

constexpr size_t kMostOutputs = 50'000'000;
constexpr WriteOptions kReplace{.replace = true};

bool make_new_folder(const Path& path) {
  std::error_code error;
  const bool is_new = std::filesystem::create_directory(path, error);
  if (error) fail("cannot make the folder {}: {}", path.string(), error.message());
  return is_new;
}

Facts read_facts(const Path& path, const Scenario& scenario) try {
  Json stored = Json::parse(InputFile(path).read_all());
  if (stored.at("format") != 1 && stored.at("format") != kFactsFormat)
    refuse("it is from a later interpol; this one reads version {}", kFactsFormat);
  upgrade_facts(stored);
  auto facts = stored.get<Facts>();
  facts.dimensions.marking = marking_under(scenario.protocol);
  facts.outsiders = stored["outsiders"].get<NodeList>();
  facts.harm_terms = stored["yardsticks"].get<std::optional<HarmTerms>>();
  facts.standing = stored["standing"].get<std::optional<StandingTotals>>();
  if (facts.standing) facts.dimensions.answered_rounds = facts.standing->rounds;
  if (const auto sizes = scenario.settled->value("batches", Json()); !sizes.is_null()) {
    std::vector<size_t> list;
    for (const Value& size : Value(sizes).items()) list.push_back(size.count());
    facts.dimensions.batches = Batches(list);
    if (list.size() != facts.dimensions.rounds)
      refuse("it does not belong to the scenario beside it");
  }
  const Json common = facts;
  for (const auto& [key, value] : stored.items()) {
    if (!common.contains(key) && !value.is_null()) facts.details[key] = value;
  }
  const Dimensions& sizes = facts.dimensions;
  if (sizes.nodes != scenario.participants() || sizes.rounds == 0 || sizes.rounds > sizes.outputs ||
      sizes.outputs > kMostOutputs || !scenario.work->fits(facts)) {
    refuse("it does not belong to the scenario beside it");
  }
  return facts;
} catch (const Json::exception&) {
  refuse("it is damaged");
}

Run referee_run(const Path& folder, Scenario scenario) {
  Notes notes;
  Plan plan = make_plan(std::move(scenario), notes);
  NodeList outsiders = find_outsiders(folder, plan.settings.nodes(), plan.run_names());
  if (outsiders.size() == plan.settings.nodes() && may_have_read_otherwise(plan, folder)) {
    notes.emplace_back(
        "its files have changed, or release 0.1 read them in another way, so no referee checks it");
    plan.scenario.referee = false;
    outsiders.clear();
  }
  std::vector<NodeRecord> nodes = read_logs(folder, dimensions_of(plan), outsiders);
  if (std::ranges::all_of(nodes, [](const NodeRecord& node) { return node.lives.empty(); })) {
    if (outsiders.empty()) refuse("{}: no node has begun its rounds there", folder.string());
    refuse("{}: this node ran another scenario, or the data has changed since",
           log_path(folder, outsiders.front()).string());
  }
  if (!outsiders.empty())
    notes.push_back(name_nodes(outsiders) +
                    " ran another scenario or other data, and took no part in this run");
  NodeList skewed = all_nodes(nodes.size());
  std::erase_if(skewed, [skews = clock_skews(nodes)](NodeId node) { return skews[node] == 0; });
  if (!skewed.empty())
    notes.push_back(fmt::format(
        "{} began late, or by a clock that differs; times count from each one's own start",
        name_nodes(skewed)));
  const bool is_simulated = std::ranges::any_of(nodes, [](const NodeRecord& node) {
    return !node.lives.empty() && node.total().run.empty();
  });
  NodeList unrecorded = all_nodes(nodes.size());
  std::erase_if(unrecorded, [&](NodeId node) { return is_present(log_path(folder, node)); });
  const std::string gap = "there is no log of " + name_nodes(unrecorded);
  if (!unrecorded.empty()) notes.push_back(gap);
  Run run =
      make_run(plan, is_simulated ? Engine::kSimulator : Engine::kCluster, std::move(nodes), notes);
  run.facts.outsiders = outsiders;
  if (is_present(log_path(folder, 0)) && format_of_log(log_path(folder, 0)) == 1)
    note_unchecked_roots(run.facts.details);
  if (is_simulated && !unrecorded.empty())
    run.facts.interruption = "the run ended while it wrote its logs, and " + gap;
  return run;
}

}  // namespace

Path make_dated_folder(const std::string& label) {
  make_folders("runs");
  const std::time_t now = std::time(nullptr);
  std::tm local{};
  std::array<char, 32> date{};
  std::strftime(date.data(), date.size(), "%Y%m%d-%H%M%S", ::localtime_r(&now, &local));
  const std::string name = fmt::format("runs/{}-{}", label, date.data());
  Path folder = name;
  for (size_t copy = 2; !make_new_folder(folder); ++copy) folder = fmt::format("{}-{}", name, copy);
  return folder;
}

void expect_unused(const Path& folder, const Names& names) {
  std::error_code ignored;
  if (is_present(folder) && !std::filesystem::is_directory(folder, ignored))
    refuse("{} is a file; name a folder", folder.string());
  for (const std::string& name : names) {
    if (is_present(folder / name))
      refuse("{} already exists and would be overwritten; choose another folder",
             (folder / name).string());
  }
}

void claim_run_folder(const Path& folder) {
  if (is_present(state_folder(folder) / "book"))
    refuse(
        "{} has a ledger's state; go on with it by interpol up --resume, or choose another folder",
        folder.string());
  expect_unused(folder, {"result.json", "scenario.json", "run.json", "report.html", "trace.json",
                         "replay.json", "outputs.npy", "control", "queries", "peers", "work",
                         "journal", "state", "live.rounds"});
  make_folders(folder);
  // Of two runs that get this far together, only one can make this.
  if (!make_new_folder(folder / "logs")) expect_unused(folder, {"logs"});
}

Descriptor mark_running(const Path& folder) {
  Descriptor logs(::open((folder / "logs").c_str(), O_RDONLY | O_CLOEXEC));
  // `is_running` holds it only for a moment. With no lock here, those on the logs still tell.
  lock_within(logs, LockKind::kShared, std::chrono::seconds(1));
  return logs;
}

// A lock on a folder is not seen from other machines, but those on the logs are.
bool is_running(const Path& folder) {
  const Descriptor logs(::open((folder / "logs").c_str(), O_RDONLY | O_CLOEXEC));
  if (::flock(logs.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return true;
  std::error_code ignored;
  return std::ranges::any_of(std::filesystem::directory_iterator(folder / "logs", ignored),
                             [](const auto& log) { return is_being_written(log); });
}

void remove_leftovers(const Path& folder) {
  std::error_code ignored;
  // Only a launcher names an operator, and it has claimed these two folders for itself.
  if (is_present(folder / "peers" / "operator")) {
    std::filesystem::remove_all(folder / "work");
    std::filesystem::remove_all(folder / "peers");
  }
  for (const Path& file : std::filesystem::directory_iterator(folder / "peers", ignored)) {
    if (file.extension() == ".state" || file.extension() == ".checkpoint" ||
        file.filename().string().starts_with(".draft-"))
      std::filesystem::remove(file);
  }
}

void reopen_run_folder(const Path& folder) {
  for (const char* name :
       {"run.json", "result.json", "report.html", "replay.json", "control", "queries"})
    std::filesystem::remove(folder / name);
}

std::string save_conclusions(const Path& folder, const Run& run, const Judgement& judgement) {
  // Nodes started by hand may still be going, and then the referee must be asked again later.
  if (!is_present(folder / "peers") || judgement.missing_outputs == 0 || run.facts.standing) {
    Json facts = run.facts;
    facts.update(run.facts.details);
    facts["format"] = kFactsFormat;
    facts["outsiders"] = run.facts.outsiders;
    facts["yardsticks"] = run.facts.harm_terms;
    if (run.facts.standing) facts["standing"] = *run.facts.standing;
    write_file(folder / "run.json", to_text(facts) + "\n", kReplace);
    // The replay and the facts now hold all that it did, unless the ledger is to go on.
    std::error_code ignored;
    if (!is_present(state_folder(folder)))
      std::filesystem::remove_all(journal_folder(folder), ignored);
  }
  if (run.scenario.work->has_output_file())
    write_file(folder / "outputs.npy", format_output_array(run, judgement), kReplace);
  std::string result = format_result(run, judgement);
  write_file(folder / "result.json", result, kReplace);
  write_file(folder / "report.html", format_report(run, judgement), kReplace);
  if (std::ranges::any_of(run.nodes,
                          [](const NodeRecord& node) { return !node.transfers.empty(); }))
    write_file(folder / "trace.json", format_trace(run), kReplace);
  return result;
}

Run open_run(const Path& folder) {
  if (!is_present(folder / "scenario.json") || !is_present(folder / "logs"))
    refuse("{} is not a run folder: it needs scenario.json and logs/", folder.string());
  const bool is_concluded = is_present(folder / "run.json");
  if (!is_concluded && (is_present(journal_folder(folder)) || is_present(folder / "control")))
    return recover_standing(folder);
  Scenario scenario = load_scenario(folder / "scenario.json");
  if (!is_concluded) return referee_run(folder, std::move(scenario));
  Facts facts =
      in_file(folder / "run.json", [&] { return read_facts(folder / "run.json", scenario); });
  std::vector<NodeRecord> nodes = read_logs(folder, facts.dimensions, facts.outsiders);
  return {std::move(scenario), std::move(facts), std::move(nodes)};
}

}  // namespace interpol
