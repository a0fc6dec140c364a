#include "field/elements.h"
#include "field/integers.h"
#include "field/make_field.h"
#include "helpers/checks.h"

using namespace interpol;

TEST_CASE("named fields have their published primes") {
  const auto prime = [](const char* name) { return to_decimal(order_of(*make_field(name))); };
  CHECK(prime("goldilocks") == "18446744069414584321");
  CHECK(prime("BabyBear") == "2013265921");
  CHECK(prime("koalabear") == "2130706433");
  CHECK(prime("mersenne31") == "2147483647");
  CHECK(prime("mersenne61") == "2305843009213693951");
  CHECK(prime("bn254") ==
        "21888242871839275222246405745257275088548364400416034343698204186575808495617");
  CHECK(prime("bls12-381") ==
        "52435875175126190479447740508185965837690552500527637822603658699938581184513");
  CHECK(prime("2^130 - 5") == "1361129467683753853853498429727072845819");
}

TEST_CASE("one field has one name") {
  CHECK(make_field("15*2**27+1")->info().name == "babybear");
  CHECK(make_field("0x10001")->info().name == "65537");
}

TEST_CASE("what is not a field is refused") {
  for (const char* text : {"0", "1", "561", "-7", "2^64", "3215031751"})
    CHECK_REFUSED(make_field(text), "not a prime");
  CHECK_REFUSED(make_field("1.5"), "fraction");
  CHECK_REFUSED(make_field("2^1279-1"), "more than 1024 bits");
  CHECK_REFUSED(make_field("2^999999999999"), "more than 1024 bits");
  CHECK_REFUSED(make_field("2^-1"), "not an integer");
  CHECK_REFUSED(make_field("goldylocks"), "did you mean \"goldilocks\"");
}

TEST_CASE("integers are read exactly or not at all") {
  const auto read = [](const char* text) { return to_decimal(parse_integer(text)); };
  CHECK(read("340282366920938463463374607431768211457") ==
        "340282366920938463463374607431768211457");
  CHECK(read("-0X0100000000000000000000000000000001") ==
        "-340282366920938463463374607431768211457");
  CHECK(read("+007") == "7");
  CHECK(read("12.000") == "12");
  CHECK(read("1.5e3") == "1500");
  CHECK(read("-4.000000000000000000e+00") == "-4");
  CHECK(read("0.0") == "0");
  CHECK_REFUSED(read("1.23457E+40"), "rounded");
  CHECK_REFUSED(read("1.23457E+11"), "rounded");
  CHECK_REFUSED(read("1e999999999"), "rounded");
  CHECK_REFUSED(read("2.5"), "fraction");
  CHECK_REFUSED(read("1e-1"), "fraction");
  for (const char* text : {"", "-", "0x", "12a", "1e", "1 2", "--1", "."})
    CHECK_REFUSED(read(text), "not an integer");
}

TEST_CASE("elements are reduced, and those too large are counted") {
  const FieldPtr field = make_field("101");
  ElementParser parser(*field);
  Matrix row = field->zeros(1, 5);
  size_t col = 0;
  for (const char* text : {"100", "101", "-1", "-203", "18446744073709551615"})
    parser.parse(text, row.at(0, col++));
  CHECK(format_elements(row) == "100,0,100,100,78");
  CHECK(parser.reduced() == 3);
  CHECK_REFUSED(ElementParser(*field, ElementParser::Range::kStrict).parse("101", row.at(0, 0)),
                "not below the prime");
}

TEST_CASE("elements are written as the standard library writes their numbers") {
  std::vector<uint64_t> numbers{UINT32_MAX, UINT64_MAX};
  for (uint64_t power = 1, digits = 0; digits < 20; power *= 10, ++digits)
    numbers.insert(numbers.end(), {power - 1, power, power + 1});
  // Each group of four digits, in each place.
  for (uint64_t group = 0; group < 10'000; ++group)
    numbers.insert(numbers.end(), {group * 10'001, group * 1'000'100'010'001});
  const auto check = [&]<class Word>(Word /*type*/) {
    Matrix row(1, numbers.size(), sizeof(Word));
    std::string expected;
    for (size_t i = 0; i < numbers.size(); ++i) {
      store_unaligned(static_cast<Word>(numbers[i]), row.at(0, i).data);
      expected += (i > 0 ? "," : "") + std::to_string(static_cast<Word>(numbers[i]));
    }
    CHECK((format_elements(row) == expected));
    CHECK(format_elements(row.at(0, 2)) == "0");
    CHECK(format_elements(row.view().col_range(0, 0)) == "");
  };
  check(uint32_t{});
  check(uint64_t{});
}
