#include <fcntl.h>
#include <malloc.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "field/parallel_field.h"
#include "formats/function_file.h"
#include "formats/readers.h"
#include "nodes/cli/commands.h"
#include "nodes/experiments/sweep.h"
#include "nodes/scenario/scenario.h"
#include "nodes/system/exit_code.h"
#include "scheme/check.h"

namespace interpol {
namespace {

constexpr uint64_t kMostRuns = 1'000'000'000;

// One subcommand's options, in the groups that several commands share.
class Options {
 public:
  Options(CLI::App& command, Arguments& arguments) : command_(command), arguments_(arguments) {}

  Options& text(const std::string& name, std::string Arguments::*target, const std::string& kind,
                const std::string& help) {
    last_ = command_.add_option(name, arguments_.*target, help)->type_name(kind);
    if (!name.starts_with('-')) last_->required();
    return *this;
  }

  Options& list(const std::string& name, std::vector<std::string> Arguments::*target,
                const std::string& kind, const std::string& help) {
    last_ = command_.add_option(name, arguments_.*target, help)
                ->type_name(kind)
                ->allow_extra_args(false);
    return *this;
  }

  Options& flag(const std::string& name, bool Arguments::*target, const std::string& help) {
    command_.add_flag(name, arguments_.*target, help);
    return *this;
  }

  // The library's own conversions wrap negative numbers around and read 010 as octal.
  Options& count(const std::string& name, std::optional<uint64_t> Arguments::*target,
                 uint64_t least, uint64_t most, const std::string& help) {
    const auto read = [=, &value = arguments_.*target](const std::string& written) {
      value = located([&] { return name; }, [&] { return parse_count(written); });
      if (value < least || value > most)
        refuse("{}: expected a whole number from {} to {}, not {}", name, least, with_commas(most),
               written);
    };
    last_ = command_.add_option_function<std::string>(name, read, help)->type_name("N");
    return *this;
  }

  Options& required() {
    last_->required();
    return *this;
  }

  Options& optional() {
    last_->required(false);
    return *this;
  }

  Options& one_of(const Names& choices) {
    last_->transform(CLI::IsMember(choices, CLI::ignore_case))->type_name("");
    return *this;
  }

  Options& hidden() {
    last_->group("");
    return *this;
  }

  Options& scenario() {
    return text("SCENARIO", &Arguments::scenario, "", "A scenario file")
        .list("--set", &Arguments::overrides, "KEY=VALUE",
              "Change a key, such as nodes=16 or network.latency_ms=20")
        .count("--seed", &Arguments::seed, 0, UINT64_MAX, "Replace the scenario's seed");
  }

  Options& engine() {
    return text("--engine", &Arguments::engine, "", "Real processes (the default) or the simulator")
        .one_of({"cluster", "sim"});
  }
  Options& threads() {
    return count("--threads", &Arguments::threads, 1, kMaxThreads,
                 "Threads for arithmetic, in each process");
  }
  Options& trace() {
    return flag("--trace", &Arguments::trace, "Record every message, for trace.json");
  }
  Options& json() {
    return flag("--json", &Arguments::json, "Print the result as JSON, and nothing else");
  }
  Options& field() {
    return text("--field", &Arguments::field, "F",
                "A name, a prime, or gf2:MODULUS (default goldilocks; bls12-381 for a blob)");
  }

  Options& function() {
    return text("FUNCTION", &Arguments::function, "", "A file with a polynomial or a matrix")
        .field()
        .text("--format", &Arguments::format, "NAME",
              "Detected by default: " + join(function_formats(), ", "))
        .threads();
  }

  Options& inputs() {
    return list("--at", &Arguments::at, "X",
                "An input; 3,5 for a point or a vector. Repeat it for more")
        .text("--points", &Arguments::points, "FILE", "A file of inputs");
  }

  Options& output_file(const std::string& kind) {
    return text("--out", &Arguments::out, kind, "The file to write").required().force();
  }
  Options& force() { return flag("--force", &Arguments::force, "Replace the file if it exists"); }

 private:
  CLI::App& command_;
  Arguments& arguments_;
  CLI::Option* last_ = nullptr;
};

class CommandLine {
 public:
  CommandLine() : app_("Verifiable distributed polynomial evaluation.", "interpol") {
    app_.set_version_flag("--version", "interpol " INTERPOL_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "Start with:\n  interpol init my.json\n  interpol run my.json\n\nExit codes: 0 done; 1 an "
        "answer was rejected or an expectation failed; 2 bad input;\n3 the environment failed.");
    add_run_commands();
    add_delegation_commands();
    add_experiment_commands();
  }

  int run(int argc, char** argv) {
    if (argc > 1 && argv[1][0] != '-' && std::ranges::count(names_, argv[1]) == 0)
      refuse("unknown command {}; {}", quote(argv[1]), suggest(argv[1], names_));
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? kExitDone : kExitInput;
    }
    if (chosen_ != nullptr) return chosen_(arguments_);
    tell(app_.help());
    return kExitInput;
  }

 private:
  Options add(const std::string& name, int (*command)(const Arguments&), const std::string& help,
              const std::string& example) {
    names_.push_back(name);
    CLI::App* app = app_.add_subcommand(name, help)
                        ->footer("Example:\n  " + example)
                        ->callback([this, command] { chosen_ = command; });
    return {*app, arguments_};
  }

  void add_run_commands() {
    add("run", run_command, "Run a scenario on a local cluster or in the simulator",
        "interpol run scenarios/cheaters.json --engine sim --set nodes=100")
        .scenario()
        .engine()
        .text("--out", &Arguments::out, "DIR", "The run folder (default: a new one under runs/)")
        .json()
        .trace()
        .threads()
        .count("--port", &Arguments::port, 0, UINT16_MAX,
               "Node j listens on this port plus j (default: the system picks)");
    add("init", init_command, "Write a commented starter scenario", "interpol init my.json")
        .text("FILE,--out", &Arguments::out, "", "Where to write it (default scenario.json)")
        .optional()
        .force();
    add("report", report_command,
        "Write result.json and report.html for a run folder, or merge a sweep",
        "interpol report runs/shared")
        .text("DIR", &Arguments::folder, "", "A run folder or a sweep folder")
        .json();
    add("node", node_command, "Run one node, started by hand, mpirun or srun",
        "mpirun -n 8 interpol node my.json --rendezvous runs/shared")
        .scenario()
        .text("--rendezvous", &Arguments::folder, "DIR",
              "The run folder, shared by all nodes unless there is a roster")
        .required()
        .count("--id", &Arguments::id, 0, kMaxNodes - 1,
               "This node's number (default: from the roster, MPI, Slurm or Kubernetes)")
        .text("--listen", &Arguments::listen, "HOST:PORT",
              "Where to listen (default: loopback, on any port)")
        .text("--interface", &Arguments::interface, "NAME", "Listen on this network interface")
        .text("--advertise", &Arguments::advertise, "HOST", "The host that peers should dial")
        .text("--roster", &Arguments::roster, "FILE", "Every node's address and public key")
        .text("--identity", &Arguments::identity, "FILE",
              "This node's secret key, from interpol identity")
        .count("--join-timeout-ms", &Arguments::timeout_ms, 1,
               static_cast<uint64_t>(kMaxMilliseconds),
               "How long to wait for peers to come (default 60000)")
        .trace()
        .threads()
        .text("--stash", &Arguments::stash, "DIR", "")
        .hidden();
    add("identity", identity_command,
        "Make a node's secret key, and print its public key for a roster",
        "interpol identity --out node0.id")
        .output_file("FILE");
  }

  void add_delegation_commands() {
    add("eval", eval_command, "Evaluate here, with no check",
        "interpol eval f.txt --field goldilocks --at 3 --at 0x10")
        .function()
        .inputs();
    add("pack", pack_command, "Convert a function to the binary form that nodes read in parts",
        "interpol pack f.txt --field bn254 --out f.pack")
        .function()
        .output_file("FILE");
    add("keygen", keygen_command, "Make a secret key that checks answers for a function",
        "interpol keygen f.txt --field goldilocks --out f.key")
        .function()
        .output_file("KEY")
        .count("--security-bits", &Arguments::security_bits, 1, kMaxSecurityBits,
               "A forgery passes with probability at most 2^-N (default 128)")
        .count("--parities", &Arguments::parities, 1, kMaxParities,
               "The rows of the key, instead of --security-bits");
    add("serve", serve_command, "Answer queries over TCP",
        "interpol serve f.txt --field goldilocks --listen 127.0.0.1:7000")
        .function()
        .text("--listen", &Arguments::listen, "HOST:PORT",
              "Port 0 picks one (default 127.0.0.1:0)");
    add("query", query_command, "Ask a server, check its answer, and print the values",
        "interpol query f.key --server 127.0.0.1:7000 --at 3")
        .text("KEY", &Arguments::key, "", "From interpol keygen")
        .text("--server", &Arguments::server, "HOST:PORT", "The server")
        .required()
        .inputs()
        .count("--timeout-ms", &Arguments::timeout_ms, 1, static_cast<uint64_t>(kMaxMilliseconds),
               "How long to wait for each reply (default: fits the function)");
    add("answer", answer_command, "Write an answer that anyone can verify",
        "interpol answer f.txt --field goldilocks --at 3 --out f.answer")
        .function()
        .inputs()
        .output_file("ANSWER");
    add("verify", verify_command, "Check an answer file with your own key, and print the values",
        "interpol verify f.key f.answer")
        .text("KEY", &Arguments::key, "", "From interpol keygen")
        .text("ANSWER", &Arguments::answer, "", "From interpol answer");
  }

  void add_experiment_commands() {
    add("soundness", soundness_command, "Measure how often forgeries pass real keys",
        "interpol soundness --field 7 --parities 1 --attempts 4 --strategy adaptive --trials "
        "100000")
        .text("--field", &Arguments::field, "F", "A small prime, or gf2:MODULUS")
        .required()
        .count("--parities", &Arguments::parities, 1, kMaxParities,
               "The rows of each key (default 1)")
        .count("--attempts", &Arguments::attempts, 1, kMostRuns,
               "Forgeries tried on each key (default 1)")
        .text("--strategy", &Arguments::strategy, "",
              "Random errors (the default), or never a rejected direction again")
        .one_of({"blind", "adaptive"})
        .count("--trials", &Arguments::trials, 1, kMostRuns, "How many keys (default 100000)")
        .count("--seed", &Arguments::seed, 0, UINT64_MAX, "Fixes keys and errors (default 0)")
        .json();
    add("explore", explore_command,
        "Try random adversaries and networks, and shrink what breaks a promise",
        "interpol explore scenarios/cheaters.json --runs 1000")
        .scenario()
        .count("--runs", &Arguments::runs, 1, kMostRuns, "How many simulated runs (default 1000)")
        .text("--out", &Arguments::out, "DIR",
              "Where a failure goes (default: a new folder under runs/)");
    add("sweep", sweep_command, "Run a grid of scenarios, and plot the results",
        "interpol sweep scenarios/honest.json --engine sim --vary nodes=4,8,16 --repeat 3 --out "
        "runs/grid")
        .scenario()
        .engine()
        .list("--vary", &Arguments::vary, "KEY=A,B,C", "A key and its values. Repeat it for a grid")
        .count("--repeat", &Arguments::repeat, 1, kMaxSweepRuns,
               "Runs at each point, with successive seeds (default 1)")
        .text("--out", &Arguments::out, "DIR", "The sweep folder; the same command resumes it")
        .required()
        .count("--jobs", &Arguments::jobs, 1, kMaxThreads,
               "Runs at a time (default: one for each core in the simulator, else 1)")
        .text("--shard", &Arguments::shard, "I/N", "Do only part I of N, counted from 0");
  }

  CLI::App app_;
  Arguments arguments_;
  Names names_;
  int (*chosen_)(const Arguments&) = nullptr;
};

void prepare_process() {
  // A closed pipe or a limit on file size should be an error that we report, not a sudden death.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGCHLD, SIG_DFL);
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
  return interpol::exit_code_of([&] { return interpol::CommandLine().run(argc, argv); });
}
