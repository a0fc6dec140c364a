#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("a name that is not UTF-8 works wherever a path does") {
  const Outcome outcome = shell(R"(set -e; name=$'r\xe9sultats'; mkdir "$name"; cd "$name"
    echo '3*x^2 + 2*x + 1' >"$name.txt"
    echo '{"polynomial": {"file": "'"$name"'.txt"}, "inputs": {"values": [10]}, "nodes": 2}' >s.json
    "$0" run s.json --out "$name" >log
    rm "$name/run.json"; "$0" report "$name" | grep -c 'f(10) = 321'
    for values in 2,3 2,3,4; do
      "$0" sweep s.json --engine sim --out many --vary nodes=$values --vary "polynomial.file=$name.txt" >log
    done
    "$0" report many | head -n 1
    "$0" up s.json --out live >log & until "$0" ctl live eval 1; do kill -0 $!; sleep 0.02; done
    "$0" ctl live stop; wait $!; "$0" run live/replay.json --engine sim >log)");
  CHECK_MESSAGE(outcome.code == 0, outcome.err);
  CHECK(outcome.out == "1\n3 of 3 runs ended; none failed.\n1\t6\n");
}

TEST_CASE("an error that quotes such bytes is readable") {
  const Outcome outcome =
      shell(R"(printf '1\n2\n3\xb5\n' >$'\xe9.txt'; "$0" eval $'\xe9.txt' --at 1)");
  check_contains(outcome.err, R"(\xe9.txt: line 3: "3\xb5")");
  CHECK(readable("é \xf0\x9f\x98\x80 \xc0\xaf \xed\xa0\x80 \xe2\x82") ==
        "é \xf0\x9f\x98\x80 \\xc0\\xaf \\xed\\xa0\\x80 \\xe2\\x82");
}

TEST_CASE("any bytes come back from the JSON that we store") {
  // The last is a character that we use on the way, and the one before looks like an escape.
  for (const std::string text :
       {"\xe9", "a\xff\x80\"b", "\xf0\x9f\x98\x80", "\\udce9", "\xf4\x8f\xbb\xa9"}) {
    const std::string stored = to_exact_text(Json{{"path", text}});
    CHECK(readable(stored) == stored);
    CHECK(parse_json(stored)["path"] == text);
    CHECK(parse_exact_text(stored)["path"] == text);
  }
  CHECK(parse_json(R"("\ud83d\udc80\udce9")") == "\xf0\x9f\x92\x80\xe9");
}
