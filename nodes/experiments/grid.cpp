#include "nodes/experiments/grid.h"

#include "support/text.h"

namespace interpol {
namespace {

Names split_values(std::string_view text) {
  Names values(1);
  int depth = 0;
  bool in_quotes = false;
  for (const char letter : text) {
    in_quotes ^= letter == '"';
    if (!in_quotes)
      depth += static_cast<int>(letter == '[' || letter == '{') -
               static_cast<int>(letter == ']' || letter == '}');
    if (letter == ',' && depth == 0 && !in_quotes) {
      values.emplace_back();
    } else {
      values.back() += letter;
    }
  }
  for (std::string& value : values) value = std::string(trim(value));
  return values;
}

}  // namespace

Grid Grid::parse(const Names& vary, uint64_t repeats) {
  Grid grid{{}, {}, repeats};
  for (const std::string& argument : vary) {
    const size_t equals = argument.find('=');
    const std::string key = argument.substr(0, equals);
    const Names values = split_values(std::string_view(argument).substr(equals + 1));
    if (equals == std::string::npos || std::ranges::count(values, "") > 0)
      refuse("--vary {}: expected KEY=A,B,C, as in nodes=4,8,16", quote(argument));
    if (std::ranges::count(grid.keys, key) > 0)
      refuse("--vary: the key {} is given twice", quote(key));
    if (key == "seed" && repeats > 1)
      refuse("--repeat uses successive seeds, so it cannot go with --vary seed");
    grid.keys.push_back(key);
    grid.values.push_back(values);
  }
  grid.size();
  return grid;
}

uint64_t Grid::size() const {
  uint64_t runs = std::min(repeats, kMaxSweepRuns + 1);
  for (const Names& some : values) runs = std::min(runs * some.size(), kMaxSweepRuns + 1);
  if (runs > kMaxSweepRuns)
    refuse("the sweep has more than the limit of {} runs", with_commas(kMaxSweepRuns));
  return runs;
}

Names Grid::values_of(uint64_t run) const {
  Names chosen(values.size());
  run /= repeats;
  for (size_t i = values.size(); i-- > 0; run /= values[i].size())
    chosen[i] = values[i][run % values[i].size()];
  return chosen;
}

}  // namespace interpol
