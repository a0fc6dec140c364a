#include "nodes/experiments/calibration.h"

#include <unistd.h>
#include "field/make_field.h"
#include "formats/text/json.h"
#include "ledger/account_index.h"
#include "ledger/history.h"
#include "nodes/engines/engine.h"
#include "nodes/record/judgement.h"
#include "nodes/system/console.h"
#include "nodes/system/process.h"
#include "nodes/system/resources.h"
#include "protocol/serving/stored_rows.h"

namespace interpol {
namespace {

// The mean, after a first call that warms the caches.
double seconds_of(const std::function<void()>& work, double least_seconds = 0.15) {
  work();
  const double start = cpu_seconds();
  size_t calls = 0;
  do {
    work();
    ++calls;
  } while (cpu_seconds() - start < least_seconds);
  return (cpu_seconds() - start) / static_cast<double>(calls);
}

double multiplication_ns(const char* name, size_t batch) {
  constexpr size_t kSide = 512;
  const FieldPtr field = make_field(name);
  const Matrix rows = make_generated_source(field, kSide * kSide, "calibration", 0)
                          ->read_matrix(*field, 0, kSide, kSide);
  return 1e9 * seconds_of([&] { field->dots(rows, rows.view().row_range(0, batch)); }) /
         static_cast<double>(kSide * kSide * batch);
}

void time_primitives(Json& cost) {
  constexpr size_t kCount = 1 << 14;
  const FieldPtr field = make_field("goldilocks");
  const SourcePtr source = make_generated_source(field, kCount, "calibration", 0);
  Matrix row = field->zeros(1, kCount);
  cost["read_byte_ns"] =
      1e9 * seconds_of([&] { source->read(0, row); }) / static_cast<double>(row.bytes().size());
  const Matrix x(row.at(0, 0));
  cost["scaling_ns"] = 1e9 * seconds_of([&] { field->powers(x, row); }) / kCount;
  SystemRandom random;
  const Identity identity(random);
  const Signature signature = identity.sign({});
  cost["signature_us"] = 1e6 * seconds_of([&] { identity.sign({}); });
  cost["verification_us"] =
      1e6 * seconds_of([&] {
        Roster({}, [&](NodeId) { return identity.public_key(); }).verify(0, {}, signature);
      });
}

void time_ledger(Json& cost) {
  constexpr size_t kCount = 255;
  const auto microseconds_each = [](Rules::Kind rules) {
    const Chain chain = make_table_chain(make_field("goldilocks"),
                                         synthetic_history({1000, 1, kCount}, 0, rules), {}, {});
    Operations operations;
    return 1e6 * seconds_of([&] {
             AccountIndex index(1000);
             for (const auto& account :
                  chain.opening_rows->read_records<AccountRecord>(0, chain.opening_rows->size()))
               index[account.address] = account;
             index.validate(chain, 0, operations);
           }) /
           kCount;
  };
  const double plain = microseconds_each(Rules::Kind::kPayments);
  cost["transaction_us"] = plain;
  cost["recovery_us"] = microseconds_each(Rules::Kind::kEthereum) - plain;
  std::vector<Entry> entries;
  for (const auto& [address, account] : synthetic_history({kCount, 1, 1}, 0).opening)
    entries.push_back({address, account.packed()});
  const FieldPtr field = make_field("bls12-381");
  cost["sealing_ns"] = 1e9 * seconds_of([&] { Segments{kCount, 1}.seal(*field, entries); }) /
                       static_cast<double>(sealing_steps(kCount));
}

// Messages and large blocks cost what they do among other processes, so these figures are fitted:
// each to a real cluster whose time it dominates, given those that are known by then.
class Fit {
 public:
  Fit(const std::string& keys, const Path& folder)
      : document_(parse_json(R"({"nodes": 8, "referee": false, )" + keys + "}")) {
    Notes notes;
    const Plan plan = make_plan(parse_scenario(document_, "calibration"), notes);
    // One run may be a third off, on a machine that is shared.
    std::array<double, 3> samples{};
    for (double& seconds : samples) {
      make_folders(folder / "logs");
      write_file(folder / "scenario.json", plan.resolved_scenario(folder));
      seconds = busy_seconds(launch_cluster(plan, folder, {.threads = 1}, 0, notes));
      std::filesystem::remove_all(folder);
    }
    std::ranges::sort(samples);
    real_seconds_ = samples[1];
  }

  // Busy time is linear in each figure.
  void settle(Json& cost, const char* key) {
    const auto simulated_with = [&](double figure) {
      if (interruption() != 0) return figure;
      document_["cost"] = cost;
      document_["cost"][key] = figure;
      Notes notes;
      return busy_seconds(simulate(make_plan(parse_scenario(document_, "calibration"), notes),
                                   {.has_modelled_signatures = true}));
    };
    const double without = simulated_with(0);
    cost[key] = std::max(0.0, (real_seconds_ - without) / (simulated_with(1) - without));
  }

 private:
  static double busy_seconds(const std::vector<NodeRecord>& records) {
    double sum = 0;
    for (const NodeRecord& record : records) sum += record.total().round_seconds;
    return sum;
  }

  Json document_;
  double real_seconds_ = 0;
};

}  // namespace

Json calibrate() {
  constexpr size_t kSteps = 6;
  Progress progress("", "measuring");
  size_t step = 0;
  progress.show(step, kSteps);
  const double cached_ns = multiplication_ns("goldilocks", 4);
  Json cost{{"multiplication_ns", cached_ns}, {"byte_ns", 1}};
  time_primitives(cost);
  time_ledger(cost);
  std::string name = std::filesystem::temp_directory_path() / "interpol-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr)
    fail("cannot make a temporary folder: {}", last_system_error());
  const ScratchFolder scratch(name);
  const auto fit = [&](const char* key, const std::string& keys) {
    progress.show(++step, kSteps);
    if (interruption() == 0) Fit(keys, name).settle(cost, key);
  };
  fit("message_us", R"("polynomial": {"random": 64}, "inputs": {"random": 600})");
  fit("byte_ns", R"("polynomial": {"random": 65536}, "rows": 65536, "inputs": {"random": 40})");
  fit("multiplication_ns", R"("polynomial": {"random": 8388608}, "inputs": {"random": 150})");
  fit("column_us",
      R"("ledger": {"store": "table", "transactions": {"synthetic": {"accounts": 50000, "blocks": 30, "per_block": 150}}})");
  if (interruption() != 0) return cost;
  progress.show(++step, kSteps);
  const double fitted_ns = cost["multiplication_ns"];
  cost["small_field_factor"] = multiplication_ns("babybear", 4) / cached_ns;
  cost["wide_field_factor"] = multiplication_ns("bls12-381", 48) / fitted_ns;
  for (Json& figure : cost) figure = std::stod(fmt::format("{:.3g}", figure.get<double>()));
  return cost;
}

double time_multiplication_alone(const Plan& plan) {
  constexpr uint64_t kSampleBytes = uint64_t{32} << 20;
  constexpr uint64_t kMostProducts = uint64_t{1} << 27;
  const Field& field = *plan.data->field;
  const Job job = plan.make_job();
  const Matrix z = job.delta_of(0).expand(field, 0);
  const size_t rows = job.delta_of(0).rows(0);
  const uint64_t parts = std::max(
      {uint64_t{1}, plan.size_bytes / kSampleBytes, plan.products * z.rows() / kMostProducts});
  StoredRows stored(field, job.delta_of(0), Blocks());
  RowBlock block = stored.make_block(0);
  stored.append(Blocks().slots(0, divide_up(rows, parts)), block);
  Matrix w = field.zeros(z.rows(), block.rows());
  // A disturbed sample would flatter the nodes, so the quickest counts.
  double seconds = std::numeric_limits<double>::max();
  for (int sample = 0; sample < 3; ++sample)
    seconds = std::min(seconds, seconds_of([&] { block.view().add_dots(field, z, w); }, 0.002));
  return seconds / static_cast<double>(std::max<uint64_t>(1, block.view().products() * z.rows()));
}

}  // namespace interpol
