#include "helpers/program.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>
#include <thread>

namespace interpol::test {

std::string content_of(const Path& path) {
  std::ostringstream content;
  content << std::ifstream(path, std::ios::binary).rdbuf();
  return content.str();
}

bool eventually(const std::function<bool()>& holds, std::chrono::seconds limit) {
  for (const auto end = std::chrono::steady_clock::now() + limit;
       std::chrono::steady_clock::now() < end;
       std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
    if (holds()) return true;
  }
  return false;
}

Folder::Folder() {
  std::string name = std::filesystem::temp_directory_path() / "interpol-test-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) fail("cannot make {}", name);
  path_ = name;
}

Folder::~Folder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string Folder::write(const std::string& name, std::string_view content) const {
  make_folders((path_ / name).parent_path());
  std::ofstream(path_ / name, std::ios::binary) << content;
  return path_ / name;
}

Json Outcome::json() const {
  Json parsed = Json::parse(out, nullptr, false);
  if (parsed.is_discarded()) fail("exit {} with no JSON: {}{}", code, out, err);
  return parsed;
}

Process::Process(const Words& command) {
  Words copies = command;
  std::vector<char*> pointers;
  for (std::string& word : copies) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  const Descriptor out(::open((folder_ / "out").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  const Descriptor err(::open((folder_ / "err").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  const Descriptor nothing(::open("/dev/null", O_RDONLY | O_CLOEXEC));
  pid_ = ::fork();
  if (pid_ < 0) fail("cannot start {}", command.front());
  if (pid_ > 0) return;
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::dup2(nothing.get(), STDIN_FILENO);
  ::dup2(out.get(), STDOUT_FILENO);
  ::dup2(err.get(), STDERR_FILENO);
  // A server of the test must end with the test, and not live on in the child.
  ::close_range(STDERR_FILENO + 1, ~0U, 0);
  if (::chdir(folder_.path().c_str()) == 0) ::execvp(pointers.front(), pointers.data());
  ::_exit(127);
}

Process::~Process() {
  if (pid_ == 0) return;
  ::kill(pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

Outcome Process::wait() {
  int status = 0;
  rusage used{};
  ::wait4(std::exchange(pid_, 0), &status, 0, &used);
  const auto seconds = [](timeval time) {
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
  };
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), out(),
          content_of(folder_ / "err"), seconds(used.ru_utime) + seconds(used.ru_stime),
          1024 * static_cast<double>(used.ru_maxrss)};
}

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Outcome run_text(const std::string& scenario, const Words& options) {
  const Folder folder;
  return interpol(Words{"run", folder.write("scenario.json", scenario), "--json"} + options);
}

}  // namespace interpol::test
