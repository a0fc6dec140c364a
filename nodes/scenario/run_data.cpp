#include "nodes/scenario/run_data.h"

#include "field/make_field.h"
#include "formats/ethereum/ethereum.h"
#include "formats/functions/function_file.h"
#include "ledger/full_node.h"

namespace interpol {
namespace {

Matrix parse_rows(const Scenario& scenario, const Value& list, size_t width,
                  ElementParser& parser) {
  return in_file(scenario.source, [&] {
    const std::vector<Value> items = list.items();
    Matrix rows = parser.field().zeros(0, width);
    for (const Value& item : items) parse_elements(item, parser, rows.append_rows(1));
    return rows;
  });
}

RunData load_ledger(const Scenario& scenario, const LedgerSpec& spec, Notes& notes) {
  const FieldPtr field = scenario.field ? scenario.field : make_field("bls12-381");
  if (!field->info().is_prime || field->info().bits < kLeastLedgerFieldBits) {
    refuse("{}: field: a ledger needs a prime of at least {} bits, such as bls12-381 or bn254",
           scenario.source, kLeastLedgerFieldBits);
  }
  auto history = std::make_shared<History>(
      spec.synthetic ? synthetic_history(*spec.synthetic, scenario.seed)
                     : History{{}, read_transactions(spec.transactions, notes)});
  if (spec.opens_sufficient) history->opening = sufficient_opening(history->transactions);
  if (!spec.genesis.empty()) history->opening = read_genesis(spec.genesis);
  auto forgeries = located([&] { return scenario.source + ": ledger.inject"; },
                           [&] { return inject(spec.injections, *history); });

  const Segments segments{spec.segment.value_or(default_segment(*history, scenario.nodes)),
                          scenario.blocks.stripe_height()};
  Chain chain =
      located([&] { return scenario.source + ": ledger.opening"; },
              [&] { return make_chain(field, *history, segments, scenario.blocks.data_blocks); });
  chain.watch = spec.watch;
  chain.forgeries = std::move(forgeries);
  return {field, {}, nullptr, std::make_shared<const Chain>(std::move(chain)), std::move(history)};
}

}  // namespace

Function load_function(const Scenario& scenario, Notes& notes) {
  const FunctionSpec& spec = scenario.function;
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

SourcePtr load_inputs(const Scenario& scenario, const Function& function, Notes& notes) {
  const InputsSpec& spec = scenario.inputs;
  const size_t width = function.form.input_width();
  if (spec.random > 0)
    return make_generated_source(function.field, spec.random * width, "inputs", scenario.seed);
  ElementParser parser(*function.field, function.input_range);
  Matrix inputs = spec.values ? parse_rows(scenario, *spec.values, width, parser)
                              : read_inputs(spec.file, function.form, parser, notes);
  if (inputs.rows() > kMaxInputs)
    refuse("{}: there are more than the limit of {} inputs", scenario.source,
           with_commas(kMaxInputs));
  note_reductions(parser, "the inputs", notes);
  return make_memory_source(std::move(inputs));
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

Digest RunData::digest() const {
  Hasher hasher("data");
  hasher.add(as_bytes(field->info().name));
  if (chain) return hasher.add(chain->digest()).finish();
  return hasher.add(bytes_of(std::span(function.form.extents)))
      .add(function.coefficients->digest())
      .add(inputs->digest())
      .finish();
}

RunData load_data(const Scenario& scenario, Notes& notes) {
  if (scenario.ledger) return load_ledger(scenario, *scenario.ledger, notes);
  const Function function = load_function(scenario, notes);
  return {function.field, function, load_inputs(scenario, function, notes), nullptr, nullptr};
}

}  // namespace interpol
