#include <cmath>
#include "formats/functions/function_file.h"
#include "formats/stored/packed.h"
#include "nodes/record/run.h"
#include "nodes/scenario/defaults.h"
#include "nodes/work/evaluation/referee.h"
#include "nodes/work/evaluation/spec.h"
#include "workload/function_delta.h"

namespace interpol {
namespace {

constexpr size_t kLargestSharedCopyBytes = size_t{1} << 30;
constexpr uint64_t kMostDrawnCoefficients = 400;
// In multiplications: making one power of x and cutting it into limbs, and moving one element of w
// between processes.
constexpr double kPowerCost = 16;
constexpr double kTrafficCost = 120;

// The height at which a node's checking and traffic cost least, with equal blocks for all.
size_t default_rows(const Scenario& scenario, const Form& form, size_t parities) {
  // A front's clients check w with keys of their own.
  if (scenario.has_front) return balanced_rows(form);
  const auto checks = static_cast<double>(parities);
  const auto best = static_cast<size_t>(std::sqrt(static_cast<double>(form.size()) *
                                                  (checks + kPowerCost) / (checks + kTrafficCost)));
  const size_t blocks = scenario.blocks.data_blocks;
  const size_t wanted = std::max(best + blocks / 2, scenario.nodes + blocks - 1);
  return std::min(wanted / blocks * blocks, form.size());
}

void write_function(const Function& function, const Path& path) {
  OutputFile file(path);
  write_packed(function, file);
}

Function open_function(const Path& path) {
  return in_file(path, [&] { return open_packed(path, Inspection::kHeadingOnly); });
}

class EvaluationData final : public WorkData {
 public:
  EvaluationData(const Scenario& scenario, const EvaluationSpec& spec, Function function,
                 SourcePtr inputs)
      : spec_(spec), function_(std::move(function)), inputs_(std::move(inputs)) {
    const Form& form = function_.form;
    field = function_.field;
    outputs = inputs_->size() / form.input_width();
    batches = spec.batch_sizes.empty() ? Batches(spec.batch) : Batches(spec.batch_sizes);
    if (!spec.batch_sizes.empty() && batches.start(spec.batch_sizes.size()) != outputs)
      refuse("{}: batches: they must add up to the {}", scenario.source, counted(outputs, "input"));
    if (spec.writes_array && field->info().bits > 64)
      refuse("{}: outputs: an .npy file holds at most 64 bits, and {} has {}", scenario.source,
             field->info().name, field->info().bits);
    shape = Shape::of(function_);
    input_range = function_.input_range;
    output_width = form.output_width();
    round_size_key = "batch";
    referee_work = static_cast<double>(function_.products()) * static_cast<double>(outputs) /
                   (word_prime(*field) != 0 ? 8 : 1);
    const auto rounds = static_cast<Round>(batches.rounds(outputs));
    asked_rows_ = spec.rows ? *spec.rows
                            : default_rows(scenario, form, parities_of(scenario, *field, rounds));
    if (spec.rows > form.size())
      refuse("{}: rows: {} is more than the polynomial's {}", scenario.source, asked_rows_,
             counted(form.size(), "coefficient"));
    workload_ = make_workload(form, asked_rows_);
    if (workload_->cols() > kMaxSide)
      refuse("{}: rows: {} leave {} columns, which is past the limit of 2^26", scenario.source,
             counted(workload_->rows(), "row"), with_commas(workload_->cols()));
  }

  const Function& function() const { return function_; }

  std::unique_ptr<Feed> make_feed() const override {
    return std::make_unique<ListFeed>(field, inputs_, function_.form.input_width(), batches);
  }

  void add_stores(Job& job, const ArchiveMaker& /*make_archive*/) const override {
    job.matrices.push_back(std::make_unique<FunctionDelta>(function_, workload_, *job.feed));
  }

  void add_to(Hasher& digest) const override {
    digest.add(bytes_of(std::span(function_.form.extents)))
        .add(function_.coefficients->digest())
        .add(inputs_->digest());
  }

  void resolve(Json& scenario) const override {
    scenario["batch"] = spec_.batch;
    if (function_.form.kind == Form::Kind::kPolynomial) scenario.emplace("rows", asked_rows_);
  }

  void stash(const Path& folder) const override {
    if (!spec_.function.random && !is_packed_file(spec_.function.file))
      write_function(function_, folder / "function");
    if (spec_.inputs.random == 0)
      write_function({field, Form::matrix(outputs, function_.form.input_width()), inputs_},
                     folder / "inputs");
  }

  // Every node reads all of Δ, so it is worth generating once.
  WorkDataPtr in_memory() const override {
    if (function_.layout().size_bytes(0, function_.products(), field->element_bytes()) >
        kLargestSharedCopyBytes)
      return nullptr;
    auto copy = std::make_shared<EvaluationData>(*this);
    copy->function_ = load_into_memory(function_);
    return copy;
  }

  // Any read of a packed file fails if it has changed.
  void expect_unchanged() const override { function_.coefficients->read_matrix(*field, 0, 1, 1); }

  void describe(Facts& facts) const override {
    facts.subject = fmt::format("{} at {}", function_.form.describe(), counted(outputs, "input"));
    constexpr size_t kShown = 8;
    const size_t width = function_.form.input_width();
    for (size_t i = 0; i < std::min(outputs, kShown); ++i) {
      const size_t some = width > 4 ? 2 : width;
      facts.details["first_inputs"].push_back(
          format_elements(inputs_->read_matrix(*field, i * width, 1, some)) +
          (some < width ? ",..." : ""));
    }
    facts.has_vector_outputs = function_.form.kind == Form::Kind::kMatrix;
  }

  Outputs referee(size_t count, const OnProgress& on_progress) const override {
    return evaluate_plainly(function_, *inputs_, count, on_progress);
  }

  std::string parse_output(const Value& written) const override {
    ElementParser parser(*field);
    Matrix value = field->zeros(1, output_width);
    parse_elements(written, parser, value);
    return format_elements(value);
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    const Form& form = function_.form;
    scenario.erase("rows");
    scenario.erase("batches");
    uint64_t batch = dice.pick({1, 1, 2, 3});
    if (sketch.size == Sketch::Size::kLargeShares) {
      // Only a polynomial has a tall w and yet short outputs.
      batch = 16;
      const uint64_t rows = (size_t{512} << 10) / batch / field->element_bytes();
      scenario.erase("matrix");
      scenario["polynomial"] = {{"random", rows}};
      scenario["rows"] = rows;
    } else if (sketch.size == Sketch::Size::kLargeJob) {
      batch = 1;
      const uint64_t side = dice.between(160, 256);
      if (form.kind == Form::Kind::kMatrix) {
        scenario["matrix"] = {{"random", {side, side}}};
      } else {
        scenario["polynomial"] = {{"random", side * side}};
        scenario["rows"] = side;
      }
    } else if (form.kind == Form::Kind::kMatrix) {
      scenario["matrix"] = {{"random", {dice.between(1, 30), dice.between(1, 12)}}};
    } else if (form.extents.size() > 1) {
      scenario["polynomial"] = {
          {"random", {{"degrees", {dice.between(0, 8), dice.between(0, 8), dice.between(0, 2)}}}}};
    } else if (sketch.size == Sketch::Size::kLong && sketch.nodes <= 4 && sketch.rounds <= 100) {
      // Large against n, as the bounds against working alone need.
      batch = 1;
      scenario["polynomial"] = {{"random", 60'000}};
      scenario["rows"] = 240;
    } else {
      const uint64_t size =
          dice.between(1, dice.chance(0.2) ? sketch.nodes : kMostDrawnCoefficients);
      scenario["polynomial"] = {{"random", size}};
      if (dice.chance(0.6))
        scenario["rows"] = dice.between(1, std::min<uint64_t>(size, 4 * sketch.nodes));
    }
    scenario["batch"] = batch;
    scenario["inputs"] = {{"random", sketch.rounds * batch - dice.below(batch)}};
  }

 private:
  EvaluationSpec spec_;
  Function function_;
  SourcePtr inputs_;
  /// With several variables, Δ may have more.
  size_t asked_rows_ = 0;
  WorkloadPtr workload_;
};

}  // namespace

WorkDataPtr EvaluationSpec::load(const Scenario& scenario, Notes& notes) const {
  const Function loaded = load_function(scenario, notes);
  return std::make_shared<EvaluationData>(scenario, *this, loaded,
                                          load_inputs(scenario, loaded, notes));
}

WorkDataPtr EvaluationSpec::reload(const Scenario& scenario, const WorkDataPtr& loaded) const {
  Notes none;
  const Function& held = dynamic_cast<const EvaluationData&>(*loaded).function();
  return std::make_shared<EvaluationData>(scenario, *this, held, load_inputs(scenario, held, none));
}

WorkDataPtr EvaluationSpec::open(const Scenario& scenario, const Path& folder) const {
  Notes none;
  const Path stashed = folder / "function";
  const Function opened = function.random
                              ? load_function(scenario, none)
                              : open_function(is_present(stashed) ? stashed : function.file);
  return std::make_shared<EvaluationData>(scenario, *this, opened,
                                          inputs.random > 0
                                              ? load_inputs(scenario, opened, none)
                                              : open_function(folder / "inputs").coefficients);
}

}  // namespace interpol
