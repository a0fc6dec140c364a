#include "formats/functions/numpy_array.h"

#include <algorithm>
#include <cmath>
#include "field/integers.h"
#include "support/text.h"
#include "workload/form.h"

namespace interpol {
namespace {

// The text after `key`'s colon.
std::string_view value_of(std::string_view header, std::string_view key) {
  const size_t colon = header.find(':', header.find(key));
  if (colon == std::string_view::npos) refuse("the .npy header has no {}", key);
  return trim(header.substr(colon + 1));
}

NumpyType read_type(std::string_view header) {
  const std::string_view quoted = value_of(header, "descr");
  if (quoted.find_first_of("'\"") != 0) refuse("the array holds records, not integers");
  const std::string_view written = quoted.substr(1, quoted.find(quoted[0], 1) - 1);
  const std::string_view code = written.find_first_of("<>|=") == 0 ? written.substr(1) : "";
  for (const std::string_view known :
       {"b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"}) {
    if (code == known) return {code[0], static_cast<size_t>(code[1] - '0'), written[0] == '>'};
  }
  if (code.starts_with('c')) refuse("the array holds complex numbers, not integers");
  refuse("the array's type is {}, not integers of up to 64 bits; save larger ones as text",
         quote(written));
}

std::vector<uint64_t> read_shape(std::string_view header) {
  const std::string_view tuple = value_of(header, "shape");
  if (!tuple.starts_with('(')) refuse("the .npy header's shape is not a tuple");
  std::vector<uint64_t> shape;
  for (std::string_view extent : split(tuple.substr(1, tuple.find(')') - 1), ',')) {
    // Python 2 wrote long integers as 3L.
    if (extent.ends_with('L')) extent.remove_suffix(1);
    if (!trim(extent).empty()) shape.push_back(parse_count(trim(extent)));
  }
  if (shape.empty()) shape.push_back(1);
  return shape;
}

void store(const NumpyType& type, ByteSpan bytes, ElementParser& parser, View element) {
  uint64_t bits = 0;
  for (size_t i = 0; i < type.bytes; ++i)
    bits = bits << 8 | bytes[type.is_big_endian ? i : type.bytes - 1 - i];
  if (type.kind == 'b') return parser.store(bits != 0 ? 1 : 0, false, element);
  if (type.kind == 'f') {
    const double value = type.bytes == 8 ? std::bit_cast<double>(bits)
                                         : std::bit_cast<float>(static_cast<uint32_t>(bits));
    if (value != std::floor(value))
      refuse("{} is a fraction; only whole numbers are field elements", value);
    if (std::abs(value) >= (type.bytes == 8 ? 0x1p53 : 0x1p24))
      refuse("the float {} may have been rounded; save an integer array", value);
    return parser.store(static_cast<uint64_t>(std::abs(value)), value < 0, element);
  }
  const uint64_t sign = uint64_t{1} << (8 * type.bytes - 1);
  const bool negative = type.kind == 'i' && (bits & sign) != 0;
  parser.store(negative ? 2 * sign - bits : bits, negative, element);
}

}  // namespace

Integer NumpyType::fit(const Integer& sum) const {
  if (kind == 'f') return sum;
  if (kind == 'b') return Integer(NTL::sign(sum));
  const Integer range = NTL::power2_ZZ(8 * static_cast<long>(bytes));
  const Integer least = kind == 'i' ? -range / 2 : Integer();
  return (sum - least) % range + least;
}

Matrix reverse_axes(const std::vector<uint64_t>& shape, ConstView elements) {
  Matrix result(elements);
  for (size_t from = 0; from < elements.rows; ++from) {
    size_t to = 0;
    for (size_t axis = shape.size(), rest = from; axis-- > 0; rest /= shape[axis])
      to = to * shape[axis] + rest % shape[axis];
    copy(elements.row(from), result.row(to));
  }
  return result;
}

NumpyArray read_npy(std::string_view content, ElementParser& parser) {
  if (!content.starts_with(kNumpyMagic)) refuse("it is not a .npy file");
  ByteReader reader(as_bytes(content.substr(kNumpyMagic.size())));
  const auto version = reader.get<std::array<uint8_t, 2>>();
  if (version[0] < 1 || version[0] > 3)
    refuse(".npy version {} is not one of 1, 2 and 3", version[0]);
  const std::string_view header =
      as_text(reader.get_raw(version[0] == 1 ? reader.get<uint16_t>() : reader.get<uint32_t>()));
  const NumpyType type = read_type(header);
  NumpyArray array{type, read_shape(header), {}};
  const size_t count =
      std::ranges::count(array.shape, 0) > 0 ? 0 : Form::polynomial(array.shape).size();
  if (reader.remaining() != count * type.bytes) {
    refuse("its shape needs {} of data, but it has {}", counted(count * type.bytes, "byte"),
           with_commas(reader.remaining()));
  }
  array.elements = parser.field().zeros(count, 1);
  size_t index = 0;
  located([&] { return fmt::format("element {}", index); },
          [&] {
            for (; index < count; ++index)
              store(type, reader.get_raw(type.bytes), parser, array.elements.row(index));
          });
  if (value_of(header, "fortran_order").starts_with("True"))
    array.elements = reverse_axes({array.shape.rbegin(), array.shape.rend()}, array.elements);
  return array;
}

}  // namespace interpol
