#include <algorithm>
#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// Entries that say where they go: Singular's m[1,2]=5, and Maple's Matrix(2, 2, {(1, 2) = 5}).

struct Entry {
  uint64_t row = 1;
  uint64_t col = 1;
  std::string_view value;
};

bool is_maple(Document& file) {
  return !file.notation().size.empty() && trim(file.text()).starts_with('{');
}

bool is_named_entries_file(Document& file) {
  const std::string_view start = trim(file.text()).substr(0, 64);
  return is_maple(file) ||
         (start.find("[1,1]=") != kNowhere && start.find("[1,1]=") < start.find_first_of(" \n"));
}

Entry take_entry(std::string_view& text) {
  const size_t open = text.find_first_of("([");
  const size_t equals = text.find('=');
  const size_t close = text.substr(0, equals).find_first_of(")]");
  // Maple leaves the parentheses off a vector's index.
  const bool is_bare = open > equals;
  if (equals == kNowhere || (!is_bare && (close == kNowhere || close < open)))
    refuse("expected an entry with its place, not {}", quote(text));
  const std::vector<std::string_view> indices =
      split(is_bare ? text.substr(0, equals) : text.substr(open + 1, close - open - 1), ',');
  if (indices.size() > 2) refuse("an entry has a row and a column, not {}", quote(text));
  text = trim(text.substr(equals + 1));
  const Entry entry{parse_count(trim(indices[0])),
                    indices.size() == 2 ? parse_count(trim(indices[1])) : 1,
                    text.substr(0, text.find_first_of(",}\n"))};
  text.remove_prefix(std::min(text.find_first_not_of(",} \n", entry.value.size()), text.size()));
  return entry;
}

Contents read_named_entries_file(Document& file, ElementParser& parser, Notes& /*notes*/) {
  std::vector<Entry> list;
  std::vector<uint64_t> size = file.notation().size;
  std::string_view text = trim(file.text());
  text.remove_prefix(std::min(text.find_first_not_of("{} "), text.size()));
  while (!text.empty()) list.push_back(take_entry(text));
  const bool is_vector = size.size() == 1;
  if (size.empty() && !list.empty()) {
    size = {list.back().row, list.back().col};
    if (Form::matrix(size[0], size[1]).size() != list.size())
      refuse("some entries are missing; it may be cut short");
  }
  size.resize(2, 1);
  SparseEntries entries(parser.field(), Form::matrix(size[0], size[1]));
  for (const Entry& entry : list) {
    located([&] { return fmt::format("entry {},{}", entry.row, entry.col); },
            [&] { parser.parse(trim(entry.value), entries.add(entry.row, entry.col, 1)); });
  }
  Contents contents = entries.finish();
  if (is_vector && file.request.kind != Form::Kind::kMatrix)
    contents.form = Form::polynomial({size[0]});
  return contents;
}

const ReaderEntry kNamedEntries({.names = {"entries"},
                                 .sureness = Reader::Sureness::kBanner,
                                 .recognises = is_named_entries_file,
                                 .read = read_named_entries_file,
                                 .holds_inputs = true});

}  // namespace

}  // namespace interpol
