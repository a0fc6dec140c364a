#include "field/packing.h"
#include "field/elements.h"
#include "helpers/common.h"

using namespace interpol;

TEST_CASE("elements are packed in the fewest bytes that hold them all, and come back the same") {
  const auto packed_size = [](const char* field_name, const std::string& extreme) {
    const FieldPtr field = make_field(field_name);
    ElementParser parser(*field);
    Matrix elements = field->zeros(2, 9);
    parser.parse(extreme, elements.at(1, 4));
    parser.parse("1", elements.at(0, 0));
    ByteWriter writer;
    pack_elements(*field, elements, writer);
    const ByteSpan packed = writer.bytes();
    CHECK(count_packed_rows(*field, packed, 9) == 2);
    CHECK(count_packed_rows(*field, packed.first(packed.size() - 1), 9) == 0);
    CHECK(equal(unpack_elements(*field, packed, 9), elements));
    return (packed.size() - 1) / 18;
  };
  for (const char* field : {"goldilocks", "4294967311", "mersenne61"}) {
    for (const char* extreme : {"32767", "-32768", "-1"}) CHECK(packed_size(field, extreme) == 2);
    for (const char* extreme : {"32768", "-32769", "2147483647", "-2147483648"})
      CHECK(packed_size(field, extreme) == 4);
    for (const char* extreme : {"2147483648", "-2147483649"})
      CHECK(packed_size(field, extreme) == 8);
  }
  CHECK(packed_size("65537", "-1") == 4);
  CHECK(packed_size("bn254", "-1") == 32);
  CHECK(packed_size("gf2:0x1000000000000001b", "3") == 8);
}

TEST_CASE("packed bytes that stand for no elements have no rows") {
  const FieldPtr small = make_field("65537");
  CHECK(count_packed_rows(*small, Bytes{0, 0, 0, 1, 0}, 1) == 1);
  CHECK(count_packed_rows(*small, Bytes{0, 1, 0, 1, 0}, 1) == 0);
  CHECK(count_packed_rows(*small, Bytes{2, 1, 0}, 1) == 0);
  CHECK(count_packed_rows(*make_field("goldilocks"), Bytes{3, 1, 0, 0}, 1) == 0);
  CHECK(count_packed_rows(*small, Bytes(), 1) == 0);
}
