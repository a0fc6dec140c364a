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
  // A relaying node multiplies z by a Γ at each level, and w by Λ about once.
  if (const auto& tree = scenario.blocks.tree) {
    const double ratio = (static_cast<double>(tree->levels()) * checks + 1) / (checks + 1);
    return std::min(static_cast<size_t>(std::sqrt(static_cast<double>(form.size()) * ratio)),
                    form.size());
  }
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

class EvaluationData final : public WorkData {
 public:
  EvaluationData(const Scenario& scenario, const EvaluationSpec& spec,
                 std::vector<Function> functions, EvaluationSpec::Inputs inputs)
      : spec_(spec),
        functions_(std::move(functions)),
        inputs_(std::move(inputs.elements)),
        schedule_(std::move(inputs.schedule)) {
    field = functions_.front().field;
    outputs = schedule_->first_input(schedule_->rounds());
    batches = spec.batches();
    if (spec.writes_array && field->info().bits > 64)
      refuse("{}: outputs: an .npy file holds at most 64 bits, and {} has {}", scenario.source,
             field->info().name, field->info().bits);
    round_size_key = "batch";

    size_t output_elements = 0;
    for (size_t round = 0; round < schedule_->rounds(); ++round) {
      const Function& function = functions_[schedule_->function_of(round)];
      output_elements += schedule_->batch(round) * function.form.output_width();
      referee_work +=
          static_cast<double>(function.products()) * static_cast<double>(schedule_->batch(round));
    }
    output_width = divide_up(output_elements, outputs);
    referee_work /= word_prime(*field) != 0 ? 8 : 1;

    const size_t parities = parities_of(scenario, *field, static_cast<Round>(schedule_->rounds()));
    for (const Function& function : functions_) {
      const Form& form = function.form;
      offers.push_back(
          {spec.functions[offers.size()].name, Shape::of(function), function.input_range});
      asked_rows_ = spec.rows ? *spec.rows : default_rows(scenario, form, parities);
      if (spec.rows > form.size())
        refuse("{}: rows: {} is more than the polynomial's {}", scenario.source, asked_rows_,
               counted(form.size(), "coefficient"));
      const Workload& workload = *workloads_.emplace_back(make_workload(form, asked_rows_));
      if (workload.cols() > kMaxSide)
        refuse("{}: rows: {} leave {} columns, which is past the limit of 2^26", scenario.source,
               counted(workload.rows(), "row"), with_commas(workload.cols()));
    }
  }

  const std::vector<Function>& functions() const { return functions_; }

  std::unique_ptr<Feed> make_feed() const override {
    return std::make_unique<ListFeed>(field, inputs_, schedule_);
  }

  void add_stores(Job& job, const ArchiveMaker& /*make_archive*/) const override {
    for (size_t i = 0; i < functions_.size(); ++i)
      job.matrices.push_back(
          std::make_unique<FunctionDelta>(functions_[i], workloads_[i], *job.feed));
  }

  void add_to(Hasher& digest) const override {
    for (const Function& function : functions_)
      digest.add(bytes_of(std::span(function.form.extents))).add(function.coefficients->digest());
    digest.add(inputs_->digest());
  }

  void resolve(Json& scenario) const override {
    scenario["batch"] = spec_.batch;
    if (scenario.contains("polynomial")) scenario.emplace("rows", asked_rows_);
  }

  void stash(const Path& folder) const override {
    for (size_t i = 0; i < functions_.size(); ++i) {
      if (!spec_.functions[i].random && !is_packed_file(spec_.functions[i].file))
        write_function(functions_[i], spec_.stashed(folder, i));
    }
    if (spec_.inputs.random == 0)
      write_function({field, Form::polynomial({inputs_->size()}), inputs_}, folder / "inputs");
  }

  // Every node reads all of Δ, so it is worth generating once.
  WorkDataPtr in_memory() const override {
    uint64_t bytes = 0;
    for (const Function& each : functions_)
      bytes += each.layout().size_bytes(0, each.products(), field->element_bytes());
    if (bytes > kLargestSharedCopyBytes) return nullptr;
    auto copy = std::make_shared<EvaluationData>(*this);
    std::ranges::transform(functions_, copy->functions_.begin(), load_into_memory);
    return copy;
  }

  // Any read of a packed file fails if it has changed.
  void expect_unchanged() const override {
    for (const Function& each : functions_) each.coefficients->read_matrix(*field, 0, 1, 1);
  }

  void describe(Facts& facts) const override {
    facts.subject = fmt::format(
        "{} at {}",
        has_names() ? counted(functions_.size(), "function") : functions_.front().form.describe(),
        counted(outputs, "input"));
    constexpr size_t kShown = 8;
    for (size_t input = 0, round = 0; input < std::min(outputs, kShown); ++input) {
      if (input == schedule_->first_input(round + 1)) ++round;
      const size_t function = schedule_->function_of(round);
      const size_t width = schedule_->width(function);
      const size_t first =
          schedule_->first_element(round) + (input - schedule_->first_input(round)) * width;
      const size_t some = width > 4 ? 2 : width;
      facts.details["first_inputs"].push_back(
          format_elements(inputs_->read_matrix(*field, first, 1, some)) +
          (some < width ? ",..." : ""));
      if (has_names()) facts.details["first_functions"].push_back(readable(offers[function].name));
    }
    for (const Function& each : functions_) {
      facts.has_vector_outputs |= each.form.kind == Form::Kind::kMatrix;
      if (has_names()) facts.details["forms"].push_back(each.form.describe());
    }
  }

  Outputs referee(size_t count, const OnProgress& on_progress) const override {
    if (functions_.size() == 1)
      return evaluate_plainly(functions_.front(), *inputs_, count, on_progress);
    // Each function is read once, for all its inputs.
    std::vector<std::vector<size_t>> rounds(functions_.size());
    for (size_t round = 0; schedule_->first_input(round) < count; ++round)
      rounds[schedule_->function_of(round)].push_back(round);
    Outputs all(outputs);
    for (size_t function = 0; function < functions_.size(); ++function) {
      if (on_progress) on_progress(function, functions_.size());
      Matrix inputs = field->zeros(0, schedule_->width(function));
      for (const size_t round : rounds[function])
        inputs_->read(schedule_->first_element(round),
                      inputs.append_rows(schedule_->batch(round)).flat());
      if (inputs.rows() == 0) continue;
      Outputs values = evaluate_plainly(functions_[function], MemorySource(inputs), inputs.rows());
      auto next = values.begin();
      for (const size_t round : rounds[function]) {
        for (size_t i = schedule_->first_input(round); i < schedule_->first_input(round + 1); ++i)
          all[i] = std::move(*next++);
      }
    }
    all.resize(count);
    return all;
  }

  Output parse_output(const Value& written) const override {
    ElementParser parser(*field);
    Matrix value = field->zeros(1, has_names() && written.is_list() ? written.items().size()
                                   : has_names()                    ? 1
                                                                    : output_width);
    parse_elements(written, parser, value);
    return Output(std::as_const(value).view());
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    const Form& form = functions_.front().form;
    for (const char* key : {"rows", "batches", "calls"}) scenario.erase(key);
    uint64_t batch = dice.pick({1, 1, 2, 3});
    if (has_names()) {
      draw_functions(dice, sketch.size == Sketch::Size::kLargeJob ? 160 : 1, scenario["functions"]);
    } else if (sketch.size == Sketch::Size::kLargeShares) {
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
  bool has_names() const { return !offers.front().name.empty(); }

  static void draw_functions(Dice& dice, uint64_t least_side, Json& functions) {
    functions = Json::object();
    for (uint64_t count = dice.between(1, 4); count > 0; --count) {
      const uint64_t rows = least_side + dice.below(30);
      const uint64_t cols = least_side + dice.below(12);
      functions[std::to_string(count)] = dice.chance(0.7)
                                             ? Json{{"matrix", {{"random", {rows, cols}}}}}
                                             : Json{{"polynomial", {{"random", rows * cols}}}};
    }
  }

  EvaluationSpec spec_;
  /// These two and `offers` go together.
  std::vector<Function> functions_;
  std::vector<WorkloadPtr> workloads_;
  SourcePtr inputs_;
  std::shared_ptr<const Schedule> schedule_;
  /// Of the last function. With several variables, Δ may have more.
  size_t asked_rows_ = 0;
};

WorkDataPtr with_inputs(const EvaluationSpec& spec, const Scenario& scenario,
                        const std::vector<Function>& functions, Notes& notes,
                        const Path& stash = {}) {
  return std::make_shared<EvaluationData>(scenario, spec, functions,
                                          spec.load_inputs(scenario, functions, notes, stash));
}

}  // namespace

WorkDataPtr EvaluationSpec::load(const Scenario& scenario, Notes& notes) const {
  return with_inputs(*this, scenario, load_functions(scenario, notes), notes);
}

WorkDataPtr EvaluationSpec::reload(const Scenario& scenario, const WorkDataPtr& loaded) const {
  Notes none;
  return with_inputs(*this, scenario, dynamic_cast<const EvaluationData&>(*loaded).functions(),
                     none);
}

WorkDataPtr EvaluationSpec::open(const Scenario& scenario, const Path& folder) const {
  Notes none;
  return with_inputs(*this, scenario, load_functions(scenario, none, folder), none, folder);
}

}  // namespace interpol
