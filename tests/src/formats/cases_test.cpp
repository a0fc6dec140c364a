// Each row of cases/expected.tsv: a file, how it is given, what the first release did, and what is
// right.

#include "formats/text/text_file.h"
#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Path kCases = kSource / "tests/src/formats/cases";

Outcome try_file(const std::string& file, std::string_view given_as) {
  const auto run = [&](const char* scenario, const std::string& key) {
    return test::interpol(
        {"run", kCases / scenario, "--engine", "sim", "--json", "--set", key + "=" + file});
  };
  if (given_as == "transactions") return run("ledger.json", "ledger.transactions");
  if (given_as == "opening") return run("ledger.json", "ledger.opening.file");
  if (given_as == "latency") return run("poly.json", "network.latency_file");
  Words arguments{"eval", kCases / file};
  for (const std::string_view word : words_of(given_as)) arguments.emplace_back(word);
  return test::interpol(arguments);
}

}  // namespace

TEST_CASE("every file gives its right result") {
  const std::string table = content_of(kCases / "expected.tsv");
  Lines lines(table);
  for (lines.advance(); lines.advance();) {
    const std::vector<std::string_view> cells = split(lines.text(), '\t');
    const std::string right(cells.at(3));
    const Outcome outcome = try_file(std::string(cells[0]), cells[1]);
    INFO(std::string(lines.text()), "\n", outcome.err);
    CHECK(outcome.code == (right.starts_with("refused: ") ? 2 : 0));
    if (const size_t colon = right.find(": "); colon != std::string::npos) {
      check_contains(outcome.err.substr(outcome.err.find(cells[0]) + cells[0].size()),
                     right.substr(colon + 2));
    } else if (right.starts_with("pays ")) {
      const Json ledger = outcome.json()["ledger"];
      CHECK(ledger["rejected"].empty());
      CHECK(ledger["balances"].back() == right.substr(5));
    } else if (right != "read") {
      check_contains(outcome.out, "\t" + right + "\n");
    }
  }
  CHECK(lines.number() == 50);
}

TEST_CASE("any compression changes nothing, and a bomb or a cut is refused") {
  for (const char* pack :
       {"gzip <f >c", "bzip2 <f >c", "xz <f >c", "zstd <f >c", "tar cf c f", "tar cJf c f README",
        "gzip f && tar czf c f.gz", "/usr/bin/python3 -m zipfile -c c f",
        R"("$0" pack f --out p && gzip <p >c)"}) {
    const Outcome outcome = shell(
        fmt::format(R"(echo 5 7 11 >f && echo hi >README && {} && "$0" eval c --at 10)", pack));
    CHECK_MESSAGE(outcome.out == "10\t1175\n", pack, outcome.err);
  }
  check_contains(shell(R"(seq 9999 | gzip | head -c 999 >c; "$0" eval c --at 1)").err, "cut short");
  check_contains(shell(R"(echo 1 >a; echo 2 >b; tar cf c a b; "$0" eval c --at 1)").err,
                 "holds 2 files");
  check_contains(
      shell(R"(yes | head -c 70M | gzip -1 >c; "$0" run "$1" --set network.latency_file="$PWD/c")",
            {example("honest")})
          .err,
      "unpacked, it is larger than the limit of 64 MiB");
}

TEST_CASE("- is the standard stream") {
  CHECK(shell(R"(echo 5 7 11 | "$0" pack - --out - | "$0" eval - --at 10)").out == "10\t1175\n");
  CHECK(
      shell(
          R"(echo 5 7 11 >f; "$0" keygen f --out k; echo 10 | "$0" answer f --points - --out - | "$0" verify k -)")
          .out == "10\t1175\n");
  CHECK(shell(R"("$0" init - | "$0" run - && test ! -e ./-)").code == 0);
  CHECK(
      shell(R"(echo 5 7 11 | "$0" run "$1" --json --set polynomial.file=-)", {kCases / "poly.json"})
          .json()["outputs"][0] == "1175");
  CHECK(shell(R"(echo 1 | "$0" eval - --points -)").code == 2);
}

TEST_CASE("every sparse format of SciPy gives SciPy's product") {
  const Outcome outcome = shell(R"sh(/usr/bin/python3 -c "
import numpy, scipy.sparse as s
m = s.coo_matrix([[1, 2, 0, 0], [0, 4, -3, 0], [0, 0, 0, 0], [9, 0, 0, 7]])
for f in 'csr csc coo dia'.split(): s.save_npz(f, m.asformat(f))
s.save_npz('bsr', m.tobsr(blocksize=(2, 2)))
print('1,10,100,1000\t' + ','.join(map(str, m @ numpy.array([1, 10, 100, 1000]) % 65537)))" &&
    for f in *.npz; do "$0" eval "$f" --field 65537 --at 1,10,100,1000; done)sh");
  const std::vector<std::string_view> lines = split(trim(outcome.out), '\n');
  REQUIRE_MESSAGE(lines.size() == 6, outcome.err);
  for (const std::string_view line : lines) CHECK(line == lines.front());
}

TEST_CASE("an array's booleans and repeated entries mean what they do to NumPy and SciPy") {
  const Outcome outcome = shell(R"sh(/usr/bin/python3 -c "
import numpy as np, scipy.sparse as s
def show(a): print('1,10\t' + ','.join(map(str, a.astype(int) @ [1, 10] % 65537)))
for name, data in enumerate([np.int8([100, 100, 3]), np.uint8([200, 100, 3]), np.int64([-7, 2, 3])]):
    m = s.coo_matrix((data, ([0, 0, 1], [1, 1, 0])))
    s.save_npz(f'a{name}', m)
    show(m.toarray())
mask = np.uint8([[255, 0], [2, 1]]).view(bool)
np.save('b', mask)
show(mask)" && for f in a?.npz b.npy; do "$0" eval "$f" --field 65537 --at 1,10; done)sh");
  const std::string_view both = outcome.out;
  REQUIRE_MESSAGE(std::ranges::count(both, '\n') == 8, outcome.err);
  CHECK(both.substr(0, both.size() / 2) == both.substr(both.size() / 2));
  check_contains(outcome.err, "wrap around");
}

TEST_CASE("Maple's colon ends a list as it does an expression") {
  for (const char* text : {"p := [9, 1, 4]:", "v := Vector([9, 1, 4]):", "4*t^2 + t + 9:"})
    CHECK(shell(R"(echo "$1" | "$0" eval - --at 10)", {text}).out == "10\t419\n");
}
