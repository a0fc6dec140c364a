#include "formats/functions/function_file.h"

#include <algorithm>

#include <sys/mman.h>
#include <set>
#include "field/make_field.h"
#include "formats/functions/reader.h"
#include "formats/stored/packed.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

bool is_packed(const InputFile& file) {
  if (!file.is_regular()) return false;
  Bytes start(std::min<uint64_t>(file.size(), kEnvelopeHeadingBytes));
  file.read(0, start);
  return has_envelope(as_text(start));
}

bool is_named(const Reader& reader, const std::string& format) {
  return format.empty() || std::ranges::count(reader.names, format) > 0;
}

std::string standard_name(const std::string& written) {
  const std::string format = lower_case(written);
  if (format == "auto") return "";
  if (format != "packed" && std::ranges::none_of(all_readers(), [&](const Reader& reader) {
        return is_named(reader, format);
      }))
    refuse("unknown format {}; {}", quote(written), suggest(format, function_formats()));
  return format;
}

// The last one with the name reads the file even if it does not recognise it, and so says what is
// wrong. A name as loose as "matrix" gives way to a file that says what it is.
const Reader& choose_reader(Document& file) {
  using Sureness = Reader::Sureness;
  const bool is_loose = is_named(all_readers().back(), file.request.format);
  std::vector<const Reader*> named;
  for (const Reader& reader : all_readers()) {
    const bool declares_itself =
        reader.sureness == Sureness::kMagicNumber || reader.sureness == Sureness::kBanner;
    if (is_named(reader, file.request.format) || (is_loose && declares_itself))
      named.push_back(&reader);
  }
  return **std::find_if(named.begin(), named.end() - 1,
                        [&](const Reader* reader) { return reader->recognises(file); });
}

Function read_packed(const Path& path, const FunctionRequest& request) {
  Function function = open_packed(path, Inspection::kWhole);
  if (request.field && request.field->info().name != function.field->info().name) {
    refuse("it was packed for the field {}, not {}", function.field->info().name,
           request.field->info().name);
  }
  return function;
}

// A raw blob can start with any bytes at all. One that starts as an archive does cannot be told
// from an archive that was cut there, unless the user says so.
std::vector<Member> members_of(const InputFile& input, const FunctionRequest& request) {
  constexpr size_t kRawBlobBytes = 131'072;
  Member file{request.path.filename(), input.read_all()};
  if (request.format == "blob" && file.content.size() == kRawBlobBytes) return {file};
  return unpack(std::move(file));
}

Function read_unnamed(FunctionRequest request, Notes& notes) {
  request.format = standard_name(request.format);
  const InputFile input(request.path);
  if (is_packed(input)) return read_packed(request.path, request);
  std::vector<Member> members = members_of(input, request);
  const size_t count = members.size();
  Document file(std::move(members), request);
  if (request.format == "packed" || has_envelope(file.bytes())) {
    const Descriptor copy(::memfd_create("unpacked", MFD_CLOEXEC));
    write_all(copy, as_bytes(file.bytes()), "an unpacked copy");
    return read_packed(fmt::format("/proc/self/fd/{}", copy.get()), request);
  }
  if (count > 1 && !file.name().empty())
    notes.push_back(fmt::format("of its {} files, {} is read", count, quote(file.name().string())));
  const Reader& reader = choose_reader(file);
  const FieldPtr field = request.field ? request.field : make_field(reader.default_field);
  ElementParser parser(*field);
  Contents contents = reader.read(file, parser, notes);
  file.expect_field(*field);
  note_reductions(parser, "the file", notes);
  return compacted({field, std::move(contents.form), std::move(contents.coefficients),
                    reader.input_range, parser.is_exact()});
}

// A vector may be a row or a column.
Matrix rows_of(const Contents& contents, const Form& form, const Field& field) {
  const size_t width = form.input_width();
  const size_t size = contents.form.size();
  if (size * field.element_bytes() > kMaxFileBytes)
    refuse("{} is too large for a list of inputs", contents.form.describe());
  if (contents.form.kind == Form::Kind::kMatrix && size != width)
    expect_input_width(form, contents.form.extents[1]);
  if (contents.form.kind == Form::Kind::kPolynomial && contents.form.extents.size() > 1)
    refuse("inputs are an array of one or two dimensions");
  if (contents.form.kind == Form::Kind::kPolynomial && width > 1) expect_input_width(form, size);
  return contents.coefficients->read_matrix(field, 0, size / width, width);
}

// Columns are matched to variables by position, so a heading such as y,x would mislead.
void expect_natural_order(const std::vector<std::string>& columns) {
  const auto is_variable = [](const std::string& name) {
    return !name.empty() && is_letter(name.front()) &&
           std::all_of(name.begin() + 1, name.end(), is_digit);
  };
  const auto rank = [](const std::string& name) {
    return std::tuple(name.front(), name.size(), name);
  };
  if (std::ranges::all_of(columns, is_variable) && !std::ranges::is_sorted(columns, {}, rank)) {
    refuse("the columns are {}, but variables are taken in natural order; reorder them",
           join(columns, ", "));
  }
}

}  // namespace

std::vector<std::string> function_formats() {
  std::set<std::string> names{"packed"};
  for (const Reader& reader : all_readers()) names.insert(reader.names.begin(), reader.names.end());
  return {names.begin(), names.end()};
}

bool is_packed_file(const Path& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) && is_packed(InputFile(path));
}

Function read_function(const FunctionRequest& request, Notes& notes) {
  return in_file(request.path, notes, [&](Notes& found) {
    Function function = read_unnamed(request, found);
    if (request.kind && request.kind != function.form.kind) {
      refuse("it holds {}, where a {} is needed", function.form.describe(),
             request.kind == Form::Kind::kMatrix ? "matrix" : "polynomial");
    }
    return function;
  });
}

Matrix read_inputs(const Path& path, const Form& form, ElementParser& parser, Notes& notes) {
  const size_t width = form.input_width();
  return in_file(path, notes, [&](Notes& found) {
    const FunctionRequest request{path};
    Document file(read_members(path), request);
    for (const Reader& reader : all_readers()) {
      if (!reader.holds_inputs || !reader.recognises(file)) continue;
      const Contents contents = reader.read(file, parser, found);
      file.expect_field(parser.field());
      return rows_of(contents, form, parser.field());
    }
    const NumberTable table = read_number_table(file.text(), parser, found);
    file.expect_field(parser.field());
    expect_only_inputs(table, parser.field(), is_spreadsheet(file.name()), found);
    if (form.kind == Form::Kind::kPolynomial) expect_natural_order(table.columns);
    const bool is_one_list =
        table.rows.size() == 1 ||
        (table.columns.size() <= 1 && !table.is_nested && !table.is_rectangular());
    const bool is_column_vector = form.kind == Form::Kind::kMatrix && table.rows.size() == width &&
                                  table.cells.rows() == width;
    if (width == 1 && is_one_list) return table.cells;
    if (is_column_vector) return Matrix(table.cells.view().flat());
    at_line(table.rows.front().line, [&] { expect_input_width(form, table.rows.front().cells); });
    return Matrix(table.with_width(width));
  });
}

void expect_input_width(const Form& form, size_t count) {
  if (count != form.input_width())
    refuse("an input to {} has {}, not {}", form.describe(), counted(form.input_width(), "number"),
           count);
}

void parse_input(std::string_view text, const Form& form, ElementParser& parser, View input) {
  const std::vector<std::string_view> parts = split(text, ',');
  expect_input_width(form, parts.size());
  for (size_t i = 0; i < parts.size(); ++i) parser.parse(trim(parts[i]), input.col(i));
}

void note_reductions(const ElementParser& parser, const std::string& source, Notes& notes) {
  if (parser.reduced() == 0) return;
  notes.push_back(fmt::format("{} in {} {} too large for the field and reduced modulo the prime",
                              counted(parser.reduced(), "number"), source,
                              parser.reduced() == 1 ? "was" : "were"));
}

}  // namespace interpol
