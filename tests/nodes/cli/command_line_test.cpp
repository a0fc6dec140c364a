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
                  "unknown option \"--sed\"; see interpol run --help"},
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
