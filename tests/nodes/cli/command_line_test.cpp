#include "generators/manual_page.h"
#include "helpers/common.h"
#include "helpers/generated.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("the manual page and the completion are what the commands declare") {
  test::check_is_fresh(test::kSource / "docs/interpol.1", format_manual_page());
  test::check_is_fresh(test::kSource / "scripts/interpol.bash", format_completion());
}

TEST_CASE("bash completes commands, options and their choices") {
  const auto completed = [](const test::Words& typed) {
    using test::operator+;
    return test::
        shell(R"(source "$1"; shift; COMP_WORDS=(interpol "$@"); COMP_CWORD=$#; _interpol; echo -n "${COMPREPLY[@]}")",
              test::Words{test::kSource / "scripts/interpol.bash"} + typed)
            .out;
  };
  CHECK(completed({"s"}) == "serve sweep soundness");
  CHECK(completed({"node", "--al"}) == "--allow-programs --alone");
  CHECK(completed({"explore", "s.json", "--worst", "t"}) == "traffic time");
  CHECK(completed({"run", "s"}).empty());
}

TEST_CASE("bad usage is exit 2, naming what is wrong and where the help is") {
  for (const auto& [arguments, cause] :
       {std::pair{test::Words{"run", "s.json", "--sed", "4"},
                  "unknown option \"--sed\" (did you mean --set?); see interpol run --help"},
        {{"eval", "f.txt", "--at", "1", "2", "3"}, "unexpected argument \"2\""},
        {{"run"}, "SCENARIO is required"},
        {{"--frob"}, "see interpol --help"}}) {
    const test::Outcome outcome = test::interpol(arguments);
    CHECK(outcome.code == 2);
    test::check_contains(outcome.err, cause);
  }
}

TEST_CASE("a name cannot forge a line or send codes to the terminal") {
  const Folder folder;
  const std::string name = "a\nFailed forged\x1b[31m\xc2\x9b\xe2\x80\xae";
  Json scenario{{"name", name}, {"inputs", {{"random", 1}}}, {"nodes", 2}};
  scenario["functions"][name]["polynomial"]["random"] = 9;
  const std::string file = folder.write("s.json", scenario.dump());
  for (const Words& words :
       {Words{"run", file, "--engine", "sim"}, Words{"run", folder.write(name, "{")}}) {
    const Outcome outcome = test::interpol(words);
    check_contains(outcome.out + outcome.err, "forged");
    for (const char* raw : {"\nFailed", "\x1b", "\xc2\x9b", "\xe2\x80\xae"})
      CHECK_MESSAGE((outcome.out + outcome.err).find(raw) == kNowhere, outcome.out, outcome.err);
  }
}

TEST_CASE("a slip gets the option, the setting or the command that was meant") {
  const std::string file = example("honest");
  for (const auto& [arguments, hint] :
       {std::pair{Words{"run", file, "--engin", "sim"}, "did you mean --engine?"},
        {{"run", file, "--sim"}, "did you mean --engine sim?"},
        {{"run", file, "--nodes", "4"}, "did you mean --set nodes=4?"},
        {{"run", file, "nodes=4"}, "did you mean --set nodes=4?"},
        {{"run", file, "--latency_ms=5"}, "did you mean --set network.latency_ms=5?"},
        {{"run", file, "--set", "latency_ms=5"}, "did you mean \"network.latency_ms\"?"},
        {{"run", file.substr(0, file.size() - 5)}, "honest.json?"},
        {{"my.json"}, "did you mean: interpol run my.json"},
        {{"version"}, "did you mean --version?"},
        {{"list"}, "the example scenarios are in"},
        {{"rnu"}, "did you mean \"run\"?"}}) {
    const Outcome outcome = test::interpol(arguments);
    CHECK(outcome.code == 2);
    check_contains(outcome.err, hint);
  }
  CHECK(test::interpol({"frobnicate"}).err.find("did you mean") == kNowhere);
}

TEST_CASE("summaries, tables and help fit the terminal, and lose no word") {
  const Folder folder;
  const auto words_in = [](std::string text) {
    std::erase_if(text, is_space);
    return text;
  };
  const auto at_width = [](const char* columns, const Words& arguments) {
    return execute(Words{"env", std::string("COLUMNS=") + columns, kProgram} + arguments).out;
  };
  test::interpol({"run", example("delay"), "--engine", "sim", "--out", folder / "run"});
  const Words sweep{"sweep", example("stale"), "--engine=sim", "--vary=nodes=4,5",
                    "--out", folder / "s"};
  for (const Words& arguments : {Words{"report", folder / "run"}, Words{"explain", folder / "run"},
                                 Words{"--help"}, Words{"up", "--help"}, sweep}) {
    const std::string narrow = at_width("50", arguments);
    REQUIRE(narrow.size() > 200);
    for (const std::string_view line : split(narrow, '\n')) {
      // A path or a command must stay whole, so that it can be copied.
      if (line.find('/') == kNowhere) CHECK_MESSAGE(line.size() <= 50, line);
    }
    if (arguments != sweep) CHECK(words_in(narrow) == words_in(at_width("400", arguments)));
  }
}

TEST_CASE("a typed path is relative to the shell, and one that could be either file is refused") {
  const Folder folder;
  folder.write("there/s.json",
               R"({"polynomial": {"random": 3}, "inputs": {"values": [10]}, "nodes": 2})");
  folder.write("mine.txt", "1 2 3");
  const auto run = [&] {
    return shell(
        R"(cd "$1" && "$0" run there/s.json --engine sim --json --set polynomial.file=mine.txt)",
        {folder.path()});
  };
  CHECK(run().json()["outputs"] == Json{"321"});
  folder.write("there/mine.txt", "4 5 6");
  check_contains(run().err, "both mine.txt and there/mine.txt exist");
  std::filesystem::remove(folder / "mine.txt");
  CHECK(run().json()["outputs"] == Json{"654"});
}

TEST_CASE("long work shows the time that is left, and says what it had done at Ctrl-C") {
  // The program gets a terminal, and Ctrl-C is typed there once a time is shown.
  const std::string at_terminal = R"(
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execve(sys.argv[1], sys.argv[1:], {**os.environ, "TERM": "xterm"})
seen, typed = b"", False
try:
    while piece := os.read(terminal, 4096):
        seen += piece
        if b" left" in seen and not typed:
            typed = os.write(terminal, b"\3")
except OSError:
    pass
print(seen.decode())
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
)";
  const Folder folder;
  const Words long_run{"run", example("crash"), "--set=inputs.random=100000",
                       "--set=adversaries=null"};
  for (const auto& [arguments, ending] :
       {std::pair{Words{"explore", example("stale"), "--runs=100000000"}, "runs broke no promise"},
        {{"explore", example("honest"), "--worst=time", "--runs=100000"}, "broke no promise"},
        {{"soundness", "--field=7", "--trials=1000000000"}, "Forgeries"},
        {long_run + Words{"--out", folder / "real"}, "Interrupted; checking the finished rounds"},
        {long_run + Words{"--engine=sim", "--out", folder / "sim"}, "Interrupted; checking"}}) {
    const Outcome outcome =
        execute(Words{"timeout", "100", "python3", "-c", at_terminal, kProgram} + arguments);
    CHECK(outcome.code == 130);
    check_contains(outcome.out, ending);
    if (arguments.front() == "run") CHECK(outcome.out.find("link is down") == kNowhere);
  }
}
