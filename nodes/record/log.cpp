#include "nodes/record/log.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "formats/io/locks.h"
#include "formats/text/json.h"
#include "nodes/record/event_json.h"

namespace interpol {

static void to_json(Json& out, NodeState state) { out = name_of(state); }

static void from_json(const Json& in, NodeState& state) {
  const auto* name = std::ranges::find(kNodeStateNames, in.get<std::string>());
  if (name == kNodeStateNames.end()) refuse("unknown state");
  state = static_cast<NodeState>(name - kNodeStateNames.begin());
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Usage, life, state, kernel, run, pid, origin_ns,
                                   setup_multiplications, round_multiplications,
                                   solo_multiplications, solo_bytes, setup_seconds, round_seconds,
                                   peak_rss_bytes, messages_sent, bytes_sent, block_bytes,
                                   key_bytes, archive_bytes)

namespace {

constexpr int kLogFormat = 1;
// Rises when a ledger's files come to be read in another way. Logs of release 0.1 have none.
constexpr int kReading = 2;
// So that sums and differences of times cannot overflow.
constexpr int64_t kLatestNs = int64_t{1} << 62;
constexpr size_t kFlushBytes = size_t{64} << 10;

void read_line(Json line, NodeRecord& record) {
  const std::string name = line.at("event");
  if (name == "usage") {
    if (line.at("format") != kLogFormat)
      refuse("it has format version {}; this interpol reads version {}", to_text(line["format"]),
             kLogFormat);
    if (line.at("origin_ns") < 0 || line["origin_ns"] > kLatestNs)
      refuse("its clock is out of range");
    auto usage = line.get<Usage>();
    // Stored logs may lack these.
    usage.peak_storage_bytes = line.value("peak_storage_bytes", uint64_t{0});
    usage.closing_ns = std::clamp<int64_t>(line.value("closing_ns", int64_t{0}), 0, kLatestNs);
    usage.intake = parse_intake(line);
    usage.first_round = line.value("first_round", std::optional<Round>());
    usage.last_round = line.value("last_round", std::optional<Round>());
    return record.add(usage);
  }
  if (record.lives.empty()) refuse("the log does not start with a usage line");
  const Time time(record.lives.back().origin_ns + line.at("ns").get<int64_t>());
  if (name == "sent" || name == "received") {
    const auto type = std::ranges::find(kMessageNames, line.at("message").get<std::string>()) -
                      kMessageNames.begin();
    return record.transfers.push_back({time,
                                       name == "sent",
                                       line.at("node"),
                                       {static_cast<MessageType>(type), line.at("round")}});
  }
  record.add(time, parse_event(std::move(line)));
}

void read_log(const Path& path, NodeRecord& record) {
  std::ifstream file(path);
  if (!file) refuse("cannot open it: {}", last_system_error());
  std::string line;
  // A last line with no end was cut off by the node's death.
  for (size_t number = 1; std::getline(file, line) && !file.eof(); ++number) {
    at_line(number, [&] {
      try {
        read_line(parse_line(line), record);
      } catch (const Json::exception&) {
        refuse("this is not a line of a node's log");
      }
    });
  }
}

// An earlier life may have died in the middle of a line, which the next must not go on with.
void drop_cut_line(const Descriptor& file, const Path& path) {
  const off_t size = ::lseek(file.get(), 0, SEEK_END);
  off_t end = size;
  for (size_t found = kNowhere; end > 0 && found == kNowhere;) {
    Bytes piece(std::min<size_t>(end, kFlushBytes));
    end -= std::ssize(piece);
    read_exactly(file, end, piece, path);
    found = as_text(piece).rfind('\n');
    if (found != kNowhere) end += static_cast<off_t>(found) + 1;
  }
  if (end < size && ::ftruncate(file.get(), end) != 0)
    fail("cannot write {}: {}", path.string(), last_system_error());
}

Json first_line_of(const Path& log) {
  std::string line;
  std::getline(std::ifstream(log), line);
  return Json::parse(line, nullptr, false);
}

void shift_times(NodeRecord& record, Time shift) {
  for (RoundRecord& round : record.rounds) {
    if (round.started) *round.started -= shift;
    if (round.finished) *round.finished -= shift;
  }
  for (Incident& incident : record.incidents) incident.time -= shift;
  for (Transfer& transfer : record.transfers) transfer.time -= shift;
}

}  // namespace

Path log_path(const Path& run_folder, NodeId node) {
  return run_folder / "logs" / fmt::format("node-{}.jsonl", node);
}

LogWriter::LogWriter(Path path)
    : path_(std::move(path)),
      file_(::open(path_.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
  if (file_.get() < 0) fail("cannot write {}: {}", path_.string(), last_system_error());
  lock_byte(file_, 0);
  drop_cut_line(file_, path_);
}

void LogWriter::add(Time time, const Event& event) {
  pending_ += fmt::format(R"({{"event":"{}","ns":{})", name_of(event), time.count());
  append_fields(event, pending_);
  pending_ += '}';
  end_line();
}

void LogWriter::add(const Transfer& transfer) {
  pending_ += fmt::format(R"({{"event":"{}","ns":{},"round":{},"node":{},"message":"{}"}})",
                          transfer.is_outgoing ? "sent" : "received", transfer.time.count(),
                          transfer.header.round, transfer.peer, name_of(transfer.header.type));
  end_line();
}

void LogWriter::add(const Usage& usage) {
  const std::string rounds = usage.last_round
                                 ? fmt::format(R"(,"first_round":{},"last_round":{})",
                                               usage.first_round.value_or(0), *usage.last_round)
                                 : "";
  pending_ += fmt::format(
      R"({{"event":"usage","format":{},"reading":{},"closing_ns":{},"peak_storage_bytes":{}{},{})",
      kLogFormat, kReading, usage.closing_ns, usage.peak_storage_bytes,
      format_intake(usage.intake) + rounds, to_text(Json(usage)).substr(1));
  end_line();
}

void LogWriter::end_line() {
  pending_ += '\n';
  if (pending_.size() >= kFlushBytes) flush();
}

void LogWriter::flush() {
  write_all(file_, as_bytes(pending_), path_);
  written_bytes_ += pending_.size();
  pending_.clear();
}

std::vector<Event> LogTail::read_news() {
  std::vector<Event> events;
  std::ifstream file(path_);
  file.seekg(offset_);
  for (std::string line; std::getline(file, line) && !file.eof(); offset_ += std::ssize(line) + 1) {
    for (const std::string_view name :
         {"evicted", "suspected", "readmitted", "cheated", "cannot-join", "arrived"}) {
      if (line.starts_with(fmt::format(R"({{"event":"{}")", name)))
        events.push_back(parse_event(Json::parse(line)));
    }
    if (line.starts_with(R"({"event":"usage")")) {
      const auto usage = Json::parse(line).get<Usage>();
      storage_bytes_ = usage.block_bytes + usage.key_bytes + usage.archive_bytes;
    }
  }
  return events;
}

void write_log(const Path& path, const NodeRecord& record) {
  std::vector<Incident> events = record.incidents;
  const auto start = [&](size_t round) {
    return record.outputs.begin() + static_cast<ptrdiff_t>(record.dimensions.batches.start(round));
  };
  for (Round number = 0; number < record.rounds.size(); ++number) {
    const RoundRecord& round = record.rounds[number];
    if (round.started) events.push_back({*round.started, RoundStarted{number, round.served_rows}});
    if (!round.finished) continue;
    const auto first = start(number);
    const auto end = number + 1 == record.rounds.size() ? record.outputs.end() : start(number + 1);
    events.push_back(
        {*round.finished, RoundFinished{number, round.verdicts, round.recomputed_rows,
                                        first->empty() ? Outputs() : Outputs(first, end),
                                        round.awaited, round.totals}});
  }
  std::ranges::stable_sort(events, {}, &Incident::time);
  // It starts with how the node ended, so a part of it would mislead.
  const Path draft = path.parent_path() / ("." + path.filename().string());
  LogWriter log(draft);
  for (const Usage& life : record.lives) log.add(life);
  for (const Incident& incident : events) log.add(incident.time, incident.event);
  for (const Transfer& transfer : record.transfers) log.add(transfer);
  log.flush();
  std::filesystem::rename(draft, path);
}

bool has_first_reading(const Path& log) {
  const Json usage = first_line_of(log);
  return usage.contains("format") && !usage.contains("reading");
}

NodeList find_outsiders(const Path& run_folder, size_t nodes, const Names& names) {
  NodeList outsiders;
  for (NodeId node = 0; node < nodes; ++node) {
    const Json usage = first_line_of(log_path(run_folder, node));
    // A simulated node names none.
    const Json run = usage.contains("run") ? usage["run"] : Json("");
    if (run != "" &&
        std::ranges::count(names, run, [](const auto& name) { return Json(name); }) == 0)
      outsiders.push_back(node);
  }
  return outsiders;
}

std::vector<int64_t> clock_skews(const std::vector<NodeRecord>& records) {
  constexpr int64_t kMostApartNs = 1'000'000'000;
  std::vector<int64_t> origins;
  for (const NodeRecord& record : records) {
    if (!record.lives.empty()) origins.push_back(record.lives.front().origin_ns);
  }
  std::ranges::sort(origins);
  std::vector<int64_t> skews(records.size());
  for (size_t node = 0; node < records.size(); ++node) {
    if (records[node].lives.empty()) continue;
    const int64_t apart = records[node].lives.front().origin_ns - origins[origins.size() / 2];
    if (std::abs(apart) > kMostApartNs) skews[node] = apart;
  }
  return skews;
}

bool is_being_written(const Path& log) {
  return is_byte_locked(Descriptor(::open(log.c_str(), O_RDONLY | O_CLOEXEC)), 0);
}

std::vector<NodeRecord> read_logs(const Path& run_folder, const Dimensions& dimensions,
                                  const NodeList& outsiders) {
  std::vector<NodeRecord> records(dimensions.nodes, NodeRecord(dimensions));
  for (NodeId node = 0; node < dimensions.nodes; ++node) {
    const Path path = log_path(run_folder, node);
    if (is_present(path) && !std::ranges::binary_search(outsiders, node))
      in_file(path, [&] { read_log(path, records[node]); });
  }
  const std::vector<int64_t> skews = clock_skews(records);
  int64_t first_origin_ns = INT64_MAX;
  for (NodeId node = 0; node < dimensions.nodes; ++node) {
    if (!records[node].lives.empty())
      first_origin_ns =
          std::min(first_origin_ns, records[node].lives.front().origin_ns - skews[node]);
  }
  for (NodeId node = 0; node < dimensions.nodes; ++node)
    shift_times(records[node], Time(first_origin_ns + skews[node]));
  return records;
}

}  // namespace interpol
