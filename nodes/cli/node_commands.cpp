#include <unistd.h>

#include "field/integers.h"
#include "formats/stored/envelope.h"
#include "nodes/cli/commands.h"
#include "nodes/engines/node_process.h"
#include "nodes/engines/rendezvous.h"
#include "nodes/scenario/stash.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/resources.h"
#include "support/parallel.h"

namespace interpol {
namespace {

constexpr size_t kCrowdedNodesPerCore = 8;

// MPI comes first: inside a Slurm job, mpirun's processes also inherit Slurm's number for their
// launcher.
NodeId find_own_number(const Arguments& arguments, const Identity& identity,
                       const std::vector<Contact>& roster, size_t nodes) {
  std::optional<uint64_t> id = arguments.id;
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

Identity load_identity(const Path& path) {
  SystemRandom random;
  if (path.empty()) return Identity(random);
  return in_file(path, [&] {
    const std::string sealed = InputFile(path).read_all(size_t{1} << 20);
    return Identity(ByteReader(unseal(kIdentityFile, as_bytes(sealed))).get<Identity::Seed>());
  });
}

void choose_addresses(const Arguments& arguments, const Identity& identity, size_t nodes,
                      NodeOptions& options) {
  if (!arguments.roster.empty()) {
    if (options.roster.size() != nodes)
      refuse("{}: it lists {}, but the scenario has {}", arguments.roster,
             counted(options.roster.size(), "node"), nodes);
    if (options.roster[options.id].key != identity.public_key())
      refuse("{}: give node {}'s own secret key with --identity", arguments.roster, options.id);
    options.listen = options.roster[options.id].address;
  }
  if (!arguments.listen.empty()) {
    const HostPort given = HostPort::parse(arguments.listen);
    options.listen = {given.host, given.port == 0 ? options.listen.port : given.port};
  }
  if (!arguments.interface.empty()) options.listen.host = address_of_interface(arguments.interface);
  options.advertise = arguments.advertise;
}

// Every node offers the scenario, and the first one's stands.
void leave_scenario(const Plan& plan, const Path& folder) try {
  write_file(folder / "scenario.json", plan.resolved_scenario());
} catch (const InputError&) {
  if (!is_present(folder / "scenario.json")) throw;
}

// A node reads users' files once, and from then on only the parts of its own copy that it needs.
Plan prepare_alone(const Scenario& scenario, const Path& folder, NodeId id) {
  Notes notes;
  Plan plan = make_plan(scenario, notes);
  expect_runnable(plan, 1);
  if (id == 0) tell_notes(notes);
  make_folders(folder / "logs");
  leave_scenario(plan, folder);
  const Stash stash(*plan.data, folder / fmt::format("work-{}-{}", id, ::getpid()));
  plan.data = scenario.work->open(scenario, stash.folder());
  return plan;
}

// The launcher has told the notes, and raised the limits that we inherit.
Plan prepare_launched(const Scenario& scenario, const Path& stash) {
  if (scenario.nodes > kCrowdedNodesPerCore * available_cores()) take_turns_on_cores();
  Notes already_told;
  return make_plan(scenario, scenario.work->open(scenario, stash), already_told);
}

}  // namespace

int node_command(const Arguments& arguments) {
  const Scenario scenario = load_scenario(arguments.scenario, arguments.all_overrides());
  const Identity identity = load_identity(arguments.identity);
  NodeOptions options;
  if (!arguments.roster.empty()) options.roster = read_roster(arguments.roster);
  options.id = find_own_number(arguments, identity, options.roster, scenario.nodes);
  options.folder = arguments.folder;
  options.may_go_alone = arguments.alone;
  options.engine = {arguments.trace, arguments.threads.value_or(available_cores())};
  if (arguments.timeout_ms) options.join_timeout = std::chrono::milliseconds(*arguments.timeout_ms);
  choose_addresses(arguments, identity, scenario.nodes, options);
  Rendezvous(options.folder).expect_fresh(options.id);

  const bool is_launched = !arguments.stash.empty();
  Plan plan = is_launched ? prepare_launched(scenario, arguments.stash)
                          : prepare_alone(scenario, options.folder, options.id);
  // All the nodes may be on this machine.
  plan.settings.most_borrowed_bytes = static_cast<size_t>(memory_bytes()) / (2 * scenario.nodes);
  run_node(plan, identity, options);
  if (!is_launched)
    tell(fmt::format("Node {} is done. When all are: interpol report {}", options.id,
                     arguments.folder));
  return kExitDone;
}

int identity_command(const Arguments& arguments) {
  Identity::Seed seed{};
  SystemRandom().fill(seed);
  write_file(arguments.out, as_text(seal(kIdentityFile, seed)),
             {.replace = arguments.force, .owner_only = true, .durable = true});
  print(to_hex(Identity(seed).public_key()) + "\n");
  return kExitDone;
}

}  // namespace interpol
