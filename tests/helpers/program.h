#pragma once

#include <chrono>
#include <functional>

#include "formats/io/files.h"
#include "formats/text/json.h"

namespace interpol::test {

using Words = std::vector<std::string>;

inline const Path kSource = INTERPOL_SOURCE_DIR;
inline const Path kBuild = std::filesystem::canonical("/proc/self/exe").parent_path().parent_path();
inline const std::string kProgram = kBuild / "interpol";

std::string content_of(const Path& path);

/// Polls until `holds` does. False if it has not within the limit.
bool eventually(const std::function<bool()>& holds,
                std::chrono::seconds limit = std::chrono::seconds(60));

/// A temporary folder, removed with all that is in it.
class Folder {
 public:
  Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  const Path& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ / name; }
  std::string write(const std::string& name, std::string_view content) const;

 private:
  Path path_;
};

struct Outcome {
  /// 128 plus the signal, if one ended it.
  int code = 0;
  std::string out;
  std::string err;
  /// For the benchmark. Both include the children that the process waited for.
  double cpu_seconds = 0;
  double peak_bytes = 0;

  Json json() const;
};

/// A process that is killed when this ends, if it has not ended by then.
class Process {
 public:
  explicit Process(const Words& command);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t pid() const { return pid_; }
  std::string out() const { return content_of(folder_ / "out"); }
  std::string err() const { return content_of(folder_ / "err"); }
  Outcome wait();

 private:
  Folder folder_;
  pid_t pid_;
};

Words operator+(Words first, const Words& second);

inline Outcome execute(const Words& command) { return Process(command).wait(); }
inline Outcome interpol(const Words& arguments) { return execute(Words{kProgram} + arguments); }
/// Runs `script` in bash, with the program as $0 and `arguments` as $1 and so on.
inline Outcome shell(const std::string& script, const Words& arguments = {}) {
  return execute(Words{"bash", "-c", script, kProgram} + arguments);
}

/// `interpol run --json` on a scenario given as text.
Outcome run_text(const std::string& scenario, const Words& options = {});

inline std::string example(const std::string& name) {
  return kSource / "scenarios" / (name + ".json");
}

}  // namespace interpol::test
