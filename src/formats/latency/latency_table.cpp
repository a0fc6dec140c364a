#include "formats/latency/latency_table.h"

#include <algorithm>
#include <charconv>
#include <map>

#include "formats/text/csv.h"
#include "formats/text/json.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

constexpr double kLongestTripMs = 3'600'000;
constexpr double kTripWithinRegionMs = 1;

// Zero stands for a cell with no measurement.
double parse_cell(std::string_view cell) {
  std::string text = lower_case(cell);
  if (text.ends_with("ms")) text = trim(text.substr(0, text.size() - 2));
  if (text.empty() || text == "-" || text == "null" || text == "nan" || text == "n/a" ||
      text == "na" || text == "none")
    return 0;
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !(value <= kLongestTripMs))
    refuse("{} is not a round trip in milliseconds, of at most an hour", quote(cell));
  return std::max(0.0, value);
}

class Builder {
 public:
  size_t region(const std::string& name) {
    const auto [known, is_new] = numbers_.emplace(fold_case(name), numbers_.size());
    if (numbers_.size() > kMaxRegions)
      refuse("there are more than the limit of {} regions", kMaxRegions);
    if (is_new) table_.regions.push_back(name);
    return known->second;
  }

  bool knows(const std::string& name) const { return numbers_.contains(fold_case(name)); }

  void set(size_t from, size_t to, std::string_view cell) {
    if (!cells_.emplace(std::pair(from, to), parse_cell(cell)).second)
      refuse("the trip from {} to {} is given twice", quote(table_.regions[from]),
             quote(table_.regions[to]));
  }

  LatencyTable finish(Notes& notes) {
    const size_t count = table_.regions.size();
    if (std::ranges::none_of(cells_, [](const auto& cell) { return cell.second > 0; }))
      refuse(
          "it is not a table of round trips: each row should start with a region that the heading "
          "also names");
    std::vector<std::vector<double>> known(count, std::vector<double>(count));
    for (const auto& [place, value] : cells_) known[place.first][place.second] = value;
    table_.round_trips_ms = known;
    size_t filled = 0;
    for (size_t from = 0; from < count; ++from) {
      for (size_t to = 0; to < count; ++to) {
        if (known[from][to] > 0) continue;
        table_.round_trips_ms[from][to] = estimate(known, from, to);
        ++filled;
      }
    }
    if (filled > 0) {
      notes.push_back(
          fmt::format("filled {} that were missing or not positive: from the opposite direction, "
                      "else by the shortest detour, and with 1 ms within a region",
                      counted(filled, "cell")));
    }
    return std::move(table_);
  }

 private:
  double estimate(const std::vector<std::vector<double>>& known, size_t from, size_t to) const {
    const auto either_way = [&](size_t one, size_t other) {
      return known[one][other] > 0 ? known[one][other] : known[other][one];
    };
    if (from == to) return kTripWithinRegionMs;
    if (either_way(from, to) > 0) return either_way(from, to);
    double best = 0;
    for (size_t via = 0; via < known.size(); ++via) {
      const double detour = either_way(from, via) + either_way(via, to);
      if (either_way(from, via) > 0 && either_way(via, to) > 0 && (best == 0 || detour < best))
        best = detour;
    }
    if (best == 0)
      refuse("nothing gives the round trip from {} to {}", quote(table_.regions[from]),
             quote(table_.regions[to]));
    return best;
  }

  std::map<std::wstring, size_t> numbers_;
  std::map<std::pair<size_t, size_t>, double> cells_;
  LatencyTable table_;
};

void read_nested(const Json& document, Builder& builder) {
  const Json& rows = document.contains("data") ? document["data"] : document;
  if (!rows.is_object()) refuse("expected an object of regions under \"data\"");
  for (const auto& row : rows.items()) builder.region(row.key());
  for (const auto& row : rows.items()) {
    located([&] { return quote(row.key()); },
            [&] {
              if (!row.value().is_object())
                refuse("expected an object of round trips to other regions");
              for (const auto& [to, cell] : row.value().items())
                builder.set(builder.region(row.key()), builder.region(to),
                            cell.is_null() ? "" : scalar_text(cell));
            });
  }
}

void read_grid(std::string_view text, Builder& builder) {
  CsvRow heading;
  bool in_body = false;
  read_csv(text, [&](CsvRow row, size_t /*line*/) {
    while (row.back().empty()) row.pop_back();
    // The heading is the line before the first row that starts with one of its regions.
    const auto is_first_cell = [&](const std::string& name) {
      return !name.empty() && fold_case(name) == fold_case(row.front());
    };
    if (!in_body && std::ranges::none_of(heading, is_first_cell)) {
      heading = row;
      return;
    }
    if (!std::exchange(in_body, true)) {
      if (!is_first_cell(heading.front())) heading.erase(heading.begin());
      for (const std::string& name : heading) builder.region(name);
    }
    if (is_comment(row.front())) return;
    if (!builder.knows(row.front()))
      refuse("the region {} is not in the heading", quote(row.front()));
    if (row.size() > heading.size() + 1)
      refuse("it has {} for {}", counted(row.size() - 1, "cell"),
             counted(heading.size(), "region"));
    for (size_t i = 1; i < row.size(); ++i)
      builder.set(builder.region(row.front()), builder.region(heading[i - 1]), row[i]);
  });
}

}  // namespace

LatencyTable read_latency_table(const Path& path, Notes& notes) {
  constexpr uint64_t kLimitBytes = uint64_t{64} << 20;
  return in_file(path, notes, [&](Notes& found) {
    const std::string text = read_text(path, kLimitBytes);
    Builder builder;
    trim(text).starts_with('{') ? read_nested(parse_json(text), builder) : read_grid(text, builder);
    return builder.finish(found);
  });
}

}  // namespace interpol
