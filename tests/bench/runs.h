#pragma once

#include "helpers/program.h"

namespace interpol::bench {

/// The result of a scenario, which must meet its expectations. `keys` is JSON without its braces.
inline Json run_scenario(const std::string& keys, const test::Words& options = {}) {
  const test::Outcome outcome = test::run_text("{" + keys + "}", options);
  if (outcome.code != 0) fail("{{{}}} gave exit {}: {}", keys, outcome.code, outcome.err);
  return outcome.json();
}

inline std::string polynomial_job(int log_size, size_t nodes, size_t rounds, size_t batch) {
  return fmt::format(
      R"("polynomial": {{"random": {}}}, "nodes": {}, "inputs": {{"random": {}}}, "batch": {})",
      size_t{1} << log_size, nodes, rounds * batch, batch);
}

/// Of a figure such as /cpu_seconds/rounds, over honest nodes.
inline double honest_mean(const Json& result, const std::string& figure) {
  double sum = 0;
  double count = 0;
  for (const Json& node : result["nodes"]) {
    if (node["honest"] == false) continue;
    sum += node[Json::json_pointer(figure)].get<double>();
    ++count;
  }
  return sum / count;
}

/// The most memory that any node took beyond its rows and keys.
inline double spare_mebibytes(const Json& result) {
  double most = 0;
  for (const Json& node : result["nodes"])
    most = std::max(most, node["peak_rss_bytes"].get<double>() -
                              node["storage_bytes"]["block"].get<double>() -
                              node["storage_bytes"]["keys"].get<double>());
  return most / (1 << 20);
}

}  // namespace interpol::bench
