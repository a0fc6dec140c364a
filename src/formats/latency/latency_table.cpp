#include "formats/latency/latency_table.h"

#include <algorithm>
#include <charconv>
#include <map>

#include "field/integers.h"
#include "formats/text/csv.h"
#include "formats/text/json.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

constexpr double kLongestTripMs = 3'600'000;
constexpr double kTripWithinRegionMs = 1;

// Zero stands for a cell with no measurement.
double parse_cell(std::string_view cell, char separator) {
  std::string text = lower_case(cell);
  if (text.ends_with("ms")) text = trim(text.substr(0, text.size() - 2));
  if (is_among(text, {"", "-", "null", "nan", "n/a", "na", "none"})) return 0;
  // Files with decimal commas have semicolons between their cells.
  if (separator != ';' && text.size() == 5 && text[1] == ',' && text[0] != '0')
    refuse("the comma in {} could be a decimal point or separate thousands", quote(cell));
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !(value <= kLongestTripMs))
    refuse("{} is not a round trip in milliseconds, of at most an hour", quote(cell));
  return std::max(0.0, value);
}

class Builder {
 public:
  explicit Builder(char separator) : separator_(separator) {}

  size_t region(const std::string& name) {
    const auto [known, is_new] = numbers_.emplace(fold_case(name), numbers_.size());
    if (numbers_.size() > kMaxRegions)
      refuse("there are more than the limit of {} regions", kMaxRegions);
    if (is_new) table_.regions.push_back(name);
    return known->second;
  }

  bool knows(const std::string& name) const { return numbers_.contains(fold_case(name)); }

  void set(size_t from, size_t to, std::string_view cell) {
    const double trip = located(
        [&] {
          return fmt::format("from {} to {}", quote(table_.regions[from]),
                             quote(table_.regions[to]));
        },
        [&] { return parse_cell(cell, separator_); });
    if (!cells_.emplace(std::pair(from, to), trip).second)
      refuse("the trip from {} to {} is given twice", quote(table_.regions[from]),
             quote(table_.regions[to]));
  }

  LatencyTable finish(Notes& notes) {
    const size_t count = table_.regions.size();
    if (std::ranges::none_of(cells_, [](const auto& cell) { return cell.second > 0; }))
      refuse(
          "it is not a table of round trips: each row should start with a region that the heading "
          "also names");
    std::vector<std::vector<double>>& trips = table_.round_trips_ms;
    trips.assign(count, std::vector<double>(count));
    for (const auto& [place, value] : cells_) trips[place.first][place.second] = value;
    const std::vector<Links> links = links_of(trips);
    size_t filled = 0;
    for (size_t from = 0; from < count; ++from) {
      const size_t missing = std::ranges::count(trips[from], 0);
      if (missing > 0) fill_row(links, from);
      filled += missing;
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
  // The other regions that one has a measurement with, in either direction.
  using Links = std::vector<std::pair<size_t, double>>;

  static std::vector<Links> links_of(const std::vector<std::vector<double>>& trips) {
    std::vector<Links> links(trips.size());
    for (size_t from = 0; from < trips.size(); ++from) {
      for (size_t to = 0; to < trips.size(); ++to) {
        const double trip = trips[from][to] > 0 ? trips[from][to] : trips[to][from];
        if (trip > 0 && to != from) links[from].emplace_back(to, trip);
      }
    }
    return links;
  }

  void fill_row(const std::vector<Links>& links, size_t from) {
    constexpr double kUnknown = std::numeric_limits<double>::infinity();
    std::vector<double> best(links.size(), kUnknown);
    if (links[from].size() + 1 < links.size()) {
      for (const auto& [via, first] : links[from]) {
        for (const auto& [to, second] : links[via]) best[to] = std::min(best[to], first + second);
      }
    }
    for (const auto& [to, trip] : links[from]) best[to] = trip;
    best[from] = kTripWithinRegionMs;
    for (size_t to = 0; to < links.size(); ++to) {
      if (best[to] == kUnknown)
        refuse("nothing gives the round trip from {} to {}", quote(table_.regions[from]),
               quote(table_.regions[to]));
      if (double& trip = table_.round_trips_ms[from][to]; trip == 0) trip = best[to];
    }
  }

  std::map<std::wstring, size_t> numbers_;
  std::map<std::pair<size_t, size_t>, double> cells_;
  char separator_;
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

struct Row {
  CsvRow cells;
  size_t line = 0;
};

using Rows = std::span<const Row>;

// Without a Markdown table's outer bars, its rule and its emphasis.
std::string without_markdown(std::string_view text) {
  std::string plain;
  for (std::string_view line : split(text, '\n')) {
    const bool is_rule =
        (line.find("--") != std::string_view::npos || line.find(':') != std::string_view::npos) &&
        line.find_first_not_of("|-: ") == std::string_view::npos;
    const bool has_bars = trim(line).starts_with('|');
    if (has_bars) line = trim(line).substr(1);
    std::ranges::copy_if(is_rule ? "" : line, std::back_inserter(plain), [&](char letter) {
      return !has_bars || (letter != '*' && letter != '`');
    });
    plain += '\n';
  }
  return plain;
}

// A first column that counts the rows, beside one that names them.
void drop_index(std::vector<Row>& rows) {
  const auto first =
      std::ranges::find_if(rows, [](const Row& row) { return is_number(row.cells.front()); });
  if (first == rows.begin() || first == rows.end()) return;
  const auto is_indexed = [](const Row& row) {
    return row.cells.size() > 1 && is_number(row.cells[0]) &&
           std::ranges::any_of(row.cells[1], is_letter) && !looks_numeric(row.cells[1]);
  };
  if (!std::all_of(first, rows.end(), is_indexed)) return;
  for (auto row = first - 1; row != rows.end(); ++row) {
    if (row->cells.size() > 1) row->cells.erase(row->cells.begin());
  }
}

std::vector<Row> read_rows(std::string_view text) {
  std::vector<Row> rows;
  read_csv(without_markdown(text), [&](CsvRow cells, size_t line) {
    while (cells.back().empty()) cells.pop_back();
    if (!is_comment(cells.front()) || rows.empty() || cells.front() == "#")
      rows.push_back({std::move(cells), line});
  });
  drop_index(rows);
  return rows;
}

// The first of `names` that the heading has.
std::optional<size_t> column_of(const CsvRow& heading,
                                std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    for (size_t i = 0; i < heading.size(); ++i) {
      const std::string plain = plain_name(heading[i]);
      if (plain == name || plain == std::string(name) + "region" ||
          plain == std::string(name) + "ms")
        return i;
    }
  }
  return std::nullopt;
}

// False unless there is a heading for one pair of regions in each row.
bool read_pairs(Rows rows, Builder& builder, Notes& notes) {
  for (; !rows.empty(); rows = rows.subspan(1)) {
    const CsvRow& heading = rows.front().cells;
    const auto from = column_of(heading, {"from", "src", "source", "origin", "region1"});
    const auto to = column_of(heading, {"to", "dst", "dest", "destination", "target", "region2"});
    if (!from || !to) continue;
    const auto trip =
        column_of(heading, {"rtt", "latency", "mean", "avg", "average", "avgrtt", "rttavg",
                            "median", "p50", "ping", "ms", "roundtrip", "delay", "time", "value"});
    if (!trip)
      refuse("line {}: it is unclear which column has the round trips; name it \"rtt\"",
             rows.front().line);
    if (heading.size() > 3)
      notes.push_back(
          fmt::format("the column {} is read as the round trips", quote(heading[*trip])));
    for (const auto& [cells, line] : rows.subspan(1)) {
      if (cells.size() <= std::max(*from, *to) || cells[*from].empty() || cells[*to].empty() ||
          cells.size() > heading.size())
        refuse("line {}: expected two regions and a round trip", line);
      const std::string& source = cells[*from];
      const std::string& target = cells[*to];
      const std::string cell = *trip < cells.size() ? cells[*trip] : "";
      at_line(line, [&] {
        const size_t start = builder.region(source);
        builder.set(start, builder.region(target), cell);
      });
    }
    return true;
  }
  return false;
}

bool is_named_in(const CsvRow& heading, const std::string& region) {
  return !region.empty() && std::ranges::count(heading, fold_case(region), fold_case) > 0;
}

// The heading is the first row that names the region of one of the next few.
void read_grid(Rows rows, Builder& builder) {
  constexpr size_t kRowsTried = 8;
  const auto starts_table = [&](size_t reach) {
    return std::ranges::any_of(
        rows.subspan(1, std::min(reach, rows.size() - 1)),
        [&](const Row& row) { return is_named_in(rows.front().cells, row.cells.front()); });
  };
  while (!rows.empty() && !starts_table(1) &&
         (rows.front().cells.size() < 3 || !starts_table(kRowsTried)))
    rows = rows.subspan(1);
  if (rows.empty()) return;
  CsvRow heading = rows.front().cells;
  if (std::ranges::none_of(
          rows.subspan(1),
          [&](const Row& row) { return is_named_in({heading.front()}, row.cells.front()); }) ||
      heading.front().empty())
    heading.erase(heading.begin());
  for (const std::string& name : heading) builder.region(name);
  for (const Row& row : rows.subspan(1)) {
    at_line(row.line, [&] {
      const CsvRow& cells = row.cells;
      if (!builder.knows(cells.front()))
        refuse("the region {} is not in the heading", quote(cells.front()));
      if (cells.size() > heading.size() + 1)
        refuse("{} has {} for {}", quote(cells.front()), counted(cells.size() - 1, "cell"),
               counted(heading.size(), "region"));
      for (size_t i = 1; i < cells.size(); ++i)
        builder.set(builder.region(cells.front()), builder.region(heading[i - 1]), cells[i]);
    });
  }
}

}  // namespace

LatencyTable read_latency_table(const Path& path, Notes& notes) {
  constexpr uint64_t kLimitBytes = uint64_t{64} << 20;
  return in_file(path, notes, [&](Notes& found) {
    const std::string text = read_text(path, kLimitBytes);
    Builder builder(text.find(';') == kNowhere ? ',' : ';');
    if (trim(text).starts_with('{')) {
      read_nested(parse_json(text), builder);
    } else if (const std::vector<Row> rows = read_rows(text); !read_pairs(rows, builder, found)) {
      read_grid(rows, builder);
    }
    return builder.finish(found);
  });
}

}  // namespace interpol
