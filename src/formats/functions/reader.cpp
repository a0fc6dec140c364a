#include "formats/functions/reader.h"
#include <algorithm>
#include "field/make_field.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

std::vector<Reader>& readers() {
  static std::vector<Reader> registered;
  return registered;
}

}  // namespace

Document::Document(std::vector<Member> members, const FunctionRequest& asked) : request(asked) {
  const bool is_scipy =
      std::ranges::count(members, "format.npy", &Member::name) > 0 && members.size() > 1;
  if (is_scipy) {
    siblings_ = std::move(members);
  } else {
    file_ = main_member(std::move(members));
  }
}

const Notation& Document::notation() {
  if (!notation_) notation_ = read_notation(decode_text(std::move(file_.content)));
  if (trim(notation_->text).empty()) refuse("it is empty");
  return *notation_;
}

std::string_view Document::sibling(std::string_view name) const {
  const auto found = std::ranges::find(siblings_, Path(name), &Member::name);
  return found == siblings_.end() ? std::string_view() : found->content;
}

void Document::expect_field(const Field& field) const {
  for (size_t i = 0; notation_ && i < notation_->moduli.size(); ++i)
    expect_modulus(field, notation_->moduli[i]);
}

View SparseEntries::add(uint64_t row, uint64_t col, uint64_t first_index) {
  const uint64_t rows = form_.extents[0];
  const uint64_t cols = form_.extents[1];
  if (row - first_index >= rows || col - first_index >= cols)
    refuse("the entry is outside the {} x {} matrix, whose indices start at {}", rows, cols,
           first_index);
  positions_.push_back((row - first_index) * cols + col - first_index);
  return values_.append_rows(1);
}

Contents SparseEntries::finish() const {
  const FieldPtr field = make_field(field_.info().name);
  return {form_,
          make_block_source(field, RowBlock::from_entries(*field, form_.extents[0],
                                                          form_.extents[1], positions_, values_))};
}

ReaderEntry::ReaderEntry(Reader reader) {
  readers().push_back(std::move(reader));
  std::ranges::sort(readers(), {},
                    [](const Reader& each) { return std::tie(each.sureness, each.names); });
}

const std::vector<Reader>& all_readers() { return readers(); }

}  // namespace interpol
