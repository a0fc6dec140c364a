#include "nodes/system/helper_program.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <csignal>
#include "nodes/system/console.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

constexpr size_t kLongestLineBytes = size_t{64} << 20;
constexpr int kSliceMs = 100;

std::pair<Descriptor, Descriptor> make_pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail("cannot make a pipe: {}", last_system_error());
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

// Leads the program's process group, and kills all of it when the program or our own parent ends.
int guard(std::vector<std::string> command, const Path& folder, int input, int output) {
  sigset_t endings;
  sigemptyset(&endings);
  for (const int signal : {SIGHUP, SIGCHLD}) sigaddset(&endings, signal);
  ::sigprocmask(SIG_BLOCK, &endings, nullptr);
  ::prctl(PR_SET_PDEATHSIG, SIGHUP);
  ::dup2(input, STDIN_FILENO);
  ::dup2(output, STDOUT_FILENO);
  ::closefrom(STDERR_FILENO + 1);
  if (::fork() == 0) {
    ::sigprocmask(SIG_UNBLOCK, &endings, nullptr);
    std::signal(SIGPIPE, SIG_DFL);
    std::vector<char*> words;
    for (std::string& word : command) words.push_back(word.data());
    words.push_back(nullptr);
    if (::chdir(folder.c_str()) == 0) ::execvp(words.front(), words.data());
    tell(fmt::format("interpol: cannot start {} in {}: {}", quote(command.front()), folder.string(),
                     last_system_error()));
    ::_exit(kExitEnvironment);
  }
  int signal = 0;
  ::sigwait(&endings, &signal);
  return ::kill(0, SIGKILL);
}

}  // namespace

HelperProgram::HelperProgram(const std::vector<std::string>& command, const Path& folder) {
  auto [its_input, to_it] = make_pipe();
  auto [from_it, its_output] = make_pipe();
  guardian_.emplace([&, input = its_input.get(), output = its_output.get()] {
    return guard(command, folder, input, output);
  });
  to_it_ = std::move(to_it);
  from_it_ = std::move(from_it);
  ::fcntl(to_it_.get(), F_SETFL, O_NONBLOCK);
}

// It sees the end of its input first, so that it can save what it has. Its output ends when it
// does.
HelperProgram::~HelperProgram() {
  to_it_ = Descriptor();
  const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(kSecondsToEnd);
  std::array<char, 4096> ignored{};
  for (pollfd end{from_it_.get(), POLLIN, 0}; std::chrono::steady_clock::now() < limit;) {
    if (::poll(&end, 1, kSliceMs) > 0 && ::read(end.fd, ignored.data(), ignored.size()) == 0) break;
  }
  ::kill(-guardian_->pid(), SIGKILL);
}

std::string HelperProgram::ask(const std::string& line) {
  const std::string whole = line + "\n";
  std::string_view unsent = whole;
  const int seconds = std::exchange(has_answered_, true) ? kSecondsToAnswer : kSecondsToStart;
  // Time that we spent suspended counts as one slice.
  auto left = std::chrono::steady_clock::duration(std::chrono::seconds(seconds));
  size_t end = unread_.find('\n');
  while (end == std::string::npos || !unsent.empty()) {
    if (left.count() < 0)
      refuse(
          "it did not answer within {} seconds; it must print a line for each line that it reads, "
          "and flush it",
          seconds);
    if (unread_.size() > kLongestLineBytes) refuse("its answer is past the limit of 64 MiB");
    std::array<pollfd, 2> ends{
        {{from_it_.get(), POLLIN, 0}, {unsent.empty() ? -1 : to_it_.get(), POLLOUT, 0}}};
    const auto start = std::chrono::steady_clock::now();
    ::poll(ends.data(), ends.size(), kSliceMs);
    left -= std::min<decltype(left)>(std::chrono::steady_clock::now() - start,
                                     std::chrono::milliseconds(2 * kSliceMs));
    if (ends[1].revents != 0) {
      const ssize_t sent = ::write(to_it_.get(), unsent.data(), unsent.size());
      if (sent < 0 && errno == EPIPE) refuse("it ended before the run did");
      unsent.remove_prefix(std::max<ssize_t>(0, sent));
    }
    if (ends[0].revents == 0) continue;
    std::array<char, 1 << 16> buffer;
    const ssize_t got = ::read(from_it_.get(), buffer.data(), buffer.size());
    if (got == 0) refuse("it ended before the run did");
    const size_t searched = unread_.size();
    unread_.append(buffer.data(), std::max<ssize_t>(0, got));
    if (end == std::string::npos) end = unread_.find('\n', searched);
  }
  std::string answer = unread_.substr(0, end);
  unread_.erase(0, end + 1);
  return answer;
}

}  // namespace interpol
