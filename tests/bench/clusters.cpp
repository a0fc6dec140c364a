#include <sstream>
#include <thread>

#include "bench/contest.h"
#include "bench/runs.h"
#include "bench/sections.h"
#include "net/sockets.h"

namespace interpol::bench {
namespace {

constexpr double kMiB = 1 << 20;
// NTL would take minutes at these sizes, so the first output is compared with our own evaluation
// instead.
const std::string kNoReferee = R"(, "referee": false)";

// The CPU seconds that a node takes for a round.
std::function<double()> node_seconds(const Evaluation& alone, int log_size, size_t nodes,
                                     size_t rounds) {
  return [=, &alone] {
    const Json result =
        run_scenario(polynomial_job(log_size, nodes, rounds, alone.inputs.rows()) + kNoReferee,
                     {"--threads", "1"});
    if (result["outputs"][0] != format_elements(alone.values.row(0)))
      fail("the cluster gave a different result");
    return honest_mean(result, "/cpu_seconds/rounds") / static_cast<double>(rounds);
  };
}

std::function<double()> kernel_seconds(const Evaluation& alone) {
  return [&alone] { return race({alone.contender()}).front(); };
}

// While a second core does the same, as in a cluster on one machine.
std::function<double()> crowded_seconds(const Evaluation& alone) {
  return [&alone] {
    Evaluation other = alone;
    other.function.coefficients =
        make_memory_source(Matrix(*alone.function.coefficients->in_memory()));
    const std::jthread neighbour([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) evaluate(other.function, other.inputs);
    });
    return kernel_seconds(alone)();
  };
}

// One thread asks each of the others and waits for them all, over TCP, and none does anything else.
double bare_round_seconds(size_t workers, size_t asked_bytes, size_t answered_bytes) {
  constexpr size_t kRounds = 5000;
  asio::io_context io;
  Tcp::acceptor listener(io, {asio::ip::address_v4::loopback(), 0});
  std::vector<Tcp::socket> links;
  std::vector<std::jthread> threads;
  while (links.size() < workers) {
    links.emplace_back(io).connect(listener.local_endpoint());
    links.back().set_option(Tcp::no_delay(true));
    threads.emplace_back([=, link = listener.accept()]() mutable {
      link.set_option(Tcp::no_delay(true));
      Bytes question(asked_bytes);
      const Bytes answer(answered_bytes);
      for (size_t round = 0; round < kRounds; ++round) {
        asio::read(link, asio::buffer(question));
        asio::write(link, asio::buffer(answer));
      }
    });
  }
  const Bytes question(asked_bytes);
  Bytes answer(answered_bytes);
  const auto start = std::chrono::steady_clock::now();
  for (size_t round = 0; round < kRounds; ++round) {
    for (Tcp::socket& link : links) asio::write(link, asio::buffer(question));
    for (Tcp::socket& link : links) asio::read(link, asio::buffer(answer));
  }
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / kRounds;
}

// The mean time between outputs in the second half of a run, when any evictions are long over.
double late_round_seconds(const std::string& keys, size_t rounds) {
  const test::Folder folder;
  run_scenario(keys, {"--out", folder / "run"});
  std::vector<double> finished;
  std::istringstream log(test::content_of(folder / "run/logs/node-0.jsonl"));
  for (std::string line; std::getline(log, line);) {
    if (const Json event = Json::parse(line); event["event"] == "finished")
      finished.push_back(event["ns"].get<double>() / 1e9);
  }
  const size_t half = rounds / 2;
  return (finished.back() - finished[rounds - 1 - half]) / static_cast<double>(half);
}

}  // namespace

void cluster_overhead() {
  for (const size_t batch : {1, 16}) {
    const Evaluation alone("goldilocks", size_t{1} << 24, batch);
    const size_t rounds = batch == 1 ? 200 : 20;
    const std::vector<double> seconds =
        medians_of(5, {kernel_seconds(alone), node_seconds(alone, 24, 1, rounds),
                       node_seconds(alone, 24, 8, rounds), crowded_seconds(alone)});
    print_row(fmt::format("Eight nodes' CPU over one node's, k = 2^24, batch of {}", batch),
              fmt::format("{:.2f}×", 8 * seconds[2] / seconds[1]),
              fmt::format("{:.2f} ms a round for each of eight, and {:.2f} for one; the kernel "
                          "takes {:.2f}, or {:.2f} beside a busy core",
                          seconds[2] * 1e3, seconds[1] * 1e3, seconds[0] * 1e3, seconds[3] * 1e3));
  }
}

void small_round() {
  constexpr size_t kRounds = 2000;
  Json result;
  const auto ours = [&] {
    result = run_scenario(fmt::format(
        R"("matrix": {{"random": [576, 576]}}, "inputs": {{"random": {}}}, "nodes": 4, "front": true, "verifiers": [], "outputs": "npy")",
        kRounds));
    return result["duration_ms"].get<double>() / 1e3 / kRounds;
  };
  const auto bare = [&] {
    return bare_round_seconds(4, result["front"]["bytes_sent"].get<size_t>() / 4 / kRounds,
                              result["nodes"][0]["bytes_sent"].get<size_t>() / kRounds);
  };
  const Evaluation alone("goldilocks", size_t{576} * 576, 1);
  const std::vector<double> seconds = medians_of(5, {ours, bare, kernel_seconds(alone)});
  print_row("A round on 576² with a front and four workers, over a bare exchange of its bytes",
            fmt::format("{:.2f}×", seconds[0] / seconds[1]),
            fmt::format("{:.0f} against {:.0f} µs; the product alone takes {:.0f}",
                        seconds[0] * 1e6, seconds[1] * 1e6, seconds[2] * 1e6));
}

void cluster_speedup() {
  const Evaluation alone("goldilocks", size_t{1} << 26, 16);
  const std::vector<double> seconds =
      medians_of(3, {kernel_seconds(alone), node_seconds(alone, 26, 64, 20)});
  print_row("CPU of evaluating alone against one node of 64, k = 2^26, batch of 16",
            fmt::format("{:.1f}×", seconds[0] / seconds[1]),
            fmt::format("{:.1f} against {:.2f} ms", seconds[0] * 1e3, seconds[1] * 1e3));
}

void after_evictions() {
  constexpr size_t kRounds = 300;
  const auto round_of = [](size_t nodes, const std::string& more) {
    return [=] {
      return late_round_seconds(polynomial_job(24, nodes, kRounds, 1) + kNoReferee + more, kRounds);
    };
  };
  const std::vector<double> seconds = medians_of(
      3, {round_of(16, R"(, "adversaries": [{"nodes": [3, 7, 11, 15], "behavior": "corrupt"}])"),
          round_of(12, "")});
  print_row("A round after 4 of 16 are evicted against a fresh 12, k = 2^24",
            fmt::format("{:.2f}×", seconds[0] / seconds[1]),
            fmt::format("{:.2f} ms against {:.2f} ms", seconds[0] * 1e3, seconds[1] * 1e3));
}

void node_memory() {
  for (const int log_size : {24, 28}) {
    const Json result = run_scenario(polynomial_job(log_size, 8, 10, 1) + kNoReferee);
    print_row(fmt::format("A node's memory beyond its block and keys, 8 nodes, k = 2^{}", log_size),
              fmt::format("{:.1f} MiB", spare_mebibytes(result)),
              fmt::format("peak {:.0f} MiB in all", honest_mean(result, "/peak_rss_bytes") / kMiB));
  }
  const double few = honest_mean(run_scenario(polynomial_job(10, 4, 1000, 1)), "/peak_rss_bytes");
  const Json many = run_scenario(polynomial_job(10, 4, 100'000, 1));
  print_row(
      "A node's memory after 100,000 rounds against 1,000",
      fmt::format("{:.2f}×", honest_mean(many, "/peak_rss_bytes") / few),
      fmt::format("4 nodes, k = 2^10; {:.0f} µs a round", many["duration_ms"].get<double>() / 100));
}

void many_processes() {
  const auto start = std::chrono::steady_clock::now();
  const Json result = run_scenario(
      polynomial_job(20, 128, 10, 1) +
      R"(, "adversaries": [{"nodes": "10-21", "behavior": "corrupt", "from_round": 3}], "expect": {"evicted": "10-21"})");
  print_row(
      "128 processes, 12 liars, k = 2^20, ten rounds",
      fmt::format("{:.1f} s",
                  std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()),
      fmt::format("{:.1f} s of it in rounds", result["duration_ms"].get<double>() / 1e3));
}

}  // namespace interpol::bench
