#include "formats/text/json.h"
#include "nodes/cli/command.h"
#include "nodes/experiments/explore.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/layout.h"
#include "nodes/system/process.h"

namespace interpol {
namespace {

// What the command says, for people and as JSON.
struct Reply {
  std::string text;
  OrderedJson json;
};

std::string replay_hint(const Path& file) {
  return fmt::format("Replay it with: interpol run {} --engine sim{}\n", file.string(),
                     are_programs_allowed ? " --allow-programs" : "");
}

void tell_coverage(const Coverage& coverage, Reply& reply) {
  constexpr size_t kHeadingWidth = 21;
  const size_t width = output_width(100);
  reply.json["coverage"] = coverage.counts();
  reply.text += "\nHow many runs had each thing:\n";
  for (const auto& [heading, counts] : coverage.counts()) {
    std::string label = "  " + heading;
    std::ranges::replace(label, '_', ' ');
    Names items;
    for (const auto& [name, count] : counts) items.push_back(name + " " + with_commas(count));
    reply.text += labelled(label, kHeadingWidth, join(items, "; "), width);
  }
  reply.text += "\n" + paragraph(
                           "A promise counts as held only in runs that could check it: "
                           "accountability, for one, needs "
                           "a lie that was caught. The clauses are the parts of the promise of "
                           "bounded harm. \"Could "
                           "fail\" counts the runs in which a node that did the whole job would "
                           "have broken the clause.",
                           width);
}

void tell_finding(const Finding& finding, const Path& folder, Reply& reply) {
  const Promise promise = finding.breach.promise.value();
  tell(fmt::format("Run {} broke {}; shrinking it.", with_commas(finding.run + 1),
                   in_words(promise)));
  // Shrinking a large run takes minutes, and may be interrupted.
  write_file(folder / "as-found.json", format_document(*finding.scenario));
  const std::string kind = try_scenario(*finding.scenario).kind_of_breach();
  const Json minimal = shrink(*finding.scenario, [&](const Json& simpler) {
    return !kind.empty() && interruption() == 0 && try_scenario(simpler).kind_of_breach() == kind &&
           interruption() == 0;
  });
  const std::optional<Breach> last = try_scenario(minimal).breach;
  const std::string detail = (last && interruption() == 0 ? *last : finding.breach).detail;
  write_file(folder / "minimal.json", format_document(minimal));
  reply.text +=
      fmt::format("Run {} broke {}: {}.\n{}{}", with_commas(finding.run + 1), in_words(promise),
                  detail, format_document(minimal), replay_hint(folder / "minimal.json"));
  reply.json["broke"] = {{"run", finding.run + 1},
                         {"promise", kPromiseNames.at(static_cast<size_t>(promise))},
                         {"detail", detail},
                         {"scenario", (folder / "minimal.json").string()}};
}

void tell_worst(const WorstAttack& worst, Measure measure, const Path& folder, Reply& reply) {
  const Path file = folder / "worst.json";
  write_file(file, format_document(*worst.scenario));
  const auto shown = [&](double cost) {
    if (measure == Measure::kTime) return fmt::format("{:.1f} ms", cost);
    return counted(static_cast<uint64_t>(cost),
                   measure == Measure::kWork ? "multiplication" : "byte");
  };
  const double ratio = worst.control > 0 ? worst.cost / worst.control : 1;
  reply.text += fmt::format(
      "The worst {} found for an honest node is {}, which is {:.2f} times the {} of the control.\n"
      "That is {} the bound of {}.\n{}",
      name_of(measure), shown(worst.cost), ratio, shown(worst.control),
      worst.cost <= worst.bound ? "within" : "past", shown(worst.bound), replay_hint(file));
  reply.json["worst"] = {{"measure", name_of(measure)}, {"cost", worst.cost},
                         {"control", worst.control},    {"ratio", ratio},
                         {"bound", worst.bound},        {"scenario", file.string()}};
}

struct ExploreCommand {
  explicit ExploreCommand(Options& options) : source(options) {
    options.count("--runs", asked_runs, 1, kMostRuns, "How many simulated runs (default 1000)")
        .choice("--worst", measure_name, kMeasureNames,
                "Search for the attack that costs an honest node the most of this")
        .text("--out", out, "DIR",
              "Where a failure or the worst attack goes (default: a new folder under runs/)")
        .json(json);
  }

  int run() const {
    Notes notes;
    const Plan base = make_plan(load_scenario(source.path, source.overrides()), notes);
    tell_notes(notes);
    keep_results_private(*base.scenario.document, source.path, out.empty() ? "runs" : out);
    if (!out.empty()) expect_unused(out, {"minimal.json", "as-found.json", "worst.json"});
    const uint64_t runs = asked_runs.value_or(1000);
    const auto measure = static_cast<Measure>(std::ranges::find(kMeasureNames, measure_name) -
                                              kMeasureNames.begin());
    const InterruptionGuard guard;
    std::optional<WorstAttack> worst =
        measure_name.empty() ? std::nullopt : std::optional(find_worst(base, measure, runs));
    const Exploration found = worst ? worst->exploration : explore(base, runs);
    if (worst && !worst->scenario) worst.reset();

    Path folder = out;
    if (worst || found.finding)
      folder.empty() ? void(folder = make_dated_folder("explore")) : make_folders(folder);
    Reply reply{"", {{"runs", found.runs}, {"broke", nullptr}}};
    if (found.finding) {
      tell_finding(*found.finding, folder, reply);
    } else {
      reply.text = fmt::format("{}{} broke no promise.\n",
                               interruption() != 0 ? "Interrupted. The first " : "",
                               counted(found.runs, "run"));
    }
    if (worst) tell_worst(*worst, measure, folder, reply);
    tell_coverage(found.coverage, reply);
    print(json ? to_text(reply.json) + "\n" : readable(reply.text));
    if (interruption() != 0) return kExitSignal + interruption();
    return found.finding ? kExitFailed : kExitDone;
  }

  ScenarioOptions source;
  std::string measure_name;
  std::string out;
  std::optional<uint64_t> asked_runs;
  bool json = false;
};

}  // namespace

Commands explore_commands() {
  return {Command::of<ExploreCommand>(
      "explore", "Try random adversaries and networks, and shrink what breaks a promise",
      "interpol explore scenarios/cheaters.json --runs 1000")};
}

}  // namespace interpol
