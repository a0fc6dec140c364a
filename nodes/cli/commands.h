#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// Each command returns its exit code, or throws `InputError` or `EnvironmentError`.
namespace interpol {

/// Everything that a command line can say. Each command reads its own part.
struct Arguments {
  std::string scenario;
  std::vector<std::string> overrides;
  std::optional<uint64_t> seed;
  std::string engine = "cluster";
  std::string out;
  bool json = false;
  bool force = false;
  bool trace = false;
  bool alone = false;
  std::optional<uint64_t> threads;
  std::optional<uint64_t> port;

  std::string function;
  std::string field;
  std::string format;
  std::vector<std::string> at;
  std::string points;
  std::string key;
  std::string answer;
  std::optional<uint64_t> security_bits;
  std::optional<uint64_t> parities;
  std::string listen;
  std::string server;
  std::optional<uint64_t> timeout_ms;

  std::string strategy = "blind";
  std::optional<uint64_t> attempts;
  std::optional<uint64_t> trials;
  std::optional<uint64_t> runs;
  std::string worst;
  std::vector<std::string> vary;
  std::optional<uint64_t> repeat;
  std::optional<uint64_t> jobs;
  std::string shard;

  std::string folder;
  std::optional<uint64_t> id;
  std::string interface;
  std::string advertise;
  std::string roster;
  std::string identity;
  std::string stash;

  /// `overrides`, and then the seed.
  std::vector<std::string> all_overrides() const {
    std::vector<std::string> all = overrides;
    if (seed) all.push_back("seed=" + std::to_string(*seed));
    return all;
  }
};

/// Reads the arguments, and calls the command that they name.
int run_command_line(int argc, char** argv);

int run_command(const Arguments& arguments);
int report_command(const Arguments& arguments);
int init_command(const Arguments& arguments);

int node_command(const Arguments& arguments);
int identity_command(const Arguments& arguments);

int eval_command(const Arguments& arguments);
int pack_command(const Arguments& arguments);
int keygen_command(const Arguments& arguments);
int answer_command(const Arguments& arguments);
int verify_command(const Arguments& arguments);
int serve_command(const Arguments& arguments);
int query_command(const Arguments& arguments);

int soundness_command(const Arguments& arguments);
int explore_command(const Arguments& arguments);
int sweep_command(const Arguments& arguments);

}  // namespace interpol
