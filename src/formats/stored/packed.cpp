#include "formats/stored/packed.h"

#include "formats/stored/sparse_file.h"

namespace interpol {
namespace {

class FileSource final : public ElementSource {
 public:
  FileSource(std::shared_ptr<const InputFile> file, uint64_t offset, size_t count,
             const Digest& digest)
      : file_(std::move(file)), offset_(offset), count_(count), digest_(digest) {}

  size_t size() const override { return count_; }
  void read(size_t first, View out) const override {
    file_->read(offset_ + first * out.element_bytes, out.row_bytes(0));
  }
  Digest digest() const override { return digest_; }

 private:
  std::shared_ptr<const InputFile> file_;
  uint64_t offset_;
  size_t count_;
  Digest digest_{};
};

// Moves `offset` past so many bytes, and returns where they start.
uint64_t pass_over(const InputFile& file, uint64_t& offset, uint64_t bytes) {
  if (offset + bytes > file.size())
    refuse("it is cut short: it should have {}", counted(offset + bytes, "byte"));
  return std::exchange(offset, offset + bytes);
}

class NarrowFileSource final : public ElementSource {
 public:
  NarrowFileSource(FieldPtr field, Layout layout, SourcePtr entries)
      : field_(std::move(field)), layout_(layout), entries_(std::move(entries)) {}

  size_t size() const override { return entries_->size(); }
  void read(size_t first, View out) const override {
    Matrix entries(1, out.cols, layout_.entry_bytes);
    entries_->read(first, entries);
    widen(*field_, layout_, entries, out);
  }
  Digest digest() const override { return entries_->digest(); }
  std::optional<Layout> layout() const override { return layout_; }

 private:
  FieldPtr field_;
  Layout layout_;
  SourcePtr entries_;
};

void write_compact(const Function& function, ByteWriter body, OutputFile& file) {
  const Function held = load_into_memory(function);
  const Rows rows = held.coefficients->compact_rows().value();
  body.put(rows.layout).put(uint64_t{rows.products()}).put(held.coefficients->digest());
  file.write(seal(kCompactFile, body.bytes()));
  if (rows.layout.is_sparse()) return write_sparse_entries(rows, file);
  file.write(rows.values.flat().row_bytes(0));
}

[[noreturn]] void refuse_damaged_coefficients() {
  refuse("it is damaged: the coefficients do not match their checksum");
}

SourcePtr open_compact(const Function& function, ByteReader& body,
                       const std::shared_ptr<const InputFile>& file, uint64_t& offset) {
  const Field& field = *function.field;
  const Form& form = function.form;
  const auto layout = body.get<Layout>();
  const auto count = body.get<uint64_t>();
  const auto digest = body.get<Digest>();
  if (form.kind != Form::Kind::kMatrix || count > form.size()) refuse_damaged_coefficients();
  if (!layout.is_sparse()) {
    if (!layout.is_narrow() || !layout.suits(field)) refuse_damaged_coefficients();
    return std::make_shared<NarrowFileSource>(
        function.field, layout,
        std::make_shared<FileSource>(
            file, pass_over(*file, offset, form.size() * layout.entry_bytes), form.size(), digest));
  }
  const uint64_t start =
      pass_over(*file, offset, count * (sizeof(uint64_t) + field.element_bytes()));
  SourcePtr source = open_sparse_entries(function, file, start, count);
  if (!source || source->digest() != digest) refuse_damaged_coefficients();
  return source;
}

}  // namespace

void write_records(const ElementSource& source, size_t record_bytes, OutputFile& file) {
  file.write(source.stream(record_bytes, [&](ConstView chunk) { file.write(chunk.row_bytes(0)); }));
}

SourcePtr open_records(std::shared_ptr<const InputFile> file, uint64_t& offset, size_t count,
                       size_t record_bytes) {
  const uint64_t start = pass_over(*file, offset, count * record_bytes + sizeof(Digest));
  Digest digest{};
  file->read(offset - sizeof digest, digest);
  return std::make_shared<FileSource>(std::move(file), start, count, digest);
}

void write_packed(const Function& function, OutputFile& file) {
  ByteWriter body;
  put_signature(body, *function.field, function.form);
  body.put(static_cast<uint8_t>(function.input_range)).put(static_cast<uint8_t>(function.is_exact));
  if (function.coefficients->layout()) {
    write_compact(function, std::move(body), file);
  } else {
    file.write(seal(kPackedFile, body.bytes()));
    write_records(*function.coefficients, function.field->element_bytes(), file);
  }
  file.commit();
}

Function open_packed(const Path& path, Inspection inspection) {
  const auto file = std::make_shared<const InputFile>(path);
  const Bytes envelope = read_envelope(*file);
  const bool is_compact = as_text(envelope).substr(8).starts_with(kCompactFile.tag);
  ByteReader body(unseal(is_compact ? kCompactFile : kPackedFile, envelope));
  Function function;
  std::tie(function.field, function.form) = get_signature(body);
  function.input_range = get_range(body);
  function.is_exact = version_of(envelope) == 1 || body.get<uint8_t>() != 0;
  const Field& field = *function.field;
  uint64_t offset = envelope.size();
  function.coefficients =
      is_compact ? open_compact(function, body, file, offset)
                 : open_records(file, offset, function.form.size(), field.element_bytes());
  body.expect_end();
  if (offset != file->size()) refuse("it is damaged: unexpected bytes follow the data");
  if (inspection == Inspection::kHeadingOnly || function.layout().is_sparse()) return function;
  bool in_range = true;
  const Digest digest = function.coefficients->stream(
      field.element_bytes(), [&](ConstView chunk) { in_range &= field.is_canonical(chunk); });
  if (!in_range || digest != function.coefficients->digest()) refuse_damaged_coefficients();
  return function;
}

}  // namespace interpol
