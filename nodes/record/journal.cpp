#include "nodes/record/journal.h"

#include <fcntl.h>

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

// Shows each whole line, and takes it out of `text`. A last line with no end is still coming, or
// was cut off.
void take_lines(std::string& text, size_t& number, const std::function<void(const Json&)>& visit) {
  size_t start = 0;
  for (size_t end = 0; (end = text.find('\n', start)) != kNowhere; start = end + 1) {
    ++number;
    at_line(number, [&] {
      const Json line = parse_exact_text(text.substr(start, end - start));
      if (line.is_discarded()) refuse("it is damaged");
      if (number == 1 && Value(line).get("format").count() != kJournalFormat)
        refuse("it is from a later interpol; this one reads version {}", kJournalFormat);
      visit(line);
    });
  }
  text.erase(0, start);
}

std::string content_if_any(const Path& path) {
  return is_present(path) ? InputFile(path).read_all() : "";
}

std::string faults_so_far(const Path& run_folder) {
  std::string text = content_if_any(faults_path(run_folder));
  text.resize(text.rfind('\n') + 1);
  return text.empty() ? to_text(Json{{"format", kJournalFormat}}) + "\n" : text;
}

}  // namespace

FrontJournal::File::File(Path where, std::string_view heading)
    : path(std::move(where)), size(heading.size()) {
  make_folders(path.parent_path());
  write_file(path, heading, {.replace = true});
  descriptor = Descriptor(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
}

void FrontJournal::File::write_at(uint64_t offset, std::string_view text) const {
  write_all_at(descriptor, offset, as_bytes(text), path);
}

// A part that was written has no line end, so nobody reads it, and the next line replaces it.
void FrontJournal::File::append(std::string_view line) {
  write_at(size, line);
  size += line.size();
}

FrontJournal::FrontJournal(const Plan& plan, const Path& run_folder)
    : answered_before_(is_present(journal_scenario(run_folder))
                           ? read_journal_rounds(run_folder).answered
                           : Answered()),
      faults_text_(faults_so_far(run_folder)),
      faults_(faults_path(run_folder), faults_text_),
      rounds_(rounds_path(run_folder), rounds_heading(answered_before_)) {
  plan.save_scenario(journal_folder(run_folder), {.replace = true});
}

void FrontJournal::add_faults(std::span<const Fault> faults) {
  Json line = Json::array();
  for (const Fault& fault : faults)
    line.push_back({{"fault", kFaultNames.at(static_cast<size_t>(fault.kind))},
                    {"round", fault.round},
                    {"node", fault.node},
                    {"entry", fault.entry}});
  const std::string text = to_exact_text(line) + "\n";
  const std::scoped_lock lock(faults_mutex_);
  faults_.append(text);
  faults_text_ += text;
}

std::string FrontJournal::faults_since(size_t offset) {
  const std::scoped_lock lock(faults_mutex_);
  return faults_text_.substr(offset);
}

void FrontJournal::add_round(const std::string& function, const Matrix* inputs,
                             const Answered& so_far) {
  if (inputs != nullptr && inputs->rows() > 0) {
    Json line = Json::array();
    for (size_t input = 0; input < inputs->rows(); ++input)
      line.push_back(format_elements(inputs->row(input)));
    if (!function.empty()) line = {{"function", function}, {"inputs", std::move(line)}};
    rounds_.append(to_text(line) + "\n");
  }
  rounds_.write_at(0, rounds_heading(so_far));
}

std::vector<Fault> FaultReader::read(std::string_view more) {
  std::vector<Fault> faults;
  take_lines(unread_ += more, line_, [&](const Json& line) {
    if (line_ == 1) return;
    for (const Value& item : Value(line).items())
      faults.push_back({static_cast<Fault::Kind>(item.get("fault").choice(kFaultNames)),
                        static_cast<Round>(item.get("round").count(0, UINT32_MAX)),
                        static_cast<NodeId>(item.get("node").count(0, nodes_ - 1)),
                        item.get("entry").json()});
  });
  return faults;
}

std::vector<Fault> read_journal_faults(const Path& run_folder, size_t nodes) {
  const Path path = faults_path(run_folder);
  return in_file(path, [&] { return FaultReader(nodes).read(content_if_any(path)); });
}

JournalRounds read_journal_rounds(const Path& run_folder) {
  JournalRounds read;
  size_t number = 0;
  const auto take = [&](const Json& json) {
    const Value line(json);
    if (number == 1) {
      read.answered = {{line.get("rounds").count(), line.get("inputs").count()},
                       line.get("own_rounds").count()};
      return;
    }
    // A round that is not counted yet was not answered.
    if (read.batches.size() == read.answered.totals.rounds) return;
    if (line.is_object()) read.calls.push_back(line.get("function").text());
    const std::vector<Value> inputs = (line.is_object() ? line.get("inputs") : line).items();
    for (const Value& input : inputs) {
      const std::string text = input.text();
      read.values.push_back(text.find(',') == kNowhere ? Json(text) : Json(split(text, ',')));
    }
    read.batches.push_back(inputs.size());
  };
  in_file(rounds_path(run_folder), [&] {
    std::string text = content_if_any(rounds_path(run_folder));
    take_lines(text, number, take);
    if (number == 0 || (read.answered.totals.inputs > 0 && read.batches.empty()))
      refuse("it is missing or cut short");
  });
  return read;
}

}  // namespace interpol
