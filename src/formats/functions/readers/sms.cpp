#include "field/integers.h"
#include "formats/functions/reader.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// LinBox's SMS: "ROWS COLUMNS M", a line "ROW COLUMN VALUE" for each entry, and "0 0 0".

bool is_sms_file(Document& file) {
  Lines lines(file.text());
  const std::vector<std::string_view> words =
      words_of(lines.advance_to_data() ? lines.text().substr(0, 64) : "");
  return words.size() == 3 && is_number(words[0]) && is_number(words[1]) && words[2].size() == 1 &&
         words[2].find_first_of("MIRPmirp") == 0;
}

Contents read_sms_file(Document& file, ElementParser& parser, Notes& /*notes*/) {
  if (!is_sms_file(file)) refuse("an SMS file starts with its rows, its columns and the letter M");
  Lines lines(file.text());
  lines.advance_to_data();
  std::vector<std::string_view> words = words_of(lines.text());
  SparseEntries entries(parser.field(), at_line(lines.number(), [&] {
                          return Form::matrix(parse_count(words[0]), parse_count(words[1]));
                        }));
  bool has_ended = false;
  while (lines.advance_to_data()) {
    at_line(lines.number(), [&] {
      words = words_of(lines.text());
      if (has_ended || words.size() != 3)
        refuse("expected a row, a column and a value, until 0 0 0");
      has_ended = words[0] == "0" && words[1] == "0" && words[2] == "0";
      if (!has_ended)
        parser.parse(words[2], entries.add(parse_count(words[0]), parse_count(words[1]), 1));
    });
  }
  if (!has_ended) refuse("it does not end with 0 0 0; it may be cut short");
  return entries.finish();
}

const ReaderEntry kSms({.names = {"sms"},
                        .sureness = Reader::Sureness::kBanner,
                        .recognises = is_sms_file,
                        .read = read_sms_file,
                        .holds_inputs = true});

}  // namespace

}  // namespace interpol
