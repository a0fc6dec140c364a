#include "nodes/record/log.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "formats/io/locks.h"
#include "formats/text/json.h"
#include "nodes/record/event_json.h"
#include "nodes/record/migrations.h"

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
                                   key_bytes, archive_bytes, peak_storage_bytes, closing_ns,
                                   first_round, last_round)

namespace {

// So that sums and differences of times cannot overflow.
constexpr int64_t kLatestNs = int64_t{1} << 62;
constexpr size_t kFlushBytes = size_t{64} << 10;

Descriptor open_to_append(const Path& path) {
  Descriptor file(::open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (file.get() < 0) fail("cannot write {}: {}", path.string(), last_system_error());
  return file;
}

class LogReader {
 public:
  LogReader(const Path& path, NodeRecord& record) : path_(path), record_(record) {}

  void read() {
    std::ifstream file(path_);
    if (!file) refuse("cannot open it: {}", last_system_error());
    std::string line;
    // A last line with no end was cut off by the node's death.
    for (size_t number = 1; std::getline(file, line) && !file.eof(); ++number) {
      at_line(number, [&] {
        try {
          read_line(Json::parse(line));
        } catch (const Json::exception&) {
          refuse("this is not a line of a node's log");
        }
      });
    }
  }

 private:
  void read_line(Json line) {
    const std::string name = line.at("event");
    if (name == "usage") format_ = line.at("format");
    if (format_ == 0) refuse("the log does not start with a usage line");
    if (format_ < 0 || format_ > kLogFormat)
      refuse("it has format version {}; this interpol reads up to version {}", format_, kLogFormat);
    upgrade_log_line(format_, line);
    if (name == "usage") return read_usage(line);
    const Time time(record_.lives.back().origin_ns + line.at("ns").get<int64_t>());
    if (name == "sent" || name == "received") {
      const auto type = std::ranges::find(kMessageNames, line.at("message").get<std::string>()) -
                        kMessageNames.begin();
      return record_.transfers.push_back({time,
                                          name == "sent",
                                          line.at("node"),
                                          {static_cast<MessageType>(type), line.at("round")}});
    }
    Event event = parse_event(line);
    if (auto* end = std::get_if<RoundFinished>(&event)) {
      end->outputs = read_outputs(line);
      end->peers = peers_ = line.value("peers", peers_);
    }
    record_.add(time, std::move(event));
  }

  void read_usage(const Json& line) {
    if (line.at("origin_ns") < 0 || line["origin_ns"] > kLatestNs)
      refuse("its clock is out of range");
    auto usage = line.get<Usage>();
    usage.closing_ns = std::clamp<int64_t>(usage.closing_ns, 0, kLatestNs);
    usage.intake = parse_intake(line);
    if (!record_.lives.empty() && record_.lives.back().life != usage.life) peers_.clear();
    record_.add(usage);
  }

  Outputs read_outputs(const Json& line) {
    const Names texts = line.value("outputs", Names());
    Outputs outputs(texts.begin(), texts.end());
    if (!line.contains("values")) return outputs;
    const auto [offset, rows, cols, element_bytes] = line["values"].get<std::array<uint64_t, 4>>();
    const Path path = values_path(path_);
    if (!values_) in_file(path, [&] { values_.emplace(path); });
    if (cols == 0 || element_bytes == 0 || element_bytes % sizeof(uint32_t) != 0)
      refuse("its values have no possible size");
    // After a power cut a line may have been saved and its values not, and they are then missing.
    if (offset > values_->size() || (values_->size() - offset) / element_bytes / cols < rows)
      return outputs;
    Matrix values(rows, cols, element_bytes, Matrix::Content::kUnset);
    values_->read(offset, values.view().flat().row_bytes(0));
    for (size_t row = 0; row < rows; ++row) outputs.emplace_back(std::as_const(values).row(row));
    return outputs;
  }

  const Path& path_;
  NodeRecord& record_;
  int format_ = 0;
  /// As the last line that had them gave them.
  NodeList peers_;
  std::optional<InputFile> values_;
};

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

LogWriter::LogWriter(Path path, Path values)
    : path_(std::move(path)), file_(open_to_append(path_)), values_path_(std::move(values)) {
  lock_byte(file_, 0);
  drop_cut_line(file_, path_);
}

void LogWriter::add(Time time, const Event& event) {
  pending_ += fmt::format(R"({{"event":"{}","ns":{})", name_of(event), time.count());
  append_fields(event, pending_);
  if (const auto* end = std::get_if<RoundFinished>(&event)) {
    if (end->peers != peers_)
      pending_ += fmt::format(R"(,"peers":[{}])", fmt::join(peers_ = end->peers, ","));
    add_outputs(end->outputs);
  }
  pending_ += '}';
  end_line();
}

// A round's outputs are rows of one size, or else a ledger's decision and balances.
void LogWriter::add_outputs(const Outputs& outputs) {
  if (outputs.empty()) return;
  const ConstView first = outputs.front().elements();
  if (first.cols == 0) {
    Json texts;
    for (const Output& output : outputs) texts.push_back(output.text());
    pending_ += R"(,"outputs":)" + to_text(texts);
    return;
  }
  if (values_file_.get() < 0) {
    values_file_ = open_to_append(values_path_);
    values_end_ = ::lseek(values_file_.get(), 0, SEEK_END);
  }
  pending_ += fmt::format(R"(,"values":[{},{},{},{}])", values_end_, outputs.size(), first.cols,
                          first.element_bytes);
  for (const Output& output : outputs) pending_values_.put_raw(output.elements().row_bytes(0));
  values_end_ += outputs.size() * first.row_bytes(0).size();
}

void LogWriter::add(const Transfer& transfer) {
  pending_ += fmt::format(R"({{"event":"{}","ns":{},"round":{},"node":{},"message":"{}"}})",
                          transfer.is_outgoing ? "sent" : "received", transfer.time.count(),
                          transfer.header.round, transfer.peer, name_of(transfer.header.type));
  end_line();
}

void LogWriter::add(const Usage& usage) {
  pending_ += fmt::format(R"({{"event":"usage","format":{}{},{})", kLogFormat,
                          format_intake(usage.intake), to_text(Json(usage)).substr(1));
  end_line();
}

void LogWriter::end_line() {
  pending_ += '\n';
  if (pending_.size() + pending_values_.bytes().size() >= kFlushBytes) flush();
}

void LogWriter::flush() {
  const Bytes values = pending_values_.take();
  if (!values.empty()) write_all(values_file_, values, values_path_);
  write_all(file_, as_bytes(pending_), path_);
  written_bytes_ += values.size() + pending_.size();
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
        {*round.finished, RoundFinished{number, record.verdicts_in(number), round.recomputed_rows,
                                        first->empty() ? Outputs() : Outputs(first, end),
                                        round.holdup, round.totals, nullptr, record.peers}});
  }
  std::ranges::stable_sort(events, {}, &Incident::time);
  // It starts with how the node ended, so a part of it would mislead.
  const Path draft = path.parent_path() / ("." + path.filename().string());
  LogWriter log(draft, values_path(path));
  for (const Usage& life : record.lives) log.add(life);
  for (const Incident& incident : events) log.add(incident.time, incident.event);
  for (const Transfer& transfer : record.transfers) log.add(transfer);
  log.flush();
  std::filesystem::rename(draft, path);
}

int format_of_log(const Path& log) {
  const Json usage = first_line_of(log);
  return usage.contains("format") && usage["format"].is_number() ? usage["format"].get<int>() : 0;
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
      in_file(path, [&] { LogReader(path, records[node]).read(); });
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
