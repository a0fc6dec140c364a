#include "nodes/programs/programs.h"

#include <thread>

#include "net/service.h"
#include "nodes/programs/protocol_node.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/resources.h"
#include "protocol/node.h"
#include "protocol/relay/relay_node.h"
#include "protocol/worker.h"

namespace interpol {
namespace {

// A request and a reply each begin with one of these, and any text follows.
enum class Mark : uint8_t { kLine, kComplaint, kGreeting, kStop };

Bytes marked(Mark mark, std::string_view text = "") {
  return ByteWriter().put(mark).put_raw(as_bytes(text)).take();
}

// The server gives each line only so long, so there is always an answer.
std::optional<Bytes> ask_server(const Path& socket, const Bytes& request) {
  return ask_as_owner(socket, request, std::chrono::seconds(1), [] {});
}

int serve_gang(const ProgramCall& call, const Path& socket) {
  HelperProgram program(call);
  EventLoop loop;
  // After one failure, the program's answers would be out of step.
  std::string complaint;
  const auto answer = [&](const Bytes& request, const Respond& respond) {
    const auto mark = ByteReader(request).get<Mark>();
    if (mark == Mark::kStop) return loop.stop();
    try {
      if (mark == Mark::kLine && complaint.empty())
        return respond(marked(mark, program.ask(std::string(as_text(request).substr(1)))));
    } catch (const InputError& error) {
      complaint = error.what();
    }
    respond(marked(Mark::kComplaint, complaint));
  };
  const auto server = serve_owner(loop, socket, {UINT32_MAX, spare_descriptors(0)}, answer);
  loop.run();
  return kExitDone;
}

}  // namespace

std::unique_ptr<Participant> Programs::make_own_node(const NodeSetup& setup) {
  if (!protocol_)
    protocol_.emplace(plan_.scenario,
                      std::chrono::seconds(HelperProgram::kSecondsToStart) +
                          std::chrono::floor<std::chrono::seconds>(plan_.settings.timeout));
  return make_protocol_node(setup, *protocol_, plan_.longest_stall);
}

std::unique_ptr<Participant> make_honest_node(Programs* programs, const NodeSetup& setup) {
  if (setup.settings.protocol.remedy() == Remedy::kOwn) return programs->make_own_node(setup);
  if (setup.settings.protocol.relays()) return relay::make_node(setup);
  if (setup.settings.is_verifier(setup.self)) return std::make_unique<Node>(setup);
  return std::make_unique<Worker>(setup);
}

std::string Programs::ask_gang(const Script& script, const std::string& line) {
  if (gang_folder_.empty())
    return gangs_.try_emplace(script.gang, script.program.value()).first->second.ask(line);
  const std::optional<Bytes> reply =
      ask_server(gang_folder_ / script.gang, marked(Mark::kLine, line));
  if (!reply) refuse("it ended before the run did");
  std::string text(as_text(*reply).substr(1));
  if (ByteReader(*reply).get<Mark>() == Mark::kComplaint) refuse("{}", text);
  return text;
}

GangServer::GangServer(const Script& script, const Path& gang_folder)
    : socket_(gang_folder / script.gang),
      child_([&] { return serve_gang(script.program.value(), socket_); }) {
  while (!ask_server(socket_, marked(Mark::kGreeting))) {
    child_.update();
    if (child_.has_ended()) fail("cannot start the program of a gang");
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

// Its program sees the end of its input, as any other does.
GangServer::~GangServer() {
  try {
    ask_server(socket_, marked(Mark::kStop));
    child_.update(true);
  } catch (const std::exception&) {
    child_.kill();
  }
}

}  // namespace interpol
