#include <unistd.h>

#include "field/integers.h"
#include "formats/stored/envelope.h"
#include "nodes/cli/command.h"
#include "nodes/cli/conclusion.h"
#include "nodes/cli/ledger_options.h"
#include "nodes/engines/node_process.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/record/log.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/idle_settings.h"
#include "nodes/standing/front.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/resources.h"
#include "support/parallel.h"

namespace interpol {
namespace {

constexpr size_t kCrowdedNodesPerCore = 8;

// MPI comes first: inside a Slurm job, mpirun's processes also inherit Slurm's number for their
// launcher.
NodeId find_own_number(std::optional<uint64_t> id, const Identity& identity,
                       const std::vector<Contact>& roster, size_t nodes) {
  if (const auto own = std::ranges::find(roster, identity.public_key(), &Contact::key);
      !id && own != roster.end())
    id = own - roster.begin();
  std::string source = "--id";
  for (const char* variable :
       {"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID", "JOB_COMPLETION_INDEX"}) {
    const char* value = std::getenv(variable);
    if (id || value == nullptr) continue;
    source = variable;
    id = located([&] { return source; }, [&] { return parse_count(value); });
  }
  if (!id)
    refuse(
        "give this node's number with --id, or start it under mpirun, srun or a Kubernetes indexed "
        "job");
  if (*id >= nodes) refuse("{} is {}, but the scenario has nodes 0 to {}", source, *id, nodes - 1);
  return static_cast<NodeId>(*id);
}

// Debian maps a machine's own name to 127.0.1.1, where peers on other machines cannot reach it.
HostPort listening_address(const std::vector<Contact>& roster, NodeId id) {
  const HostPort& own = roster[id].address;
  const bool is_name = own.host != "localhost" && own.host.find(':') == std::string::npos &&
                       std::ranges::any_of(own.host, is_letter);
  const auto is_elsewhere = [&](const Contact& peer) {
    return peer.address.host != own.host && !is_loopback(peer.address);
  };
  if (!is_name || !is_loopback(own) || std::ranges::none_of(roster, is_elsewhere)) return own;
  tell(fmt::format(
      "note: {} is a loopback address on this machine, so node {} listens on every interface",
      own.host, id));
  return {"0.0.0.0", own.port};
}

// Every node offers the scenario, and the first one's stands.
void leave_scenario(const Plan& plan, const Path& folder) try {
  plan.save_scenario(folder);
} catch (const InputError&) {
  if (!is_present(folder / "scenario.json")) throw;
}

// A node reads users' files once, and from then on only the parts of its own copy that it needs.
Plan prepare_alone(const Scenario& scenario, const Path& folder, NodeId id, bool is_standing) {
  Notes notes;
  // A standing front referees at the end, and needs the data for that. No other node does.
  Scenario to_load = scenario;
  to_load.referee &= is_standing && id == scenario.nodes;
  Plan plan = make_plan(scenario, scenario.work->load(to_load, notes), notes, is_standing);
  expect_runnable(plan, 1);
  if (std::ranges::any_of(plan.absences, &Absence::is_newcomer))
    refuse("{}: churn: a newcomer needs an operator to admit it, so use interpol run",
           scenario.source);
  if (std::ranges::any_of(scenario.adversaries, [](const Script& each) {
        return !each.gang.empty() && each.nodes.size() > 1;
      }))
    refuse("{}: together: a gang's one program needs a launcher, so use interpol run",
           scenario.source);
  note_simulated_settings(plan, notes);
  if (id == 0) tell_notes(notes);
  make_folders(folder / "logs");
  leave_scenario(plan, folder);
  if ((is_standing && plan.settings.feeds(id)) || plan.data->is_read_in_parts) return plan;
  const ScratchFolder stash(folder / fmt::format("work-{}-{}", id, ::getpid()));
  plan.data->stash(stash.path);
  plan.data = scenario.work->open(scenario, stash.path);
  return plan;
}

// The launcher has told the notes, and raised the limits that we inherit.
Plan prepare_launched(const Scenario& scenario, const Path& stash, bool is_standing) {
  if (scenario.nodes > kCrowdedNodesPerCore * available_cores()) take_turns_on_cores();
  Notes already_told;
  return make_plan(scenario, scenario.work->open(scenario, stash), already_told, is_standing);
}

struct NodeCommand {
  explicit NodeCommand(Options& options) : source(options), ledger(options) {
    options
        .text("--rendezvous", folder, "DIR",
              "The run folder, shared by all nodes unless there is a roster")
        .required()
        .count("--id", id, 0, kMaxRelayingNodes - 1,
               "This node's number (default: from the roster, MPI, Slurm or Kubernetes)")
        .text("--listen", listen, "HOST:PORT", "Where to listen (default: loopback, on any port)")
        .text("--interface", interface, "NAME", "Listen on this network interface")
        .text("--advertise", advertise, "HOST", "The host that peers should dial")
        .text("--roster", roster_file, "FILE", "Every node's address and public key")
        .text("--identity", identity_file, "FILE",
              "This node's signing key, from interpol identity")
        .count("--join-timeout-ms", timeout_ms, 1, static_cast<uint64_t>(kMaxMilliseconds),
               "How long to wait for peers to come (default 60000)")
        .flag("--alone", alone, "Go on even if every other node has a different scenario or data")
        .trace(trace)
        .threads(threads)
        .flag("--standing", is_standing,
              "Be part of a standing cluster, whose front has the number n")
        .text("--serve", serve, "HOST:PORT",
              "Where a standing cluster's front takes queries (default 127.0.0.1:0)")
        .count("--life", life, 0, UINT32_MAX, "")
        .text("--stash", stash, "DIR", "");
  }

  int run() const {
    const Json given = read_document(source.path, source.overrides());
    const Scenario scenario =
        is_standing ? standing_scenario(given, source.path) : parse_scenario(given, source.path);
    keep_results_private(given, source.path, folder);
    KeptSeat seat = KeptSeat::first();
    Credentials credentials =
        identity_file.empty() ? Credentials{Identity(seat.seed)} : Credentials::read(identity_file);
    const Identity& identity = credentials.identity;
    NodeOptions options;
    if (!roster_file.empty()) options.roster = read_roster(roster_file);
    options.id = find_own_number(id, identity, options.roster, scenario.participants());
    options.life = static_cast<unsigned>(life.value_or(0));
    options.folder = folder;
    options.stash = stash;
    options.may_go_alone = alone;
    options.engine = {trace, threads.value_or(available_cores())};
    if (timeout_ms) options.join_timeout = std::chrono::milliseconds(*timeout_ms);
    choose_addresses(identity, scenario.participants(), options);
    if (options.life == 0 && !ledger.resume) Rendezvous(options.folder).expect_fresh(options.id);

    const bool is_launched = !stash.empty();
    Plan plan = is_launched ? prepare_launched(scenario, stash, is_standing)
                            : prepare_alone(scenario, options.folder, options.id, is_standing);
    // All the nodes may be on this machine.
    plan.settings.most_borrowed_bytes = static_cast<size_t>(memory_bytes()) / (2 * scenario.nodes);
    ledger.check(plan);
    if (plan.is_live && !is_launched) {
      seat = take_seat(plan, options.id,
                       identity_file.empty() ? seat : KeptSeat{{}, identity.public_key()});
      if (identity_file.empty()) credentials = {Identity(seat.seed)};
      options.life = seat.life;
    }
    const Descriptor running = mark_running(options.folder);
    if (is_standing && plan.settings.feeds(options.id)) {
      const InterruptionGuard guard;
      const auto pace =
          has_own_rounds(given) ? std::optional(std::chrono::milliseconds(0)) : std::nullopt;
      if (ledger.resume) reopen_run_folder(folder);
      const FrontOptions front{serve.empty() ? HostPort() : HostPort::parse(serve), pace, nullptr,
                               ledger.settle(plan, folder)};
      return conclude(folder, run_front(plan, identity, options, front), false);
    }
    run_node(plan, credentials, options);
    if (!is_launched)
      tell(fmt::format("Node {} is done. When all are: interpol report {}", options.id, folder));
    return kExitDone;
  }

  // Returns who has a live ledger's seat from now on. A table is of use only under its own
  // identity.
  KeptSeat take_seat(const Plan& plan, NodeId node, const KeptSeat& fresh) const {
    if (!ledger.resume && is_present(kept_table_path(folder, node)))
      refuse(
          "{} has node {}'s part of a ledger; go on with it by --resume, or choose another folder",
          folder, node);
    if (is_being_written(log_path(folder, node)))
      refuse("node {} is still running in {}", node, folder);
    const KeptSeat seat = ledger.resume ? KeptSeat::read(plan, folder, node).next() : fresh;
    if (identity_file.empty() ? seat.seed == Identity::Seed() : seat.key != fresh.key)
      refuse(
          "node {} had another identity; give the same --identity as before, or none if it had "
          "none",
          node);
    seat.write(plan, folder, node);
    return seat;
  }

  void choose_addresses(const Identity& identity, size_t nodes, NodeOptions& options) const {
    if (!roster_file.empty()) {
      if (options.roster.size() != nodes)
        refuse("{}: it lists {}, but the scenario has {}", roster_file,
               counted(options.roster.size(), "node"), nodes);
      if (options.roster[options.id].key != identity.public_key())
        refuse("{}: give node {}'s own signing key with --identity", roster_file, options.id);
      options.listen = listening_address(options.roster, options.id);
    }
    if (!listen.empty()) {
      const HostPort given = HostPort::parse(listen);
      options.listen = {given.host, given.port == 0 ? options.listen.port : given.port};
    }
    if (!interface.empty()) options.listen.host = address_of_interface(interface);
    options.advertise = advertise;
  }

  ScenarioOptions source;
  LedgerOptions ledger;
  std::string folder;
  std::string listen;
  std::string interface;
  std::string advertise;
  std::string roster_file;
  std::string identity_file;
  std::string stash;
  std::string serve;
  std::optional<uint64_t> life;
  bool is_standing = false;
  std::optional<uint64_t> id;
  std::optional<uint64_t> timeout_ms;
  std::optional<uint64_t> threads;
  bool alone = false;
  bool trace = false;
};

struct IdentityCommand {
  explicit IdentityCommand(Options& options) : out(options, "FILE") {}

  int run() const {
    const Identity::Seed seed = draw_identity();
    write_file(out.path, as_text(Credentials::sealed(seed, std::nullopt)),
               {.replace = out.force, .owner_only = true, .durable = true});
    const std::string key = to_hex(Identity(seed).public_key());
    out.path == "-" ? tell(key) : print(key + "\n");
    return kExitDone;
  }

  OutputOptions out;
};

}  // namespace

Commands node_commands() {
  return {Command::of<NodeCommand>("node", "Run one node, started by hand, mpirun or srun",
                                   "mpirun -n 8 interpol node my.json --rendezvous runs/shared"),
          Command::of<IdentityCommand>(
              "identity", "Make a node's signing key, and print its public key for a roster",
              "interpol identity --out node0.id")};
}

}  // namespace interpol
