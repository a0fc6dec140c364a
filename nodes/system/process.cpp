#include "nodes/system/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include <algorithm>
#include "formats/io/files.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

std::atomic<int> noted_signal = 0;
int guards = 0;

void handle_interruptions(void (*handler)(int)) {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // Under nohup, hanging up must go on doing nothing.
    if (std::signal(signal, handler) == SIG_IGN && signal == SIGHUP) std::signal(signal, SIG_IGN);
  }
}

// Children are in groups of their own, which the terminal does not stop. A free place holds zero.
std::array<std::atomic<pid_t>, 8192> children;

void signal_children(int signal) {
  for (const pid_t child : children) {
    if (child != 0) ::kill(child, signal);
  }
}

void suspend_with_children(int /*signal*/) {
  const int error = errno;
  signal_children(SIGTSTP);
  ::raise(SIGSTOP);
  signal_children(SIGCONT);
  errno = error;
}

// Asio leaves its sockets open across exec, and a child would then keep our connections alive.
void close_sockets_on_exec() {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
    const int number = std::stoi(entry.path().filename());
    if (number > STDERR_FILENO && entry.is_socket(ignored)) ::fcntl(number, F_SETFD, FD_CLOEXEC);
  }
}

void replace_child(pid_t from, pid_t to) {
  if (auto* place =
          std::ranges::find(children, from, [](const auto& child) { return child.load(); });
      place != children.end())
    *place = to;
}

}  // namespace

InterruptionGuard::InterruptionGuard() {
  if (guards++ == 0) handle_interruptions([](int signal) { noted_signal = signal; });
}

InterruptionGuard::~InterruptionGuard() {
  if (--guards == 0) handle_interruptions(SIG_DFL);
}

int interruption() { return noted_signal; }

bool was_resumed() {
  static std::atomic<bool> resumed = false;
  [[maybe_unused]] static const auto before = std::signal(SIGCONT, [](int) { resumed = true; });
  return resumed.exchange(false);
}

std::string describe_signal(int signal) {
  const char* name = ::sigabbrev_np(signal);
  return name != nullptr ? fmt::format("SIG{}", name) : fmt::format("signal {}", signal);
}

Child::Child(const std::function<int()>& work) {
  const pid_t parent = ::getpid();
  pid_ = ::fork();
  if (pid_ < 0)
    fail("cannot start a process: {}; the limit on processes is ulimit -u", last_system_error());
  if (pid_ > 0) {
    replace_child(0, pid_);
    std::signal(SIGTSTP, suspend_with_children);
    return;
  }
  std::ranges::fill(children, 0);
  std::signal(SIGTSTP, SIG_DFL);
  // Its own group keeps a terminal's Ctrl-C for the parent, which decides what to save.
  ::setpgid(0, 0);
  handle_interruptions(SIG_DFL);
  guards = 0;
  if (::prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || ::getppid() != parent) ::_exit(kExitEnvironment);
  ::_exit(exit_code_of(work));
}

Child Child::run_self(const std::vector<std::string>& arguments, const std::string& output) {
  std::string program = std::filesystem::read_symlink("/proc/self/exe");
  // If the file has been replaced since we started, only this link still leads to our own program.
  const bool is_replaced = !is_present(program);
  return Child([&]() -> int {
    if (!output.empty()) {
      const Descriptor file(::open(output.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
      if (::dup2(file.get(), STDOUT_FILENO) < 0 || ::dup2(file.get(), STDERR_FILENO) < 0)
        fail("cannot write {}", output);
    }
    close_sockets_on_exec();
    std::vector<std::string> copies = arguments;
    std::vector<char*> pointers{program.data()};
    for (std::string& argument : copies) pointers.push_back(argument.data());
    pointers.push_back(nullptr);
    ::execv(is_replaced ? "/proc/self/exe" : program.c_str(), pointers.data());
    fail("cannot start {}: {}", program, last_system_error());
  });
}

Child::Child(Child&& other) noexcept
    : pid_(other.pid_),
      exit_code_(std::exchange(other.exit_code_, 0)),
      signal_(other.signal_),
      is_stopped_(other.is_stopped_) {}

void Child::update(bool wait) {
  int status = 0;
  while (!has_ended() &&
         ::waitpid(pid_, &status, wait ? 0 : WNOHANG | WUNTRACED | WCONTINUED) == pid_) {
    is_stopped_ = WIFSTOPPED(status);
    if (WIFEXITED(status)) exit_code_ = WEXITSTATUS(status);
    if (WIFSIGNALED(status)) signal_ = WTERMSIG(status);
    if (has_ended()) replace_child(pid_, 0);
  }
}

void Child::kill() {
  if (!has_ended()) ::kill(pid_, SIGKILL);
  update(true);
}

}  // namespace interpol
