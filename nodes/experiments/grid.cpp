#include "nodes/experiments/grid.h"

#include <charconv>
#include <cmath>
#include <set>
#include <span>
#include "nodes/experiments/spelling.h"
#include "support/text.h"

namespace interpol {
namespace {

Names split_values(std::string_view text) {
  Names values(1);
  int depth = 0;
  bool in_quotes = false;
  bool is_escaped = false;
  for (const char letter : text) {
    in_quotes ^= letter == '"' && !is_escaped;
    is_escaped = in_quotes && letter == '\\' && !is_escaped;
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

// A plain decimal, or a power such as 2^20.
std::optional<double> as_number(std::string_view text) {
  const size_t mark = text.find('^');
  if (mark != std::string_view::npos) {
    const std::optional<double> base = as_number(text.substr(0, mark));
    const std::optional<double> exponent = as_number(text.substr(mark + 1));
    return base && exponent ? std::optional(std::pow(*base, *exponent)) : std::nullopt;
  }
  double number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, std::chars_format::fixed);
  return error == std::errc() && end == text.data() + text.size() && is_digit(text.front())
             ? std::optional(number)
             : std::nullopt;
}

// A..B goes up by 1, A..B+S by S, and A..B*F or A..BxF by the factor F.
void expand_value(const std::string& text, Names& values) {
  constexpr double kLargestExact = 1e15;
  const size_t dots = text.find("..");
  const size_t mark = text.find_first_of("+*x", dots);
  const std::optional<double> first = as_number(text.substr(0, dots));
  if (!first || (dots == std::string::npos &&
                 (text.find('^') == std::string::npos || *first >= kLargestExact)))
    return values.push_back(text);
  const std::optional<double> last =
      dots == std::string::npos ? first : as_number(text.substr(dots + 2, mark - dots - 2));
  const std::optional<double> step =
      mark == std::string::npos ? 1 : as_number(text.substr(mark + 1));
  const bool multiplies = mark != std::string::npos && text[mark] != '+';
  if (!last || !step || *last < *first || *last >= kLargestExact || *step <= (multiplies ? 1 : 0) ||
      (multiplies && *first == 0))
    refuse("--vary: {} is no range; write 4..16, 4..16+4 or 4..64x2, going up and below 10^15",
           quote(text));
  for (double i = 0; values.size() <= kMaxSweepRuns; ++i) {
    const double value = multiplies ? *first * std::pow(*step, i) : *first + i * *step;
    if (value > *last * (1 + 1e-15)) break;
    values.push_back(fmt::format("{:.15g}", value));
  }
}

void tie_together(Grid& grid, const std::string& list) {
  while (grid.leaders.size() < grid.keys.size()) grid.leaders.push_back(grid.leaders.size());
  std::set<size_t> groups;
  for (const std::string& key : split_values(list)) {
    const size_t index = std::ranges::find(grid.keys, key) - grid.keys.begin();
    if (index == grid.keys.size()) refuse("--together: no --vary has the key {}", quote(key));
    groups.insert(grid.leaders[index]);
  }
  for (size_t i = 0; i < grid.keys.size(); ++i) {
    if (groups.contains(grid.leaders[i])) grid.leaders[i] = *groups.begin();
    if (const size_t leader = grid.leaders[i]; grid.values[i].size() != grid.values[leader].size())
      refuse("--together: {} has {}, but {} has {}", grid.keys[leader],
             counted(grid.values[leader].size(), "value"), grid.keys[i], grid.values[i].size());
  }
}

// Keys that vary together repeat only if all of them do.
void drop_repeats(size_t leader, Grid& grid) {
  std::vector<Names*> group;
  for (size_t key = 0; key < grid.keys.size(); ++key) {
    if ((grid.leaders.empty() ? key : grid.leaders[key]) == leader)
      group.push_back(&grid.values[key]);
  }
  std::set<Names> seen;
  for (size_t place = 0; !group.empty() && place < group.front()->size(); ++place) {
    Names step;
    for (const Names* values : group) step.push_back(values->at(place));
    if (!seen.insert(step).second) continue;
    for (size_t i = 0; i < group.size(); ++i) group[i]->at(seen.size() - 1) = step[i];
  }
  for (Names* values : group) values->resize(seen.size());
}

}  // namespace

Grid Grid::parse(const Names& vary, const Names& together, uint64_t repeats) {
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
    grid.values.emplace_back();
    for (const std::string& value : values) expand_value(value, grid.values.back());
  }
  for (const std::string& list : together) tie_together(grid, list);
  return grid;
}

std::vector<Grid::Point> Grid::points() const {
  const auto leader_of = [&](size_t key) { return leaders.empty() ? key : leaders.at(key); };
  uint64_t runs = std::min(repeats, kMaxSweepRuns + 1);
  for (size_t i = 0; i < values.size(); ++i)
    runs = std::min(runs * (leader_of(i) == i ? values[i].size() : 1), kMaxSweepRuns + 1);
  if (runs > kMaxSweepRuns)
    refuse("the sweep has more than the limit of {} runs", with_commas(kMaxSweepRuns));
  std::vector<Point> all(runs);
  std::vector<size_t> places(values.size());
  for (uint64_t run = 0; run < runs; ++run) {
    all[run].repeat = run % repeats;
    for (size_t i = values.size(), rest = run / repeats; i-- > 0;) {
      if (leader_of(i) == i)
        places[i] = std::exchange(rest, rest / values[i].size()) % values[i].size();
    }
    for (size_t i = 0; i < values.size(); ++i)
      all[run].values.push_back(values[i].at(places.at(leader_of(i))));
  }
  return all;
}

bool Grid::contains(const Grid& other) const {
  const std::vector<Point> ours = points();
  const std::set<Point> known(ours.begin(), ours.end());
  return keys == other.keys && std::ranges::all_of(other.points(), [&](const Point& point) {
           return known.contains(point);
         });
}

Grid Grid::respelt(const std::vector<Grid>& earlier) const {
  Grid grid = *this;
  for (size_t key = 0; key < keys.size(); ++key) {
    std::map<std::string, std::string> spellings;
    // A stored sweep may have one value under two spellings, and then keeps both.
    std::set<std::string> stored;
    for (const Grid& other : earlier) {
      for (const std::string& value : other.keys == keys ? other.values[key] : Names()) {
        spellings.try_emplace(plain_spelling(keys[key], value), value);
        stored.insert(value);
      }
    }
    for (std::string& value : grid.values[key]) {
      if (!stored.contains(value))
        value = spellings.try_emplace(plain_spelling(keys[key], value), value).first->second;
    }
  }
  for (size_t leader = 0; leader < keys.size(); ++leader) drop_repeats(leader, grid);
  return grid;
}

void to_json(Json& out, const Grid& grid) {
  out = {{"keys", grid.keys}, {"values", grid.values}, {"repeats", grid.repeats}};
  if (!grid.leaders.empty()) out["leaders"] = grid.leaders;
}

void from_json(const Json& in, Grid& grid) {
  grid = {in.at("keys"), in.at("values"), in.at("repeats"),
          in.value("leaders", std::vector<size_t>())};
  if (grid.keys.size() != grid.values.size() ||
      (!grid.leaders.empty() && grid.leaders.size() != grid.keys.size()))
    refuse("it is damaged");
  for (size_t i = 0; i < grid.leaders.size(); ++i) {
    if (grid.leaders[i] > i || grid.values[grid.leaders[i]].size() != grid.values[i].size())
      refuse("it is damaged");
  }
}

std::vector<Grid> grids_of(const Json& manifest) try {
  auto grids = manifest.value("earlier_grids", std::vector<Grid>());
  grids.push_back(manifest.at("grid"));
  return grids;
} catch (const Json::exception&) {
  refuse("it is damaged");
}

std::vector<Grid::Point> number_runs(const std::vector<Grid>& grids) {
  std::vector<Grid::Point> runs = grids.front().points();
  for (const Grid& grid : std::span(grids).subspan(1)) {
    const std::set<Grid::Point> known(runs.begin(), runs.end());
    std::ranges::copy_if(grid.points(), std::back_inserter(runs),
                         [&](const Grid::Point& point) { return !known.contains(point); });
  }
  return runs;
}

}  // namespace interpol
