#include "field/integers.h"
#include "field/make_field.h"
#include "formats/text/json.h"
#include "nodes/cli/commands.h"
#include "nodes/experiments/soundness.h"
#include "nodes/experiments/sweep.h"
#include "nodes/system/exit_code.h"
#include "support/parallel.h"

namespace interpol {

int soundness_command(const Arguments& arguments) {
  const ForgeryTrial trial{
      located([] { return "--field"; }, [&] { return make_field(arguments.field); }),
      arguments.parities.value_or(1), arguments.attempts.value_or(1),
      arguments.strategy == "adaptive"};
  const ForgeryRate found =
      measure_forgeries(trial, arguments.trials.value_or(100'000), arguments.seed.value_or(0));
  if (arguments.json) {
    const OrderedJson result{{"trials", found.trials},
                             {"forgeries", found.forgeries},
                             {"rate", found.rate},
                             {"interval", found.interval},
                             {"bound", found.bound},
                             {"exact", found.exact ? OrderedJson(*found.exact) : OrderedJson()}};
    print(to_text(result) + "\n");
  } else {
    print(fmt::format(
        "Forgeries  {} in {}\nRate       {:.5g}, with a 95% interval of {:.5g} to {:.5g}\n{}Bound  "
        "    {:.5g}\n",
        with_commas(found.forgeries), counted(found.trials, "trial"), found.rate, found.interval[0],
        found.interval[1], found.exact ? fmt::format("Exact      {:.5g}\n", *found.exact) : "",
        found.bound));
  }
  return kExitDone;
}

int sweep_command(const Arguments& arguments) {
  SweepRequest request{arguments.scenario,
                       arguments.all_overrides(),
                       arguments.vary,
                       arguments.repeat.value_or(1),
                       arguments.engine,
                       arguments.out,
                       arguments.jobs.value_or(arguments.engine == "sim" ? available_cores() : 1)};
  if (!arguments.shard.empty()) {
    located([&] { return "--shard " + quote(arguments.shard); },
            [&] {
              const std::vector<std::string_view> parts = split(arguments.shard, '/');
              if (parts.size() != 2 || parse_count(parts[0]) >= parse_count(parts[1]))
                refuse("expected I/N, with I from 0 to N - 1");
              request.shard = parse_count(parts[0]);
              request.shards = parse_count(parts[1]);
            });
  }
  return run_sweep(request);
}

}  // namespace interpol
