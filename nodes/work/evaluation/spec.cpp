#include "nodes/work/evaluation/spec.h"
#include "field/make_field.h"
#include "formats/functions/function_file.h"
#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"

namespace interpol {
namespace {

using namespace types;

const KeyTable kKeys([] {
  using K = ScenarioKey;
  const std::string format = "The file's format. By default it is detected.";
  return KeyList{
      K("polynomial", object(), "The nodes evaluate this polynomial.").one_of().beside({"inputs"}),
      K("polynomial.file", path(), "A file with the polynomial.").one_of(),
      K("polynomial.format", text(), format).beside({"file"}),
      K("polynomial.coefficients", list_of(one_or_list(element()), 1),
        "The coefficients, from the constant term up.")
          .one_of(),
      K("polynomial.random", whole(1, kMaxCoefficients),
        "How many coefficients are drawn from the seed.")
          .one_of(),
      K("polynomial.random.degrees", list_of(whole(0, kMaxCoefficients - 1), 1, kMaxVariables),
        "The degree in each of several variables.")
          .needed(),
      K("matrix", object(), "The nodes multiply this matrix by vectors.")
          .one_of()
          .beside({"inputs"}),
      K("matrix.file", path(), "A file with the matrix.").one_of(),
      K("matrix.format", text(), format).beside({"file"}),
      K("matrix.random", list_of(whole(1, kMaxSide), 2, 2),
        "The rows and the columns of a matrix that is drawn from the seed.")
          .one_of(),
      K("inputs", object(), "The points or the vectors.").beside({"polynomial", "matrix"}),
      K("inputs.values", list_of(one_or_list(element()), 1),
        "The inputs themselves. A vector, or a point in several variables, is a list.")
          .one_of(),
      K("inputs.file", path(), "A file with an input in each row.").one_of(),
      K("inputs.random", whole(1, kMaxInputs), "How many inputs are drawn from the seed.").one_of(),
      K("batch", whole(1, kMaxInputs), "How many inputs each round has.").by_default(1U),
      K("batches", list_of(whole(1, kMaxInputs), 1),
        "How many inputs each round has, round by round, in place of `batch`.")
          .beside({"inputs"}),
      K("outputs", choice({"result", "npy"}),
        "With `npy`, the outputs go once into the run's `outputs.npy`, with a row for each input, "
        "and result.json has none. "
        "That needs a field of at most 64 bits. The default is `result`.")
          .beside({"inputs"}),
      K("rows", whole(1, kMaxSide),
        "The height of a polynomial's Δ, or with several variables the next that their degrees "
        "allow. The default is about 0.4·√k for k coefficients, and at least n where k allows.")
          .beside({"polynomial"})};
});

FunctionSpec parse_file(const Value& section, Form::Kind kind) {
  FunctionSpec spec;
  spec.kind = kind;
  if (const auto file = section.find("file")) spec.file = file->text();
  if (const auto format = section.find("format")) spec.format = format->text();
  return spec;
}

Form parse_random_polynomial(const Value& random) {
  if (!random.is_object()) return Form::polynomial({random.count()});
  std::vector<uint64_t> extents;
  for (const Value& degree : random.get("degrees").items()) extents.push_back(degree.count() + 1);
  return random.checked([&] { return Form::polynomial(extents); });
}

FunctionSpec parse_polynomial(const Value& section) {
  FunctionSpec spec = parse_file(section, Form::Kind::kPolynomial);
  spec.coefficients = section.find("coefficients");
  if (const auto random = section.find("random")) spec.random = parse_random_polynomial(*random);
  return spec;
}

FunctionSpec parse_matrix(const Value& section) {
  FunctionSpec spec = parse_file(section, Form::Kind::kMatrix);
  if (const auto random = section.find("random")) {
    const std::vector<Value> sides = random->items();
    spec.random = random->checked([&] { return Form::matrix(sides[0].count(), sides[1].count()); });
  }
  return spec;
}

InputsSpec parse_inputs(const Value& section) {
  const std::optional<Value> file = section.find("file");
  const std::optional<Value> random = section.find("random");
  return {file ? file->text() : "", section.find("values"), random ? random->count() : 0};
}

Matrix parse_rows(const Scenario& scenario, const Value& list, size_t width,
                  ElementParser& parser) {
  return in_file(scenario.source, [&] {
    const std::vector<Value> items = list.items();
    Matrix rows = parser.field().zeros(0, width);
    for (const Value& item : items) parse_elements(item, parser, rows.append_rows(1));
    return rows;
  });
}

std::shared_ptr<const WorkSpec> read(const Value& scenario) {
  return std::make_shared<EvaluationSpec>(scenario);
}

const WorkKind kPolynomial("polynomial", read);
const WorkKind kMatrix("matrix", read);

}  // namespace

EvaluationSpec::EvaluationSpec(const Value& scenario)
    : function(scenario.find("matrix") ? parse_matrix(scenario.get("matrix"))
                                       : parse_polynomial(scenario.get("polynomial"))),
      inputs(parse_inputs(scenario.get("inputs"))),
      batch(scenario.get("batch").count()) {
  if (const auto place = scenario.find("outputs"))
    writes_array = place->choice({"result", "npy"}) == 1;
  if (const auto height = scenario.find("rows")) rows = height->count();
  if (const auto sizes = scenario.find("batches")) {
    for (const Value& size : sizes->items()) batch_sizes.push_back(size.count());
    batch = std::ranges::max(batch_sizes);
  }
}

Function EvaluationSpec::load_function(const Scenario& scenario, Notes& notes) const {
  const FunctionSpec& spec = function;
  if (!spec.random && !spec.coefficients)
    return read_function({spec.file, spec.format, scenario.field, spec.kind}, notes);
  const FieldPtr field = scenario.field ? scenario.field : make_field("goldilocks");
  if (spec.random)
    return {field, *spec.random,
            make_generated_source(field, spec.random->size(), "coefficients", scenario.seed)};
  ElementParser parser(*field);
  Matrix coefficients = parse_rows(scenario, *spec.coefficients, 1, parser);
  note_reductions(parser, "the coefficients", notes);
  return {field, Form::polynomial({coefficients.rows()}),
          make_memory_source(std::move(coefficients))};
}

SourcePtr EvaluationSpec::load_inputs(const Scenario& scenario, const Function& loaded,
                                      Notes& notes) const {
  const InputsSpec& spec = inputs;
  const size_t width = loaded.form.input_width();
  if (spec.random > 0)
    return make_generated_source(loaded.field, spec.random * width, "inputs", scenario.seed);
  ElementParser parser(*loaded.field, loaded.input_range);
  Matrix points = spec.values ? parse_rows(scenario, *spec.values, width, parser)
                              : read_inputs(spec.file, loaded.form, parser, notes);
  if (points.rows() > kMaxInputs)
    refuse("{}: there are more than the limit of {} inputs", scenario.source,
           with_commas(kMaxInputs));
  note_reductions(parser, "the inputs", notes);
  return make_memory_source(std::move(points));
}

bool EvaluationSpec::fits(const Facts& facts) const {
  return facts.dimensions.batches.largest() == batch;
}

std::string EvaluationSpec::achievement(const Facts& facts) const {
  return "output " + counted(facts.dimensions.outputs, "value");
}

void EvaluationSpec::summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const {
  if (run.facts.standing && run.facts.standing->inputs == 0) return;
  // Stored runs may have none.
  const Names asked = run.facts.details.value("first_inputs", Names());
  const Outputs none;
  const Outputs& right = run.facts.right_outputs ? *run.facts.right_outputs : none;
  const auto& agreed = judgement.agreed;
  // A run that was cut short has none from some round on.
  const auto last =
      std::find_if(agreed.rbegin(), agreed.rend(), [](const auto& each) { return !each.empty(); });
  const size_t count = run.facts.interruption.empty() ? agreed.size() : agreed.rend() - last;
  sheet.add_some("Values", count, [&](size_t i) {
    const std::string& output = judgement.agreed[i];
    const bool is_wrong = !output.empty() && i < right.size() && output != right[i];
    return (i < asked.size() ? "f(" + asked[i] + ") = " : "") + shown_output(output) +
           (is_wrong ? ", which is wrong" : "");
  });
}

void parse_elements(const Value& value, ElementParser& parser, View into) {
  const std::vector<Value> parts = value.is_list() ? value.items() : std::vector{value};
  if (parts.size() != into.cols)
    value.complain(fmt::format("expected {}, not {}", counted(into.cols, "number"), parts.size()));
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::string text = parts[i].text();
    parts[i].checked([&] { parser.parse(text, into.col(i)); });
  }
}

}  // namespace interpol
