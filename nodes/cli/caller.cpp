#include "nodes/cli/caller.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>

#include "field/integers.h"
#include "formats/io/files.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

constexpr const char* kCallerVariable = "INTERPOL_CALLER";

volatile std::sig_atomic_t caller_pid = 0;

void die_if_orphaned(int /*signal*/) {
  if (::getppid() != caller_pid) ::kill(::getpid(), SIGKILL);
}

// Linux sends the signal when the thread that started us ends, though its process may go on.
void die_with(pid_t caller) {
  caller_pid = caller;
  std::signal(SIGUSR2, die_if_orphaned);
  // The caller's thread may have blocked some.
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  ::prctl(PR_SET_PDEATHSIG, SIGUSR2);
  die_if_orphaned(0);
}

}  // namespace

int run_for_caller(std::vector<std::string> arguments,
                   const std::function<int(std::vector<std::string>)>& command) {
  const char* setting = std::getenv(kCallerVariable);
  if (setting == nullptr) return exit_code_of([&] { return command(arguments); });
  Descriptor channel;
  const int code = exit_code_of([&, text = std::string(setting)] {
    ::unsetenv(kCallerVariable);
    const std::vector<std::string_view> numbers = split(text, ',');
    die_with(static_cast<pid_t>(parse_count(numbers.front())));
    channel = Descriptor(static_cast<int>(parse_count(numbers.back())));
    ::fcntl(channel.get(), F_SETFD, FD_CLOEXEC);
    const std::string more = InputFile(fmt::format("/proc/self/fd/{}", channel.get())).read_all();
    for (const std::string_view word : split(more, '\0')) arguments.emplace_back(word);
    arguments.pop_back();
    if (::ftruncate(channel.get(), 0) != 0)
      fail("cannot answer the caller: {}", last_system_error());
    return command(arguments);
  });
  // A caller that ignores SIGCHLD is told no exit code by the system.
  const char byte = static_cast<char>(code);
  return ::pwrite(channel.get(), &byte, 1, 0) == 1 ? code : kExitEnvironment;
}

}  // namespace interpol
