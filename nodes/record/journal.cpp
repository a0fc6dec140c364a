#include "nodes/record/journal.h"

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

namespace interpol {
namespace {

constexpr int kJournalFormat = 1;
// In the order of `Fault::Kind`.
const Names kFaultNames{"cheat", "behave", "partition", "heal", "down", "up"};

Path faults_path(const Path& run_folder) { return journal_folder(run_folder) / "faults.jsonl"; }
Path rounds_path(const Path& run_folder) { return journal_folder(run_folder) / "rounds.jsonl"; }

// It always has one length, so that it can be written again in place and takes no more of the disk.
std::string rounds_heading(const Answered& answered) {
  return fmt::format(R"({{"format":{},"rounds":{:20},"inputs":{:20},"own_rounds":{:20}}})"
                     "\n",
                     kJournalFormat, answered.totals.rounds, answered.totals.inputs,
                     answered.own_rounds);
}

// Shows each whole line from `offset` on, and moves past it. A last line with no end is being
// written, or was cut off.
void for_each_line(const Path& path, uint64_t& offset, size_t& number,
                   const std::function<void(const Json&)>& visit) {
  std::ifstream file(path);
  file.seekg(static_cast<std::streamoff>(offset));
  for (std::string text; std::getline(file, text) && !file.eof(); offset += text.size() + 1) {
    ++number;
    located([&] { return fmt::format("{}: line {}", path.string(), number); },
            [&] {
              const Json line = parse_exact_text(text);
              if (line.is_discarded()) refuse("it is damaged");
              if (number == 1 && Value(line).get("format").count() != kJournalFormat)
                refuse("it is from a later interpol; this one reads version {}", kJournalFormat);
              visit(line);
            });
  }
}

}  // namespace

WriteOptions copy_of_inputs(const Scenario& scenario, WriteOptions options) {
  const Json inputs = scenario.document->value("inputs", Json::object());
  return copy_of({scenario.source, inputs.contains("file") ? scalar_text(inputs["file"]) : ""},
                 options);
}

FrontJournal::File::File(Path where, std::string_view heading, WriteOptions options)
    : path(std::move(where)), size(heading.size()) {
  make_folders(path.parent_path());
  write_file(path, heading, options);
  descriptor = Descriptor(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
}

void FrontJournal::File::write_at(uint64_t offset, std::string_view text) const {
  ::lseek(descriptor.get(), static_cast<off_t>(offset), SEEK_SET);
  write_all(descriptor, as_bytes(text), path);
}

// A part that was written has no line end, so nobody reads it, and the next line replaces it.
void FrontJournal::File::append(std::string_view line) {
  write_at(size, line);
  size += line.size();
}

FrontJournal::FrontJournal(const Plan& plan, const Path& run_folder)
    : faults_(faults_path(run_folder), to_text(Json{{"format", kJournalFormat}}) + "\n", {}),
      rounds_(rounds_path(run_folder), rounds_heading({}), copy_of_inputs(plan.scenario)) {
  plan.save_scenario(journal_folder(run_folder));
}

void FrontJournal::add_faults(std::span<const Fault> faults) {
  Json line = Json::array();
  for (const Fault& fault : faults)
    line.push_back({{"fault", kFaultNames.at(static_cast<size_t>(fault.kind))},
                    {"round", fault.round},
                    {"node", fault.node},
                    {"entry", fault.entry}});
  faults_.append(to_exact_text(line) + "\n");
  // Over NFS, other machines see what was written once a descriptor is closed.
  const Descriptor closed(::dup(faults_.descriptor.get()));
}

void FrontJournal::add_round(const Matrix* inputs, const Answered& so_far) {
  if (inputs != nullptr && inputs->rows() > 0) {
    Json line = Json::array();
    for (size_t input = 0; input < inputs->rows(); ++input)
      line.push_back(format_elements(inputs->row(input)));
    rounds_.append(to_text(line) + "\n");
  }
  rounds_.write_at(0, rounds_heading(so_far));
}

FaultTail::FaultTail(const Path& run_folder, size_t nodes)
    : path_(faults_path(run_folder)), nodes_(nodes) {}

std::vector<Fault> FaultTail::read_news() {
  std::vector<Fault> faults;
  if (struct stat status{};
      ::stat(path_.c_str(), &status) != 0 || static_cast<uint64_t>(status.st_size) == offset_)
    return faults;
  for_each_line(path_, offset_, line_, [&](const Json& line) {
    if (line_ == 1) return;
    for (const Value& item : Value(line).items())
      faults.push_back({static_cast<Fault::Kind>(item.get("fault").choice(kFaultNames)),
                        static_cast<Round>(item.get("round").count(0, UINT32_MAX)),
                        static_cast<NodeId>(item.get("node").count(0, nodes_ - 1)),
                        item.get("entry").json()});
  });
  return faults;
}

JournalRounds read_journal_rounds(const Path& run_folder) {
  JournalRounds read;
  uint64_t offset = 0;
  size_t number = 0;
  for_each_line(rounds_path(run_folder), offset, number, [&](const Json& json) {
    const Value line(json);
    if (number == 1) {
      read.answered = {{line.get("rounds").count(), line.get("inputs").count()},
                       line.get("own_rounds").count()};
      return;
    }
    // A round that is not counted yet was not answered.
    if (read.batches.size() == read.answered.totals.rounds) return;
    for (const Value& input : line.items()) {
      const std::string text = input.text();
      read.values.push_back(text.find(',') == kNowhere ? Json(text) : Json(split(text, ',')));
    }
    read.batches.push_back(json.size());
  });
  if (number == 0 || (read.answered.totals.inputs > 0 && read.batches.empty()))
    refuse("{}: it is missing or cut short", rounds_path(run_folder).string());
  return read;
}

}  // namespace interpol
