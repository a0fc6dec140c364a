#include <numeric>

#include "field/integers.h"
#include "field/make_field.h"
#include "formats/functions/function_file.h"
#include "formats/stored/delegation_files.h"
#include "formats/stored/packed.h"
#include "formats/stored/query.h"
#include "support/checkpoint.h"
#include "workload/integer_source.h"

// The public classes take the names of those behind them, so these get others first.
namespace interpol::core {
using Answer = interpol::Answer;
using Function = interpol::Function;
using Field = interpol::Field;
using Key = interpol::Key;
}  // namespace interpol::core

#include "interpol/for_python.h"
#include "interpol/interpol.h"

namespace interpol {
namespace {

thread_local Notes notes_of_last_read;

}  // namespace

void for_python::set_checkpoint(const std::function<void()>* check) { on_checkpoint = check; }
Notes for_python::take_notes() { return std::exchange(notes_of_last_read, {}); }

inline namespace v1 {
namespace {

Matrix parse(ElementParser& parser, std::span<const Elements> rows, size_t width) {
  if (rows.empty()) refuse("the list is empty");
  Matrix parsed = parser.field().zeros(0, width);
  for (const Elements& row : rows) {
    if (row.size() != width) refuse("expected {}, not {}", counted(width, "element"), row.size());
    const View target = parsed.append_rows(1);
    for (size_t i = 0; i < width; ++i) parser.parse(row[i], target.col(i));
  }
  return parsed;
}

Matrix parse(const FieldPtr& field, std::span<const Elements> rows, size_t width,
             ElementParser::Range range = ElementParser::Range::kReduce) {
  ElementParser parser(*field, range);
  return parse(parser, rows, width);
}

std::vector<Elements> format(ConstView rows) {
  std::vector<Elements> texts(rows.rows, Elements(rows.cols));
  for (size_t i = 0; i < rows.rows * rows.cols; ++i)
    texts[i / rows.cols][i % rows.cols] = format_elements(rows.at(i / rows.cols, i % rows.cols));
  return texts;
}

IntegerTable table_of(const Integers& table) {
  return {static_cast<const uint8_t*>(table.data),
          table.rows,
          table.columns,
          table.bytes,
          table.is_signed,
          table.row_step,
          table.column_step};
}

SourcePtr source_of(const FieldPtr& field, const Integers& table,
                    ElementParser::Range range = ElementParser::Range::kReduce) {
  return make_integer_source(field, table_of(table), range);
}

Matrix read_inputs(const Shape& shape, const Integers& inputs, ElementParser::Range range) {
  if (inputs.rows == 0) refuse("the list is empty");
  expect_input_width(shape.form, inputs.columns);
  return source_of(shape.field, inputs, range)
      ->read_matrix(*shape.field, 0, inputs.rows, inputs.columns);
}

Words words_of(const Matrix& elements) {
  Words words(elements.rows() * elements.cols() * words_in(elements.view().element_bytes));
  store_words(elements, reinterpret_cast<uint8_t*>(words.data()));
  return words;
}

size_t degree_of(const Form& form) {
  const std::vector<uint64_t>& extents = form.extents;
  return form.kind == Form::Kind::kMatrix
             ? 1
             : std::accumulate(extents.begin(), extents.end(), size_t{0}) - extents.size();
}

Form form_of(const std::vector<size_t>& degrees) {
  std::vector<uint64_t> extents(degrees.begin(), degrees.end());
  for (uint64_t& extent : extents) ++extent;
  return Form::polynomial(extents);
}

Matrix parse_change(const Shape& shape, size_t position, const std::string& change) {
  if (position >= shape.form.size())
    refuse("there is no coefficient {} in {}", position, shape.form.describe());
  return parse(shape.field, std::vector<Elements>{Elements{change}}, 1);
}

Shape grown(const Shape& shape, size_t more_rows) {
  const size_t rows = shape.rows + more_rows;
  const size_t cols = shape.workload()->cols();
  if (shape.form.kind == Form::Kind::kMatrix) return {shape.field, Form::matrix(rows, cols), rows};
  if (shape.form.extents.size() > 1)
    refuse("rows cannot be appended to a polynomial in several variables");
  return {shape.field, Form::polynomial({rows * cols}), rows};
}

}  // namespace

struct Field::State {
  FieldPtr field;
};

struct Answer::State {
  static Answer wrap(core::Answer claim) {
    Answer answer;
    answer.state_ = std::make_shared<State>(State{std::move(claim)});
    return answer;
  }

  core::Answer answer;
};

struct Key::State {
  std::optional<Matrix> check(const Matrix& asked, const core::Answer& claim) {
    const bool is_for_others = !equal(asked, claim.inputs);
    return claim.shape == key.shape && is_for_others ? std::nullopt : key.verify(claim);
  }

  core::Key key;
};

struct Function::State {
  explicit State(core::Function given)
      : function(load_into_memory(std::move(given))), shape(Shape::of(function)) {}

  static Function make(const FieldPtr& field, const Form& form, SourcePtr coefficients,
                       bool is_exact) {
    return Function(std::make_unique<State>(compacted(
        {field, form, std::move(coefficients), ElementParser::Range::kReduce, is_exact})));
  }

  static Function make(const FieldPtr& field, const Form& form, const Integers& table) {
    SourcePtr source = source_of(field, table);
    return make(field, form, std::move(source), are_exact(*field, table_of(table)));
  }

  static Function make(const FieldPtr& field, const Form& form, std::span<const Elements> rows,
                       size_t width) {
    ElementParser parser(*field);
    SourcePtr source = make_memory_source(parse(parser, rows, width));
    return make(field, form, std::move(source), parser.is_exact());
  }

  /// The coefficients as whole elements in one column, so that any can change and more can be
  /// appended.
  Matrix& editable() {
    constexpr uint64_t kMostExpanded = uint64_t{1} << 31;
    if (source) return source->elements;
    if (function.layout().is_sparse() && function.form.size() > kMostExpanded)
      refuse("{} is too large to be changed in place, which stores its zeros",
             function.form.describe());
    source = std::make_shared<MemorySource>(
        function.coefficients->read_matrix(*function.field, 0, function.form.size(), 1));
    function.coefficients = source;
    return source->elements;
  }

  Matrix parse_inputs(std::span<const Elements> inputs) const {
    return parse(function.field, inputs, function.form.input_width(), function.input_range);
  }

  core::Function function;
  Shape shape;
  /// Null until the function is first changed.
  std::shared_ptr<MemorySource> source;
};

Field::Field(const std::string& name) : state_(std::make_shared<State>(State{make_field(name)})) {}
std::string Field::name() const { return state_->field->info().name; }

std::string Field::order() const { return to_decimal(order_of(*state_->field)); }
size_t Field::words() const { return words_in(state_->field->element_bytes()); }

Answer Answer::from_bytes(const std::string& bytes) {
  return Answer::State::wrap(decode_answer(as_bytes(bytes)));
}

std::string Answer::to_bytes() const { return std::string(as_text(encode_answer(state_->answer))); }
std::vector<Elements> Answer::inputs() const { return format(state_->answer.inputs); }

Words Answer::unchecked_values() const {
  const core::Answer& answer = state_->answer;
  return words_of(answer.shape.workload()->decode(*answer.shape.field, answer.inputs, answer.w));
}

Function::Function(std::unique_ptr<State> state) : state_(std::move(state)) {}
Function::Function(Function&&) noexcept = default;
Function& Function::operator=(Function&&) noexcept = default;
Function::~Function() = default;

Function Function::polynomial(const Field& field, const Elements& coefficients) {
  return polynomial(field, {coefficients.size() - 1}, coefficients);
}

Function Function::polynomial(const Field& field, const std::vector<size_t>& degrees,
                              const Elements& coefficients) {
  const Form form = form_of(degrees);
  return State::make(field.state_->field, form, {&coefficients, 1}, form.size());
}

Function Function::matrix(const Field& field, const std::vector<Elements>& rows) {
  const Form form = Form::matrix(rows.size(), rows.empty() ? 0 : rows.front().size());
  return State::make(field.state_->field, form, rows, form.input_width());
}

Function Function::read(const Field& field, const std::string& path) {
  return read_as(field, path, "");
}

Function Function::read_as(const Field& field, const std::string& path, const std::string& format) {
  notes_of_last_read.clear();
  return Function(std::make_unique<State>(
      read_function({path, format, field.state_->field}, notes_of_last_read)));
}

Function Function::from_matrix(const Field& field, const Integers& entries) {
  const Form form = Form::matrix(entries.rows, entries.columns);
  return State::make(field.state_->field, form, entries);
}

Function Function::from_coefficients(const Field& field, const std::vector<size_t>& degrees,
                                     const Integers& coefficients) {
  const Form form = form_of(degrees);
  if (coefficients.rows * coefficients.columns != form.size())
    refuse("expected {}, not {}", counted(form.size(), "coefficient"),
           coefficients.rows * coefficients.columns);
  return State::make(field.state_->field, form, coefficients);
}

Function Function::from_entries(const Field& field, size_t rows, size_t columns,
                                const uint64_t* row_indices, const uint64_t* column_indices,
                                const Integers& values) {
  const FieldPtr& inner = field.state_->field;
  const Form form = Form::matrix(rows, columns);
  std::vector<uint64_t> positions(values.rows * values.columns);
  for (size_t i = 0; i < positions.size(); ++i) {
    if (row_indices[i] >= rows || column_indices[i] >= columns)
      refuse("entry {} is outside {}", i, form.describe());
    positions[i] = row_indices[i] * columns + column_indices[i];
  }
  const Matrix elements =
      positions.empty() ? inner->zeros(0, 1)
                        : source_of(inner, values)->read_matrix(*inner, 0, positions.size(), 1);
  return State::make(
      inner, form,
      make_block_source(inner, RowBlock::from_entries(*inner, rows, columns, positions, elements)),
      are_exact(*inner, table_of(values)));
}

void Function::write(const std::string& path) const {
  OutputFile file(path, {.owner_only = true});
  write_packed(state_->function, file);
}

Words Function::evaluate_array(const Integers& inputs) const {
  return words_of(interpol::evaluate(
      state_->function, read_inputs(state_->shape, inputs, state_->function.input_range)));
}

Answer Function::answer_array(const Integers& inputs) const {
  return Answer::State::wrap(
      make_answer(state_->function, state_->shape,
                  read_inputs(state_->shape, inputs, state_->function.input_range)));
}

double Function::largest_sum() const { return interpol::largest_sum(state_->function); }
double Function::exact_sum() const { return interpol::exact_sum(state_->function); }
size_t Function::total_degree() const { return degree_of(state_->shape.form); }

bool Function::is_matrix() const { return state_->shape.form.kind == Form::Kind::kMatrix; }
size_t Function::input_size() const { return state_->shape.form.input_width(); }

Elements Function::evaluate(const Elements& input) const {
  return format(interpol::evaluate(state_->function, state_->parse_inputs({&input, 1}))).front();
}

Answer Function::answer(const std::vector<Elements>& inputs) const {
  return Answer::State::wrap(
      make_answer(state_->function, state_->shape, state_->parse_inputs(inputs)));
}

size_t Function::rows() const { return state_->shape.rows; }
size_t Function::columns() const { return state_->shape.workload()->cols(); }

void Function::add_to_coefficient(size_t position, const std::string& change) {
  const Matrix term = parse_change(state_->shape, position, change);
  state_->function.field->add(term, state_->editable().row(position));
}

void Function::append_rows(const std::vector<Elements>& rows) {
  const Shape shape = grown(state_->shape, rows.size());
  const Matrix added = parse(shape.field, rows, columns());
  const View fresh =
      state_->editable().append_rows(shape.form.size() - state_->shape.form.size()).flat();
  const ConstView coefficients = added.view().flat();
  copy(coefficients, fresh.col_range(fresh.cols - coefficients.cols, coefficients.cols));
  state_->function.form = shape.form;
  state_->shape = shape;
}

Key::Key(std::unique_ptr<State> state) : state_(std::move(state)) {}
Key::Key(Key&&) noexcept = default;
Key& Key::operator=(Key&&) noexcept = default;
Key::~Key() = default;

Key Key::make(const Function& function, size_t security_bits) {
  SystemRandom random;
  return Key(std::make_unique<State>(
      State{core::Key::make(function.state_->function, function.state_->shape,
                            {.security_bits = security_bits}, random)}));
}

Key Key::from_bytes(const std::string& bytes) {
  return Key(std::make_unique<State>(State{decode_key(as_bytes(bytes))}));
}
std::string Key::to_bytes() const { return std::string(as_text(encode_key(state_->key))); }

std::optional<std::vector<Elements>> Key::check(const std::vector<Elements>& inputs,
                                                const Answer& answer) {
  const core::Key& key = state_->key;
  const std::optional<Matrix> values =
      state_->check(parse(key.shape.field, inputs, key.shape.form.input_width(), key.input_range),
                    answer.state_->answer);
  return values ? std::optional(format(*values)) : std::nullopt;
}

std::optional<Words> Key::check_array(const Integers& inputs, const Answer& answer) {
  const std::optional<Matrix> values = state_->check(
      read_inputs(state_->key.shape, inputs, state_->key.input_range), answer.state_->answer);
  return values ? std::optional(words_of(*values)) : std::nullopt;
}

std::optional<double> Key::exact_sum() const { return state_->key.exact_sum; }
size_t Key::total_degree() const { return degree_of(state_->key.shape.form); }
Field Key::field() const { return Field(state_->key.shape.field->info().name); }
bool Key::is_matrix() const { return state_->key.shape.form.kind == Form::Kind::kMatrix; }
size_t Key::input_size() const { return state_->key.shape.form.input_width(); }

std::string Key::query(const Integers& inputs, const std::string& function) const {
  const Shape& shape = state_->key.shape;
  if (inputs.rows > most_query_inputs())
    refuse("a query has at most {}", counted(most_query_inputs(), "input"));
  return std::string(
      as_text(encode_query(shape, read_inputs(shape, inputs, state_->key.input_range), function)));
}

size_t Key::most_query_inputs() const { return interpol::most_query_inputs(state_->key.shape); }

std::optional<Answer> Key::read_reply(const Integers& inputs, const std::string& reply) const {
  const Shape& shape = state_->key.shape;
  std::optional<core::Answer> claim =
      decode_reply(shape, read_inputs(shape, inputs, state_->key.input_range), as_bytes(reply));
  if (!claim) return std::nullopt;
  return Answer::State::wrap(std::move(*claim));
}

void Key::add_to_coefficient(size_t position, const std::string& change) {
  state_->key.add_to_coefficient(position, parse_change(state_->key.shape, position, change));
}

void Key::append_rows(const std::vector<Elements>& rows) {
  const Shape shape = grown(state_->key.shape, rows.size());
  SystemRandom random;
  state_->key.append_rows(shape, parse(shape.field, rows, state_->key.gamma.cols()), random);
}

}  // namespace v1
}  // namespace interpol
