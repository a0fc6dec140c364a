#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <csignal>

#include "nodes/cli/caller.h"
#include "nodes/cli/command.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

// NTL and GMP abort where an allocation fails, just after malloc has set errno.
void exit_if_out_of_memory(int /*signal*/) {
  constexpr std::string_view kMessage = "interpol: out of memory\n";
  if (errno != ENOMEM) return;
  [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, kMessage.data(), kMessage.size());
  ::_exit(kExitEnvironment);
}

void prepare_process() {
  std::signal(SIGABRT, exit_if_out_of_memory);
  // A closed pipe or a limit on file size should be an error that we report, not a sudden death.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGCHLD, SIG_DFL);
  // The first process of a container gets no signal that it does not handle.
  for (const int signal : {SIGINT, SIGTERM}) {
    if (::getpid() == 1)
      std::signal(signal, [](int number) { ::_exit(interpol::kExitSignal + number); });
  }
  // Each round allocates the same buffers, and handing them back to the system costs page faults.
  ::mallopt(M_MMAP_THRESHOLD, 4 << 20);
  ::mallopt(M_TRIM_THRESHOLD, 16 << 20);
  // If a standard stream is closed, the next file that we open must not take its place.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    if (::fcntl(stream, F_GETFD) < 0) ::open("/dev/null", O_RDONLY);
  }
}

}  // namespace
}  // namespace interpol

int main(int argc, char** argv) {
  interpol::prepare_process();
  return interpol::run_for_caller({argv, argv + argc}, [](std::vector<std::string> arguments) {
    std::vector<char*> words;
    for (std::string& argument : arguments) words.push_back(argument.data());
    words.push_back(nullptr);
    return interpol::run_command_line(static_cast<int>(arguments.size()), words.data());
  });
}
