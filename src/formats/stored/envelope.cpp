#include "formats/stored/envelope.h"

#include <algorithm>

#include "field/make_field.h"

namespace interpol {
namespace {

constexpr std::string_view kMagic = "INTERPOL";

Digest checksum(ByteSpan bytes) { return Hasher("file").add(bytes).finish(); }

[[noreturn]] void refuse_damaged() {
  refuse("it is damaged or cut short: its checksum does not match");
}

}  // namespace

bool has_envelope(std::string_view content) {
  // A text file could start with our name, but has no zero byte in place of a version.
  return content.starts_with(kMagic) &&
         content.substr(0, kEnvelopeHeadingBytes).find('\0') != std::string_view::npos;
}

Bytes seal(const FileKind& kind, ByteSpan body) {
  ByteWriter writer;
  writer.put_raw(as_bytes(kMagic))
      .put_raw(as_bytes(kind.tag))
      .put(kind.version)
      .put(uint64_t{body.size()})
      .put_raw(body);
  return writer.put(checksum(writer.bytes())).take();
}

ByteSpan unseal(const FileKind& kind, ByteSpan sealed) {
  if (!has_envelope(as_text(sealed)))
    refuse("it is not {} made by interpol, or it is damaged", kind.name);
  if (sealed.size() < kEnvelopeHeadingBytes + sizeof(Digest)) refuse_damaged();
  const ByteSpan covered = sealed.first(sealed.size() - sizeof(Digest));
  if (checksum(covered) != load_unaligned<Digest>(&sealed[covered.size()])) refuse_damaged();
  ByteReader reader(covered.subspan(kMagic.size()));
  const std::string_view tag = as_text(reader.get_raw(kind.tag.size()));
  for (const FileKind& other : {kPackedFile, kCompactFile, kKeyFile, kAnswerFile, kIdentityFile}) {
    if (tag == other.tag && tag != kind.tag) refuse("it is {}, not {}", other.name, kind.name);
  }
  if (tag != kind.tag) refuse("it is not {}", kind.name);
  if (const auto version = reader.get<uint32_t>(); version == 0 || version > kind.version)
    refuse("it has format version {}; this interpol reads up to version {}", version, kind.version);
  if (const auto length = reader.get<uint64_t>(); length != reader.remaining()) refuse_damaged();
  return covered.subspan(kEnvelopeHeadingBytes);
}

uint32_t version_of(ByteSpan sealed) {
  return load_unaligned<uint32_t>(&sealed[kMagic.size() + kKeyFile.tag.size()]);
}

Bytes read_envelope(const InputFile& file) {
  constexpr uint64_t kLongestBody = uint64_t{1} << 30;
  if (file.size() < kEnvelopeHeadingBytes) refuse_damaged();
  Bytes sealed(kEnvelopeHeadingBytes);
  file.read(0, sealed);
  const auto length = load_unaligned<uint64_t>(&sealed[kEnvelopeHeadingBytes - sizeof(uint64_t)]);
  if (length > kLongestBody || kEnvelopeHeadingBytes + length + sizeof(Digest) > file.size())
    refuse_damaged();
  sealed.resize(kEnvelopeHeadingBytes + length + sizeof(Digest));
  file.read(0, sealed);
  return sealed;
}

void put_signature(ByteWriter& writer, const Field& field, const Form& form) {
  writer.put_sized(as_bytes(field.info().name))
      .put(form.kind)
      .put(static_cast<uint8_t>(form.extents.size()));
  writer.put_raw(bytes_of(std::span(form.extents)));
}

std::pair<FieldPtr, Form> get_signature(ByteReader& reader) {
  FieldPtr field = make_field(as_text(reader.get_sized()));
  const auto kind = reader.get<Form::Kind>();
  std::vector<uint64_t> extents(reader.get<uint8_t>());
  for (uint64_t& extent : extents) extent = reader.get<uint64_t>();
  if (kind == Form::Kind::kPolynomial) return {field, Form::polynomial(extents)};
  if (kind != Form::Kind::kMatrix || extents.size() != 2)
    refuse("it is for an unknown kind of function");
  return {field, Form::matrix(extents[0], extents[1])};
}

Matrix get_elements(ByteReader& reader, const Field& field, size_t rows, size_t cols) {
  const size_t row_bytes = cols * field.element_bytes();
  if (rows > reader.remaining() / row_bytes) refuse("the data ends too soon");
  const ConstView elements{reader.get_raw(rows * row_bytes).data(), rows, cols,
                           field.element_bytes(), row_bytes};
  if (!field.is_canonical(elements)) refuse("it holds a number that is not in the field");
  return Matrix(elements);
}

ElementParser::Range get_range(ByteReader& reader) {
  return reader.get<uint8_t>() == 0 ? ElementParser::Range::kReduce : ElementParser::Range::kStrict;
}

}  // namespace interpol
