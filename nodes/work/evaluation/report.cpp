#include <algorithm>

#include "formats/text/json.h"
#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/work/evaluation/spec.h"

namespace interpol {
namespace {

Names calls_in(const EvaluationSpec& spec, const Run& run) {
  const Dimensions& sizes = run.facts.dimensions;
  const Schedule schedule(std::vector<size_t>(spec.functions.size()), sizes.outputs, sizes.batches,
                          spec.calls);
  Names names(std::min<uint64_t>(sizes.rounds,
                                 run.facts.standing ? run.facts.standing->rounds : UINT64_MAX));
  for (size_t round = 0; round < names.size(); ++round)
    names[round] = spec.functions[schedule.function_of(round)].name;
  return names;
}

}  // namespace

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
  const Names called = run.facts.details.value("first_functions", Names());
  const Outputs none;
  const Outputs& right = run.facts.right_outputs ? *run.facts.right_outputs : none;
  const auto& agreed = judgement.agreed;
  // A run that was cut short has none from some round on.
  const auto last =
      std::find_if(agreed.rbegin(), agreed.rend(), [](const auto& each) { return !each.empty(); });
  const size_t count = run.facts.interruption.empty() ? agreed.size() : agreed.rend() - last;
  sheet.add_some("Values", count, [&](size_t i) {
    const Output& output = judgement.agreed[i];
    const bool is_wrong = !output.empty() && i < right.size() && output != right[i];
    const std::string name = i < called.size() ? called[i] : "f";
    return Toned{(i < asked.size() ? name + "(" + asked[i] + ") = " : "") + shown_output(output) +
                     (is_wrong ? ", which is wrong" : ""),
                 is_wrong ? Tone::kFailure : Tone::kPlain};
  });
}

OrderedJson EvaluationSpec::result(const Run& run, const Judgement& /*judgement*/) const {
  if (run.scenario.function_names.empty()) return {};
  return {{"calls", calls_in(*this, run)}};
}

Json EvaluationSpec::figures(const Run& run, const Judgement& /*judgement*/,
                             size_t /*step*/) const {
  const Names& names = run.scenario.function_names;
  if (names.empty()) return Json::array();
  std::map<std::string, size_t> rounds;
  for (const std::string& name : calls_in(*this, run)) ++rounds[name];
  const Names forms = run.facts.details.value("forms", Names());
  Json table = Json::array();
  for (size_t i = 0; i < std::min(names.size(), forms.size()); ++i)
    table.push_back({names[i], forms[i], rounds[names[i]]});
  return Json::array(
      {{{"id", "functions"},
        {"title", "Functions"},
        {"caption", "All share the nodes, so a node that lies about one is evicted from all."},
        {"heading", Names{"name", "function", "recorded rounds"}},
        {"rows", table}}});
}

}  // namespace interpol
