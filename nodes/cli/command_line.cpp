#include "nodes/cli/options.h"
#include "nodes/experiments/sweep.h"
#include "nodes/record/yardsticks.h"
#include "nodes/system/exit_code.h"
#include "scheme/check.h"

namespace interpol {
namespace {

constexpr uint64_t kMostRuns = 1'000'000'000;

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
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& error) {
      refuse("{}; see interpol{} --help", explain(error),
             argv[1][0] == '-' ? "" : " " + std::string(argv[1]));
    }
    if (chosen_ != nullptr) return chosen_(arguments_);
    tell(app_.help());
    return kExitInput;
  }

 private:
  std::string explain(const CLI::ParseError& error) const {
    const Names extras = app_.remaining(true);
    if (extras.empty()) return error.what();
    const bool is_option = extras.front().starts_with("--");
    return fmt::format("{} {}", is_option ? "unknown option" : "unexpected argument",
                       quote(extras.front()));
  }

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
        .flag("--alone", &Arguments::alone,
              "Go on even if every other node has a different scenario or data")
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
        .text("--worst", &Arguments::worst, "",
              "Search for the attack that costs an honest node the most of this")
        .one_of(kMeasureNames)
        .text("--out", &Arguments::out, "DIR",
              "Where a failure or the worst attack goes (default: a new folder under runs/)")
        .json();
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

}  // namespace

int run_command_line(int argc, char** argv) { return CommandLine().run(argc, argv); }

}  // namespace interpol
