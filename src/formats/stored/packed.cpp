#include "formats/stored/packed.h"

namespace interpol {
namespace {

class FileSource final : public ElementSource {
 public:
  FileSource(std::shared_ptr<const InputFile> file, uint64_t offset, size_t count,
             size_t record_bytes)
      : file_(std::move(file)), offset_(offset), count_(count) {
    file_->read(offset + count * record_bytes, digest_);
  }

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

}  // namespace

void write_records(const ElementSource& source, size_t record_bytes, OutputFile& file) {
  file.write(source.stream(record_bytes, [&](ConstView chunk) { file.write(chunk.row_bytes(0)); }));
}

SourcePtr open_records(std::shared_ptr<const InputFile> file, uint64_t& offset, size_t count,
                       size_t record_bytes) {
  const uint64_t start = std::exchange(offset, offset + count * record_bytes + sizeof(Digest));
  if (offset > file->size()) refuse("it is cut short: it should have {}", counted(offset, "byte"));
  return std::make_shared<FileSource>(std::move(file), start, count, record_bytes);
}

void write_packed(const Function& function, OutputFile& file) {
  ByteWriter body;
  put_signature(body, *function.field, function.form);
  body.put(static_cast<uint8_t>(function.input_range));
  file.write(seal(kPackedFile, body.bytes()));
  write_records(*function.coefficients, function.field->element_bytes(), file);
  file.commit();
}

Function open_packed(const Path& path, Inspection inspection) {
  const auto file = std::make_shared<const InputFile>(path);
  const Bytes envelope = read_envelope(*file);
  ByteReader body(unseal(kPackedFile, envelope));
  Function function;
  std::tie(function.field, function.form) = get_signature(body);
  function.input_range = get_range(body);
  body.expect_end();
  const Field& field = *function.field;
  uint64_t offset = envelope.size();
  function.coefficients = open_records(file, offset, function.form.size(), field.element_bytes());
  if (offset != file->size()) refuse("it is damaged: unexpected bytes follow the data");
  if (inspection == Inspection::kHeadingOnly) return function;
  bool in_range = true;
  const Digest digest = function.coefficients->stream(
      field.element_bytes(), [&](ConstView chunk) { in_range &= field.is_canonical(chunk); });
  if (!in_range || digest != function.coefficients->digest())
    refuse("it is damaged: the coefficients do not match their checksum");
  return function;
}

}  // namespace interpol
