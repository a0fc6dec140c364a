#include "nodes/system/helper_program.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <csignal>
#include "nodes/system/console.h"
#include "nodes/system/exit_code.h"
#include "support/invariant.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr size_t kLongestAnswerBytes = size_t{64} << 20;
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
  // The program may hand its streams to another process, whose end must then end them.
  ::close(STDIN_FILENO);
  ::close(STDOUT_FILENO);
  int signal = 0;
  ::sigwait(&endings, &signal);
  return ::kill(0, SIGKILL);
}

}  // namespace

bool ProgramCall::is_allowed() const {
  const char* relay = std::getenv("INTERPOL_RELAY");
  return are_programs_allowed ||
         (relay != nullptr && *relay != 0 && join(command, "\n").starts_with(relay));
}

HelperProgram::HelperProgram(const ProgramCall& call) {
  invariant(call.is_allowed(), "a program starts only once the user has allowed it");
  auto [its_input, to_it] = make_pipe();
  auto [from_it, its_output] = make_pipe();
  guardian_.emplace([&, input = its_input.get(), output = its_output.get()] {
    return guard(call.command, call.folder, input, output);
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

bool HelperProgram::converse(std::string_view unsent, std::chrono::seconds patience,
                             const std::function<bool()>& is_whole) {
  // Time that we spent suspended counts as one slice.
  for (std::chrono::steady_clock::duration left = patience; left.count() >= 0;) {
    if (!unsent.empty()) {
      const ssize_t sent = ::write(to_it_.get(), unsent.data(), unsent.size());
      if (sent < 0 && errno == EPIPE) refuse("it ended before the run did");
      unsent.remove_prefix(std::max<ssize_t>(0, sent));
    }
    if (unsent.empty() && is_whole()) return true;
    if (unread_.size() > kLongestAnswerBytes) refuse("its answer is past the limit of 64 MiB");
    std::array<pollfd, 2> ends{
        {{from_it_.get(), POLLIN, 0}, {unsent.empty() ? -1 : to_it_.get(), POLLOUT, 0}}};
    const auto start = std::chrono::steady_clock::now();
    ::poll(ends.data(), ends.size(), kSliceMs);
    left -= std::min<decltype(left)>(std::chrono::steady_clock::now() - start,
                                     std::chrono::milliseconds(2 * kSliceMs));
    if (ends[0].revents == 0) continue;
    std::array<char, 1 << 16> buffer;
    const ssize_t got = ::read(from_it_.get(), buffer.data(), buffer.size());
    if (got == 0) refuse("it ended before the run did");
    unread_.append(buffer.data(), std::max<ssize_t>(0, got));
  }
  return false;
}

std::string HelperProgram::ask(const std::string& line) {
  const int seconds = std::exchange(has_answered_, true) ? kSecondsToAnswer : kSecondsToStart;
  size_t end = 0;
  const auto has_line = [&] {
    end = std::min(unread_.find('\n', end), unread_.size());
    return end < unread_.size();
  };
  if (!converse(line + "\n", std::chrono::seconds(seconds), has_line))
    refuse(
        "it did not answer within {} seconds; it must print a line for each line that it reads, "
        "and flush it",
        seconds);
  std::string answer = unread_.substr(0, end);
  unread_.erase(0, end + 1);
  return answer;
}

std::string HelperProgram::exchange(ByteSpan request, std::chrono::seconds patience) {
  constexpr size_t kLengthBytes = sizeof(uint64_t);
  const auto is_whole = [&] {
    return unread_.size() >= kLengthBytes &&
           unread_.size() - kLengthBytes >= ByteReader(as_bytes(unread_)).get<uint64_t>();
  };
  if (!converse(as_text(ByteWriter().put<uint64_t>(request.size()).put_raw(request).bytes()),
                patience, is_whole))
    refuse("it did not answer within {} seconds", patience.count());
  return std::exchange(unread_, {}).erase(0, kLengthBytes);
}

}  // namespace interpol
