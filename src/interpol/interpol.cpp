#include "field/make_field.h"
#include "formats/functions/function_file.h"
#include "formats/stored/delegation_files.h"

// The public classes take the names of those behind them, so these get others first.
namespace interpol::core {
using Answer = interpol::Answer;
using Function = interpol::Function;
using Key = interpol::Key;
}  // namespace interpol::core

#include "interpol/interpol.h"

namespace interpol {
inline namespace v1 {
namespace {

Matrix parse(const FieldPtr& field, std::span<const Elements> rows, size_t width,
             ElementParser::Range range = ElementParser::Range::kReduce) {
  if (rows.empty()) refuse("the list is empty");
  ElementParser parser(*field, range);
  Matrix parsed = field->zeros(0, width);
  for (const Elements& row : rows) {
    if (row.size() != width) refuse("expected {}, not {}", counted(width, "element"), row.size());
    const View target = parsed.append_rows(1);
    for (size_t i = 0; i < width; ++i) parser.parse(row[i], target.col(i));
  }
  return parsed;
}

std::vector<Elements> format(ConstView rows) {
  std::vector<Elements> texts(rows.rows, Elements(rows.cols));
  for (size_t i = 0; i < rows.rows * rows.cols; ++i)
    texts[i / rows.cols][i % rows.cols] = format_elements(rows.at(i / rows.cols, i % rows.cols));
  return texts;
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
  core::Answer answer;
};

struct Key::State {
  core::Key key;
};

struct Function::State {
  explicit State(core::Function given)
      : function(std::move(given)),
        shape(Shape::of(function)),
        source(std::make_shared<MemorySource>(
            function.coefficients->read_matrix(*function.field, 0, function.form.size(), 1))) {
    function.coefficients = source;
  }

  static Function make(const FieldPtr& field, const Form& form, Matrix elements) {
    return Function(std::make_unique<State>(
        core::Function{field, form, make_memory_source(std::move(elements))}));
  }
  Matrix parse_inputs(std::span<const Elements> inputs) const {
    return parse(function.field, inputs, function.form.input_width(), function.input_range);
  }

  core::Function function;
  Shape shape;
  /// The coefficients in one column, so that more can be appended.
  std::shared_ptr<MemorySource> source;
};

Field::Field(const std::string& name) : state_(std::make_shared<State>(State{make_field(name)})) {}
std::string Field::name() const { return state_->field->info().name; }

Answer Answer::from_bytes(const std::string& bytes) {
  Answer answer;
  answer.state_ = std::make_shared<State>(State{decode_answer(as_bytes(bytes))});
  return answer;
}

std::string Answer::to_bytes() const { return std::string(as_text(encode_answer(state_->answer))); }
std::vector<Elements> Answer::inputs() const { return format(state_->answer.inputs); }

Function::Function(std::unique_ptr<State> state) : state_(std::move(state)) {}
Function::Function(Function&&) noexcept = default;
Function& Function::operator=(Function&&) noexcept = default;
Function::~Function() = default;

Function Function::polynomial(const Field& field, const Elements& coefficients) {
  return polynomial(field, {coefficients.size() - 1}, coefficients);
}

Function Function::polynomial(const Field& field, const std::vector<size_t>& degrees,
                              const Elements& coefficients) {
  std::vector<uint64_t> extents(degrees.begin(), degrees.end());
  for (uint64_t& extent : extents) ++extent;
  const Form form = Form::polynomial(extents);
  return State::make(field.state_->field, form,
                     parse(field.state_->field, {&coefficients, 1}, form.size()));
}

Function Function::matrix(const Field& field, const std::vector<Elements>& rows) {
  const Form form = Form::matrix(rows.size(), rows.empty() ? 0 : rows.front().size());
  return State::make(field.state_->field, form,
                     parse(field.state_->field, rows, form.input_width()));
}

Function Function::read(const Field& field, const std::string& path) {
  Notes unheard;
  return Function(std::make_unique<State>(read_function({path, "", field.state_->field}, unheard)));
}

Elements Function::evaluate(const Elements& input) const {
  return format(interpol::evaluate(state_->function, state_->parse_inputs({&input, 1}))).front();
}

Answer Function::answer(const std::vector<Elements>& inputs) const {
  Answer answer;
  answer.state_ = std::make_shared<Answer::State>(
      Answer::State{make_answer(state_->function, state_->shape, state_->parse_inputs(inputs))});
  return answer;
}

size_t Function::rows() const { return state_->shape.rows; }
size_t Function::columns() const { return state_->shape.workload()->cols(); }

void Function::add_to_coefficient(size_t position, const std::string& change) {
  const Matrix term = parse_change(state_->shape, position, change);
  state_->function.field->add(term, state_->source->elements.row(position));
}

void Function::append_rows(const std::vector<Elements>& rows) {
  const Shape shape = grown(state_->shape, rows.size());
  const Matrix added = parse(shape.field, rows, columns());
  const View fresh =
      state_->source->elements.append_rows(shape.form.size() - state_->source->size()).flat();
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
  core::Key& key = state_->key;
  const core::Answer& claim = answer.state_->answer;
  const Matrix asked =
      parse(key.shape.field, inputs, key.shape.form.input_width(), key.input_range);
  if (claim.shape == key.shape && !equal(asked, claim.inputs)) return std::nullopt;
  const std::optional<Matrix> values = key.verify(claim);
  return values ? std::optional(format(*values)) : std::nullopt;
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
