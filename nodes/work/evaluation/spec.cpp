#include "nodes/work/evaluation/spec.h"
#include "field/make_field.h"
#include "formats/functions/function_file.h"
#include "formats/stored/packed.h"
#include "formats/stored/query.h"
#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

using namespace types;

KeyList function_keys(const std::string& section) {
  using K = ScenarioKey;
  const std::string format = "The file's format. By default it is detected.";
  return {K(section + "polynomial.file", path(), "A file with the polynomial.").one_of(),
          K(section + "polynomial.format", text(), format).beside({"file"}),
          K(section + "polynomial.coefficients", list_of(one_or_list(element()), 1),
            "The coefficients, from the constant term up.")
              .one_of(),
          K(section + "polynomial.random", whole(1, kMaxCoefficients),
            "How many coefficients are drawn from the seed.")
              .one_of(),
          K(section + "polynomial.random.degrees",
            list_of(whole(0, kMaxCoefficients - 1), 1, kMaxVariables),
            "The degree in each of several variables.")
              .needed(),
          K(section + "matrix.file", path(), "A file with the matrix.").one_of(),
          K(section + "matrix.format", text(), format).beside({"file"}),
          K(section + "matrix.random", list_of(whole(1, kMaxSide), 2, 2),
            "The rows and the columns of a matrix that is drawn from the seed.")
              .one_of()};
}

const KeyTable kFunctionKeys([] { return function_keys(""); });
const KeyTable kNamedFunctionKeys([] { return function_keys("functions.*."); });

const KeyTable kKeys([] {
  using K = ScenarioKey;
  return KeyList{
      K("polynomial", object(), "The nodes evaluate this polynomial.").one_of().beside({"inputs"}),
      K("matrix", object(), "The nodes multiply this matrix by vectors.")
          .one_of()
          .beside({"inputs"}),
      K("functions", object(),
        "The nodes evaluate any of these, by name. They must be over one field.")
          .one_of()
          .beside({"inputs"}),
      K("functions.*", object(), "One of them, with exactly one of the next two keys."),
      K("functions.*.polynomial", object(), "A polynomial.").one_of(),
      K("functions.*.matrix", object(), "A matrix.").one_of(),
      K("calls", list_of(text(), 1),
        "The name of each round's function. By default the functions take turns, in the order of "
        "their names.")
          .beside({"functions"}),
      K("inputs", object(),
        "The points or the vectors. Every job but a ledger needs them, except under `interpol up`.")
          .beside({"polynomial", "matrix", "functions"}),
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
        "The height of a polynomial's Δ. With several variables it is rounded up to a height that "
        "their degrees allow. "
        "The default is about 0.4·√k for k coefficients, and at least n where k allows.")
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

FunctionSpec parse_function(const Value& section) {
  return section.find("matrix") ? parse_matrix(section.get("matrix"))
                                : parse_polynomial(section.get("polynomial"));
}

std::vector<FunctionSpec> parse_functions(const Value& scenario) {
  const std::optional<Value> named = scenario.find("functions");
  if (!named) return {parse_function(scenario)};
  std::vector<FunctionSpec> functions;
  for (const auto& entry : named->json().items()) {
    if (entry.key().empty() || entry.key().size() > kLongestFunctionNameBytes)
      named->complain(fmt::format("a name has 1 to {} bytes", kLongestFunctionNameBytes));
    functions.push_back(parse_function(named->get(entry.key())));
    functions.back().name = entry.key();
  }
  return functions;
}

// `width_of` gives the number of elements in each item.
Matrix parse_list(const Scenario& scenario, const Value& list, ElementParser& parser,
                  const std::function<size_t(size_t)>& width_of) {
  return in_file(scenario.source, [&] {
    const std::vector<Value> items = list.items();
    Matrix elements = parser.field().zeros(0, 1);
    for (size_t i = 0; i < items.size(); ++i)
      parse_elements(items[i], parser, elements.append_rows(width_of(i)).flat());
    return elements;
  });
}

Function load_function(const FunctionSpec& spec, const Scenario& scenario, FieldPtr field,
                       Notes& notes) {
  if (!spec.random && !spec.coefficients)
    return read_function({spec.file, spec.format, field, spec.kind}, notes);
  if (!field) field = make_field("goldilocks");
  if (spec.random)
    return {field, *spec.random,
            make_generated_source(field, spec.random->size(), "coefficients" + spec.name,
                                  scenario.seed)};
  ElementParser parser(*field);
  Matrix coefficients = parse_list(scenario, *spec.coefficients, parser, [](size_t) { return 1; });
  note_reductions(parser, "the coefficients", notes);
  return {field, Form::polynomial({coefficients.rows()}),
          make_memory_source(std::move(coefficients))};
}

Function open_function(const Path& path) {
  return in_file(path, [&] { return open_packed(path, Inspection::kHeadingOnly); });
}

std::shared_ptr<const WorkSpec> read(const Value& scenario) {
  return std::make_shared<EvaluationSpec>(scenario);
}

const WorkKind kPolynomial("polynomial", read);
const WorkKind kMatrix("matrix", read);
const WorkKind kFunctions("functions", read);

}  // namespace

EvaluationSpec::EvaluationSpec(const Value& scenario)
    : functions(parse_functions(scenario)),
      inputs(parse_inputs(scenario.get("inputs"))),
      batch(scenario.get("batch").count()) {
  if (const auto place = scenario.find("outputs"))
    writes_array = place->choice({"result", "npy"}) == 1;
  if (const auto height = scenario.find("rows")) rows = height->count();
  if (const auto sizes = scenario.find("batches")) {
    for (const Value& size : sizes->items()) batch_sizes.push_back(size.count());
    batch = std::ranges::max(batch_sizes);
  }
  const Names names = function_names();
  if (!names.empty() && (writes_array || !inputs.file.empty()))
    scenario.get("functions")
        .complain("their inputs and outputs differ in size, so no file can hold them");
  const std::optional<Value> named = scenario.find("calls");
  for (const Value& call : named ? named->items() : std::vector<Value>()) {
    const auto found = std::ranges::lower_bound(names, call.text());
    if (found == names.end() || *found != call.text())
      call.complain(fmt::format("there is no function {}", quote(call.text())));
    calls.push_back(found - names.begin());
  }
}

Names EvaluationSpec::function_names() const {
  Names names;
  for (const FunctionSpec& function : functions) {
    if (!function.name.empty()) names.push_back(function.name);
  }
  return names;
}

Path EvaluationSpec::stashed(const Path& stash, size_t function) const {
  return stash / (functions.size() == 1 ? "function" : fmt::format("function-{}", function));
}

std::vector<Function> EvaluationSpec::load_functions(const Scenario& scenario, Notes& notes,
                                                     const Path& stash) const {
  if (functions.size() > 1) reserve_open_files(functions.size());
  std::vector<Function> loaded;
  for (const FunctionSpec& spec : functions) {
    const Path packed = stashed(stash, loaded.size());
    loaded.push_back(stash.empty() || spec.random
                         ? load_function(spec, scenario,
                                         loaded.empty() ? scenario.field : loaded.front().field,
                                         notes)
                         : open_function(is_present(packed) ? packed : spec.file));
  }
  return loaded;
}

EvaluationSpec::Inputs EvaluationSpec::load_inputs(const Scenario& scenario,
                                                   const std::vector<Function>& loaded,
                                                   Notes& notes, const Path& stash) const {
  const Function& first = loaded.front();
  std::vector<size_t> widths(loaded.size());
  std::ranges::transform(loaded, widths.begin(),
                         [](const Function& each) { return each.form.input_width(); });
  ElementParser parser(*first.field, first.input_range);
  SourcePtr elements;
  if (inputs.random == 0 && !stash.empty()) elements = open_function(stash / "inputs").coefficients;
  if (!elements && !inputs.file.empty())
    elements = make_memory_source(read_inputs(inputs.file, first.form, parser, notes));

  const size_t count = inputs.random > 0 ? inputs.random
                       : inputs.values   ? inputs.values->json().size()
                                         : elements->size() / widths.front();
  if (count > kMaxInputs)
    refuse("{}: there are more than the limit of {} inputs", scenario.source,
           with_commas(kMaxInputs));
  if (!batch_sizes.empty() && batches().start(batch_sizes.size()) != count)
    refuse("{}: batches: they must add up to the {}", scenario.source, counted(count, "input"));
  const size_t rounds = batches().rounds(count);
  if (!calls.empty() && calls.size() != rounds)
    refuse("{}: calls: it has {}, for {}", scenario.source, counted(calls.size(), "name"),
           counted(rounds, "round"));
  const auto schedule = std::make_shared<const Schedule>(widths, count, batches(), calls);

  if (inputs.random > 0)
    elements = make_generated_source(first.field, schedule->first_element(rounds), "inputs",
                                     scenario.seed);
  if (!elements) {
    elements = make_memory_source(
        parse_list(scenario, *inputs.values, parser, [&, round = size_t{0}](size_t input) mutable {
          while (schedule->first_input(round + 1) <= input) ++round;
          return widths[schedule->function_of(round)];
        }));
  }
  note_reductions(parser, "the inputs", notes);
  return {elements, schedule};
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
