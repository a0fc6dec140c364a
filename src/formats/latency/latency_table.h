#pragma once

#include "formats/io/files.h"
#include "support/text.h"

namespace interpol {

constexpr size_t kMaxRegions = 1024;

/// Round trips in milliseconds, from each region to each.
struct LatencyTable {
  std::vector<std::string> regions;
  std::vector<std::vector<double>> round_trips_ms;
};

/// A CSV table with regions along both sides, or JSON of the form {"data": {from: {to: ms}}}. Cells
/// that are missing or not positive are filled, and `notes` says how.
LatencyTable read_latency_table(const Path& path, Notes& notes);

/// Cities on every inhabited continent, in an order that spreads any first few of them.
LatencyTable world_latency_table();

}  // namespace interpol
