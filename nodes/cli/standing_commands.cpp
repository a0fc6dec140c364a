#include <malloc.h>

#include <thread>
#include "net/service.h"
#include "nodes/cli/command.h"
#include "nodes/cli/conclusion.h"
#include "nodes/cli/ledger_options.h"
#include "nodes/remote/hiring.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/idle_settings.h"
#include "nodes/standing/front.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/layout.h"
#include "nodes/system/resources.h"
#include "support/parallel.h"

namespace interpol {
namespace {

// A ledger has no rounds but its own, so they should last long enough to be watched.
uint64_t default_pace_ms(const Plan& plan) {
  const size_t blocks = plan.data->block_numbers().size();
  return blocks == 0 ? 100 : std::clamp<uint64_t>(60'000 / blocks, 100, 2000);
}

struct UpCommand {
  explicit UpCommand(Options& options) : source(options), ledger(options) {
    options
        .text("--listen", listen, "HOST:PORT",
              "Where clients send queries (default 127.0.0.1:0, which picks a port)")
        .text("--out", out, "DIR", "The run folder (default: a new one under runs/)")
        .count("--pace-ms", pace_ms, 0, static_cast<uint64_t>(kMaxMilliseconds),
               "The time between the scenario's own rounds (default 100, for a short ledger up to "
               "2000, and 0 for a ledger with a port or a server to follow)")
        .text("--without", without, "NODES",
              "Do not start these, such as 6,7, until ctl restarts them")
        .text("--workers", workers_file, "FILE",
              "Start no nodes, but use the workers whose addresses are in this file")
        .threads(threads);
  }

  int run() const {
    Json given = read_document(source.path, source.overrides());
    Notes notes;
    FrontOptions options{listen.empty() ? HostPort() : HostPort::parse(listen), std::nullopt};
    if (!workers_file.empty()) {
      if (!without.empty()) refuse("--without is for nodes that up starts, and not for --workers");
      options.workers = read_worker_addresses(workers_file);
      in_file(source.path, [&] { remote::seat_workers(given, options.workers.size(), notes); });
    }
    const std::vector<remote::Welcome> welcomes = remote::call_all(options.workers);
    Scenario scenario = standing_scenario(given, source.path);
    const NodeList left_out =
        without.empty() ? NodeList()
                        : Value(Json(split(without, ',')), "--without").node_list(scenario.nodes);
    if (given.contains("rows"))
      notes.emplace_back("rows is ignored, since a client's key fixes the shape");
    Plan plan = make_plan(std::move(scenario), notes, true);
    ledger.check(plan);
    if (options.workers.empty()) {
      expect_runnable(plan, plan.settings.nodes());
      plan.settings.most_borrowed_bytes =
          static_cast<size_t>(memory_bytes()) / (2 * plan.settings.nodes());
    } else {
      expect_runnable(plan, 0);
      remote::expect_able(plan, options.workers, welcomes);
      plan.settings.most_borrowed_bytes = 0;
    }
    note_simulated_settings(plan, notes);
    tell_notes(notes);
    if (has_own_rounds(given))
      options.pace = std::chrono::milliseconds(pace_ms.value_or(default_pace_ms(plan)));

    const std::vector<KeptSeat> kept = ledger.resume ? reopen(plan) : std::vector<KeptSeat>();
    const Path folder = ledger.resume ? Path(out) : take_run_folder(out, plan.scenario);
    const Descriptor running = mark_running(folder);
    std::optional<Run> finished;
    try {
      finished = options.workers.empty() ? stand(plan, folder, left_out, kept, options)
                                         : lead_workers(plan, folder, options);
    } catch (const std::exception&) {
      leave_after_failure(folder);
      throw;
    }
    return conclude(folder, *finished, false);
  }

  // Returns each seat of the ledger that is to go on, with the front's last.
  std::vector<KeptSeat> reopen(const Plan& plan) const {
    if (out.empty()) refuse("--resume needs --out, with the ledger's run folder");
    if (is_running(out)) refuse("the cluster in {} is still up; stop it first", out);
    std::vector<KeptSeat> kept;
    for (const NodeId seat : all_nodes(plan.settings.nodes())) {
      kept.push_back(KeptSeat::read(plan, out, seat));
      if (kept.back().seed == Identity::Seed())
        refuse("node {} has an identity of its own, so resume it with interpol node", seat);
    }
    keep_results_private(*plan.scenario.document, source.path, out);
    remove_leftovers(out);
    reopen_run_folder(out);
    return kept;
  }

  Run stand(const Plan& plan, const Path& folder, const NodeList& left_out,
            const std::vector<KeptSeat>& kept, FrontOptions options) const {
    const InterruptionGuard guard;
    plan.save_scenario(folder, {.replace = ledger.resume});
    const KeptSeat seat = kept.empty() ? KeptSeat::first() : kept.back().next();
    if (plan.is_live) seat.write(plan, folder, plan.settings.feeder.value());
    options.client = ledger.settle(plan, folder);
    if (options.client.has_any()) options.pace = std::chrono::milliseconds(pace_ms.value_or(0));
    const EngineOptions engine{.threads = threads.value_or(0)};
    NodeProcesses processes(plan, folder, engine, left_out, kept);
    options.processes = &processes;
    NodeOptions front;
    front.id = static_cast<NodeId>(plan.scenario.nodes);
    front.folder = folder;
    front.join_timeout = std::chrono::milliseconds(processes.starter().join_timeout_ms());
    front.engine.threads = processes.starter().threads();
    front.life = seat.life;
    return run_front(plan, Identity(seat.seed), front, options);
  }

  // The front keeps the functions only on disk, in packed form.
  Run lead_workers(Plan& plan, const Path& folder, const FrontOptions& options) const {
    const InterruptionGuard guard;
    // The heap of another thread could not be trimmed once the rows have been sent.
    ::mallopt(M_ARENA_MAX, 1);
    plan.save_scenario(folder);
    const ScratchFolder stash(folder / "work");
    const ScratchFolder peers(folder / "peers");
    plan.data->stash(stash.path);
    plan.data = plan.scenario.work->open(plan.scenario, stash.path);
    NodeOptions front;
    front.id = static_cast<NodeId>(plan.scenario.nodes);
    front.folder = folder;
    // The crew says when to begin without a worker.
    front.join_timeout = std::chrono::days(365);
    front.engine.threads = threads.value_or(available_cores());
    return run_front(plan, Identity(draw_identity()), front, options);
  }

  ScenarioOptions source;
  LedgerOptions ledger;
  std::string workers_file;
  std::string listen;
  std::string out;
  std::string without;
  std::optional<uint64_t> pace_ms;
  std::optional<uint64_t> threads;
};

std::string format_status(const Json& status) {
  constexpr std::string_view kLine = "{:>4}  {:<13}  {:<9}  {:>6}  {:>9}  {:>6}  {}\n";
  std::string text = fmt::format("{} finished, for {}.\n\n", counted(status["round"], "round"),
                                 counted(status["queries"], "request"));
  if (const Json chain = status.value("chain", Json::object()); !chain.empty()) {
    if (const Json& head = chain["head"]; !head.is_null())
      text += fmt::format("The head is block {}, {}.\n\n", head["number"].dump(),
                          head["hash"].get<std::string>());
    if (!chain["trouble"].is_null()) text += chain["trouble"].get<std::string>() + "\n\n";
  }
  if (status.value("waiting", false))
    text += "The next round is stalled, because too few right nodes answer for the table.\n\n";
  text +=
      fmt::format(kLine, "node", "process", "standing", "rows", "passed", "failed", "cheats as");
  for (const Json& node : status["nodes"]) {
    text +=
        fmt::format(kLine, node["id"].dump(), node["state"].get<std::string>(),
                    node["standing"].get<std::string>(), node["rows"].dump(), node["passed"].dump(),
                    node["failed"].dump(), join(node["behaviors"], ", "));
  }
  return text;
}

struct CtlCommand {
  explicit CtlCommand(Options& options) {
    options.text("DIR", folder, "", "The run folder of a cluster that is up")
        .list("ORDER", words, "",
              "status, eval [FUNCTION] INPUT..., stop, kill J, restart J, replace J, pause J, "
              "resume J, cheat "
              "J BEHAVIOR "
              "[SETTING=VALUE]..., behave J, partition GROUP..., or heal")
        .required()
        .flag("--force", force, "Replace a node even if a ledger's table cannot survive that")
        .json(json);
  }

  int run() const {
    const std::optional<Bytes> bytes = ask();
    if (!bytes) fail("no cluster is up in {}, or it ended before it had answered", folder);
    const Json reply = Json::parse(*bytes);
    if (reply.contains("error")) {
      const auto cause = reply["error"].get<std::string>();
      reply.value("is_bad_input", true) ? refuse("{}", cause) : fail("{}", cause);
    }
    const Json& out = reply.at("out");
    print(out.is_string() ? out.get<std::string>()
          : json          ? to_text(out) + "\n"
                          : format_status(out));
    if (reply.contains("said")) tell(reply["said"].get<std::string>());
    if (lower_case(words.front()) == "stop") await_result();
    return kExitDone;
  }

  // An evaluation may take any time, but a front that is well always tells its status at once.
  std::optional<Bytes> ask() const {
    constexpr std::chrono::seconds kPatience(10);
    const auto send = [&](const Names& order, const std::function<void()>& on_silence) {
      return ask_as_owner(control_socket(folder), as_bytes(to_exact_text(order)), kPatience,
                          on_silence);
    };
    const auto give_up = [&] {
      fail("the front in {} has not answered for {} seconds; it may be stopped or stuck", folder,
           kPatience.count());
    };
    if (lower_case(words.front()) == "status") return send(words, give_up);
    Wait wait("the cluster's answer");
    Names order = words;
    if (force) order.emplace_back("--force");
    return send(order, [&] {
      send({"status"}, give_up);
      wait.go_on();
    });
  }

  void await_result() const {
    for (Wait wait("the cluster to write its result"); is_running(folder); wait.go_on())
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    for (const char* name : {"result.json", "report.html"}) {
      if (!is_present(Path(folder) / name))
        fail("the cluster has ended without writing {}; its record is kept for: interpol report {}",
             name, folder);
    }
  }

  std::string folder;
  Names words;
  bool force = false;
  bool json = false;
};

}  // namespace

Commands standing_commands() {
  return {Command::of<UpCommand>("up", "Start a cluster that stays up and answers queries",
                                 "interpol up scenarios/honest.json --out runs/live"),
          Command::of<CtlCommand>("ctl", "Watch, ask or break a cluster that is up",
                                  "interpol ctl runs/live cheat 3 corrupt")};
}

}  // namespace interpol
