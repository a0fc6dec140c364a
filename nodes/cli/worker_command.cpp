#include "net/event_loop.h"
#include "nodes/cli/command.h"
#include "nodes/engines/admission.h"
#include "nodes/record/sheet.h"
#include "nodes/remote/call.h"
#include "nodes/remote/hiring.h"
#include "nodes/remote/worker_server.h"
#include "nodes/system/console.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"
#include "support/parallel.h"

namespace interpol {
namespace {

struct WorkerCommand {
  explicit WorkerCommand(Options& options) {
    options
        .text("--listen", listen, "HOST:PORT",
              "Where to listen; 0.0.0.0 is every interface (default: loopback, on any port)")
        .text("--interface", interface, "NAME", "Listen on this network interface")
        .text("--advertise", advertise, "HOST", "The host to put in the address")
        .count("--memory-mb", memory_mb, 1, uint64_t{1} << 30,
               "The most MiB of rows to hold, for all users together (default: half of the memory)")
        .text("--identity", identity_file, "FILE",
              "Keep the address across restarts, with a signing key from interpol identity")
        .threads(threads)
        .text("--check", check, "FILE",
              "Start no worker, but call those whose addresses are in this file");
  }

  int run() const {
    check.empty() ? serve() : call();
    return kExitDone;
  }

  void serve() const {
    const Identity identity = identity_file.empty() ? Identity(draw_identity())
                                                    : Credentials::read(identity_file).identity;
    HostPort place = listen.empty() ? HostPort() : HostPort::parse(listen);
    if (!interface.empty()) place.host = address_of_interface(interface);
    const uint64_t most_bytes =
        memory_mb ? *memory_mb << 20 : static_cast<uint64_t>(memory_bytes() / 2);
    const InterruptionGuard guard;
    EventLoop loop;
    const auto server = remote::serve_as_worker(loop, place, identity,
                                                {most_bytes, threads.value_or(available_cores())});
    if (place.host == "0.0.0.0" || place.host == "::") place.host = outward_address();
    if (!advertise.empty()) place.host = advertise;
    print(fmt::format("listening on {}\n", WorkerAddress::of(place, identity).text()));
    loop.repeat(std::chrono::milliseconds(100), [&] {
      if (interruption() != 0) loop.stop();
    });
    loop.run();
  }

  void call() const {
    const std::vector<WorkerAddress> workers = read_worker_addresses(check);
    const std::vector<remote::Welcome> welcomes = remote::call_all(workers);
    for (NodeId seat = 0; seat < workers.size(); ++seat)
      print(fmt::format("{} has {} free, of {}\n", remote::name_worker(seat, workers[seat]),
                        in_bytes(welcomes[seat].free_bytes), in_bytes(welcomes[seat].most_bytes)));
  }

  std::string listen;
  std::string interface;
  std::string advertise;
  std::string identity_file;
  std::string check;
  std::optional<uint64_t> memory_mb;
  std::optional<uint64_t> threads;
};

}  // namespace

Commands worker_commands() {
  return {Command::of<WorkerCommand>("worker", "Hold and multiply rows for users on other machines",
                                     "interpol worker --listen 0.0.0.0:7100")};
}

}  // namespace interpol
