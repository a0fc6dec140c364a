#include <csignal>
#include <thread>
#include "bench/runs.h"
#include "bench/sections.h"
#include "field/make_field.h"
#include "formats/stored/delegation_files.h"
#include "formats/stored/query.h"
#include "net/service.h"
#include "support/parallel.h"

namespace interpol::bench {
namespace {

using Clock = std::chrono::steady_clock;

// A cluster of eight, and clients in this process that check every answer.
class Standing {
 public:
  explicit Standing(int log_size)
      : field_(make_field("goldilocks")),
        process_(
            {test::kProgram, "up",
             folder_.write(
                 "s.json",
                 fmt::format(R"({{"polynomial": {{"random": {}}}, "nodes": 8, "referee": false}})",
                             size_t{1} << log_size)),
             "--out", folder_ / "run"}) {
    const Form form = Form::polynomial({size_t{1} << log_size});
    const Function function{field_, form,
                            make_generated_source(field_, form.size(), "coefficients", 0)};
    SystemRandom random;
    key_ = Key::make(function, Shape::of(function), {}, random);
    if (!test::eventually([&] { return process_.out().find('\n') != std::string::npos; }))
      fail("the cluster did not come up");
    const std::string out = process_.out();
    address_ = HostPort::parse(split(split(out, '\n').front(), ' ').back());
  }

  /// Seconds for each query, when each of so many clients asks `each` in turn.
  double ask(size_t clients, size_t each) const {
    const auto start = Clock::now();
    for_each_in_parallel(clients, clients, [&](size_t client) {
      Key key = key_;
      ServiceClient link(address_);
      for (size_t i = 0; i < each; ++i) {
        const Matrix x = field_->element(client * each + i);
        const Bytes reply = link.ask(encode_query(key.shape, x), longest_reply_bytes(key.shape),
                                     std::chrono::seconds(60))
                                .value();
        if (!key.verify(decode_reply(key.shape, x, reply).value()))
          fail("the cluster gave a wrong answer");
      }
    });
    return std::chrono::duration<double>(Clock::now() - start).count() /
           static_cast<double>(clients * each);
  }

  std::string sizes() const {
    const auto resident = [](pid_t pid) {
      const std::string status = test::content_of(fmt::format("/proc/{}/status", pid));
      return std::stod(status.substr(status.find("VmRSS:") + 6)) / 1024;
    };
    uintmax_t bytes = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_ / "run"))
      bytes += entry.is_regular_file() ? entry.file_size() : 0;
    return fmt::format(
        "front {:.0f} MiB, node {:.0f} MiB, folder {:.0f} MiB", resident(process_.pid()),
        resident(
            test::interpol({"ctl", folder_ / "run", "status", "--json"}).json()["nodes"][0]["pid"]),
        static_cast<double>(bytes) / (1 << 20));
  }

 private:
  FieldPtr field_;
  test::Folder folder_;
  test::Process process_;
  Key key_;
  HostPort address_;
};

double seconds_an_input(size_t rounds, size_t batch) {
  return run_scenario(polynomial_job(24, 8, rounds, batch) + R"(, "referee": false)")["duration_ms"]
             .get<double>() /
         1e3 / static_cast<double>(rounds * batch);
}

}  // namespace

void standing_cluster() {
  const double alone = seconds_an_input(200, 1);
  const double batched = seconds_an_input(20, 32);
  const Standing cluster(24);
  const double one = cluster.ask(1, 200);
  const double many = cluster.ask(32, 20);
  print_row("One query to `up` against a round of `run`, k = 2²⁴, 8 nodes",
            fmt::format("{:.2f}×", one / alone),
            fmt::format("{:.1f} ms against {:.1f} ms", 1e3 * one, 1e3 * alone));
  print_row("Throughput of 32 clients against `run` with batches of 32",
            fmt::format("{:.0f}%", 100 * batched / many),
            fmt::format("{:.0f} against {:.0f} a second", 1 / many, 1 / batched));
}

void million_queries() {
  constexpr size_t kClients = 100;
  const Standing cluster(10);
  cluster.ask(kClients, 2'000);
  const std::string early = cluster.sizes();
  const double seconds = cluster.ask(kClients, 8'000);
  print_row("A standing cluster after a million queries, k = 2¹⁰", cluster.sizes(),
            fmt::format("after 200,000: {}; {:.0f} queries a second", early, 1 / seconds));
}

void many_workers() {
  constexpr size_t kNodes = 4001;
  constexpr size_t kRounds = 10;
  const test::Folder folder;
  const std::string scenario = folder.write(
      "s.json",
      "{" + polynomial_job(22, kNodes, kRounds, 1) +
          R"(, "verifiers": [0], "adversaries": [{"nodes": "1-400", "behavior": "corrupt", "probability": 0.5}]})");
  const test::Outcome outcome =
      test::shell(R"(ulimit -v 4194304 && "$0" run "$1" --engine sim --json)", {scenario});
  if (outcome.code != 0) fail("4,000 workers gave exit {}: {}", outcome.code, outcome.err);
  const Json result = outcome.json();
  double messages = 0;
  for (const Json& node : result["nodes"]) messages += node["messages_sent"].get<double>();
  print_row("Messages a node a round: one verifier and 4,000 simulated workers, a tenth lying",
            fmt::format("{:.2f}", messages / kNodes / kRounds),
            "under a limit of 4 GiB of address space");
}

}  // namespace interpol::bench
