#pragma once

#include <map>

#include "nodes/programs/protocol_program.h"
#include "nodes/scenario/plan.h"

namespace interpol {

/// The users' programs that the nodes of one process share. It must outlive those nodes.
class Programs {
 public:
  /// Gangs' programs run here, unless `GangServer`s have them in `gang_folder`.
  explicit Programs(const Plan& plan, Path gang_folder = {})
      : plan_(plan), gang_folder_(std::move(gang_folder)) {}

  std::unique_ptr<Participant> make_own_node(const NodeSetup& setup);
  /// As `HelperProgram::ask`.
  std::string ask_gang(const Script& script, const std::string& line);

 private:
  const Plan& plan_;
  Path gang_folder_;
  std::optional<ProtocolProgram> protocol_;
  std::map<std::string, HelperProgram> gangs_;
};

/// `programs` is needed only for a user's own protocol.
std::unique_ptr<Participant> make_honest_node(Programs* programs, const NodeSetup& setup);

/// A process that lets the nodes of a cluster ask one program, a line at a time.
class GangServer {
 public:
  GangServer(const Script& script, const Path& gang_folder);
  GangServer(const GangServer&) = delete;
  GangServer& operator=(const GangServer&) = delete;
  ~GangServer();

 private:
  Path socket_;
  Child child_;
};

}  // namespace interpol
