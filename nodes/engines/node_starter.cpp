#include "nodes/engines/node_starter.h"

#include "nodes/system/helper_program.h"
#include "support/parallel.h"

namespace interpol {

NodeStarter::NodeStarter(const Plan& plan, const Path& run_folder, const EngineOptions& options)
    : folder(std::filesystem::absolute(run_folder)),
      rendezvous(folder),
      plan_(plan),
      options_(options),
      stash_(folder / "work"),
      peers_(folder / "peers"),
      operator_(draw_identity()) {
  plan.data->stash(stash_.path);
  for (const Script& script : plan.scenario.adversaries) {
    if (!script.gang.empty()) gangs_.try_emplace(script.gang, script, stash_.path);
  }
  rendezvous.name_operator(operator_.public_key());
  for (NodeId seat = 0; seat < plan.lives.size(); ++seat) {
    for (unsigned life = 1; life < plan.lives[seat].size(); ++life) {
      if (plan.lives[seat][life].generation == life)
        write_file(credentials_path(stash_.path, seat, life),
                   as_text(admit(seat, life, life, draw_identity())), {.owner_only = true});
    }
  }
}

Bytes NodeStarter::admit(NodeId seat, unsigned life, Generation generation,
                         const Identity::Seed& seed) const {
  return Credentials::sealed(
      seed, Admission::issue(operator_, seat, life, generation, Identity(seed).public_key()));
}

size_t NodeStarter::join_timeout_ms() const {
  const size_t nodes = plan_.scenario.nodes;
  return std::min(60'000 + nodes * (nodes + plan_.products / 10'000),
                  static_cast<size_t>(kMaxMilliseconds));
}

size_t NodeStarter::threads() const {
  return options_.threads > 0 ? options_.threads
                              : std::max<size_t>(1, available_cores() / plan_.scenario.nodes);
}

Child NodeStarter::start(size_t id, const Names& more) const {
  Names arguments{"node",      folder / "scenario.json", "--rendezvous", folder,
                  "--id",      std::to_string(id),       "--stash",      stash_.path,
                  "--threads", std::to_string(threads())};
  if (are_programs_allowed) arguments.emplace_back("--allow-programs");
  if (options_.trace) arguments.emplace_back("--trace");
  arguments.insert(arguments.end(), more.begin(), more.end());
  return Child::run_self(arguments);
}

}  // namespace interpol
