#include "formats/functions/function_file.h"

#include <algorithm>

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

// The array in {"coefficients": [...]} or the like, with the rest blanked so that lines keep their
// numbers.
std::string without_json_wrapper(std::string text) {
  if (!trim(text).starts_with('{')) return text;
  const size_t open = text.find('[');
  const size_t close = text.rfind(']');
  if (open == std::string::npos || close == std::string::npos ||
      std::ranges::count(text, ':') != 1) {
    refuse("it is a JSON object, where an array of numbers is needed");
  }
  text.resize(close + 1);
  std::replace_if(
      text.begin(), text.begin() + static_cast<ptrdiff_t>(std::min(open, close)),
      [](char letter) { return letter != '\n'; }, ' ');
  return text;
}

std::string detect_text_format(std::string_view text) {
  if (looks_like_matrix_market(text)) return "mtx";
  if (looks_like_modular_polynomial(text)) return "modular";
  return looks_like_expression(text) ? "expression" : "";
}

bool is_matrix(const NumberTable& table, const FunctionRequest& request, std::string_view format) {
  if (format == "matrix" || format == "list") return format == "matrix";
  if (request.kind) return request.kind == Form::Kind::kMatrix;
  const std::string extension = lower_case(request.path.extension().string());
  const bool is_spreadsheet = format == "csv" || extension == ".csv" || extension == ".tsv";
  return table.rows.size() > 1 && table.rows.front().cells > 1 &&
         (is_spreadsheet || table.is_nested);
}

Contents read_contents(std::string content, std::string format, const FunctionRequest& request,
                       ElementParser& parser, Notes& notes) {
  if (format == "blob") return read_blob(std::move(content), parser.field());
  if (format == "npy") {
    NumpyArray array = read_npy(content, parser);
    if (array.shape.size() != 2 || request.kind == Form::Kind::kPolynomial)
      return polynomial_from_array(array);
    return {Form::matrix(array.shape[0], array.shape[1]),
            make_memory_source(std::move(array.elements))};
  }
  const std::string text = without_json_wrapper(decode_text(std::move(content)));
  if (trim(text).empty()) refuse("it is empty");
  if ((format.empty() || format == "list" || format == "csv") &&
      request.kind != Form::Kind::kMatrix) {
    if (std::optional<Contents> terms = read_coefficient_table(text, parser, notes))
      return std::move(*terms);
  }
  if (format.empty()) format = detect_text_format(text);
  if (format == "mtx") return read_matrix_market(text, parser);
  if (format == "modular") return read_modular_polynomial(text, parser, notes);
  if (format == "expression") return read_expression(text, parser, notes);
  NumberTable table = read_number_table(text, parser, notes);
  if (is_matrix(table, request, format)) return matrix_from_table(std::move(table));
  return polynomial_from_table(std::move(table), parser.field(), notes);
}

std::string standard_name(const std::string& written) {
  std::string format = lower_case(written);
  if (format == "text" || format == "coefficients" || format == "json" || format == "ntl")
    return "list";
  if (format == "matrix-market") return "mtx";
  if (format.empty() || format == "auto") return "";
  if (std::ranges::count(function_formats(), format) == 0)
    refuse("unknown format {}; {}", quote(written), suggest(format, function_formats()));
  return format;
}

Function read_unnamed(const FunctionRequest& request, Notes& notes) {
  std::string format = standard_name(request.format);
  const InputFile file(request.path);
  if (format == "packed" || is_packed(file)) {
    Function function = open_packed(request.path, Inspection::kWhole);
    if (request.field && request.field->info().name != function.field->info().name) {
      refuse("it was packed for the field {}, not {}", function.field->info().name,
             request.field->info().name);
    }
    return function;
  }
  std::string content = file.read_all();
  if (format.empty() && looks_like_npy(content)) format = "npy";
  if (format.empty() && looks_like_blob(content)) format = "blob";
  const bool is_blob = format == "blob";
  const FieldPtr field =
      request.field ? request.field : make_field(is_blob ? "bls12-381" : "goldilocks");
  ElementParser parser(*field);
  Contents contents = read_contents(std::move(content), format, request, parser, notes);
  note_reductions(parser, "the file", notes);
  return {field, std::move(contents.form), std::move(contents.coefficients),
          is_blob ? ElementParser::Range::kStrict : ElementParser::Range::kReduce};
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

const std::vector<std::string>& function_formats() {
  static const std::vector<std::string> formats{"list", "expression", "blob", "modular", "matrix",
                                                "csv",  "mtx",        "npy",  "packed"};
  return formats;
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
    std::string content = InputFile(path).read_all();
    if (looks_like_npy(content)) {
      const NumpyArray array = read_npy(content, parser);
      if (width > 1 || array.shape.size() > 1) expect_input_width(form, array.shape.back());
      return Matrix(array.elements.view().reshaped(array.elements.rows() / width, width));
    }
    const NumberTable table =
        read_number_table(without_json_wrapper(decode_text(std::move(content))), parser, found);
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
