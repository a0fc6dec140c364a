#include "nodes/record/migrations.h"

#include "field/integers.h"
#include "nodes/record/event_json.h"
#include "nodes/record/log.h"

namespace interpol {
namespace {

// The first logs gave the cause of an eviction or a suspicion only in words.
Json line_for_reason(const std::string& reason) {
  const std::string last_word = reason.substr(reason.rfind(' ') + 1);
  const auto number = static_cast<uint32_t>(is_digit(last_word[0]) ? parse_count(last_word) : 0);
  std::vector<Event> events;
  for (const Offence& offence : std::initializer_list<Offence>{
           BadShare{false, false}, BadShare{false, true}, BadShare{true, false},
           BadShare{true, true}, UnreadableMessage{}, ShownEvidence{number},
           FalseEvidence{static_cast<NodeId>(number)}})
    events.emplace_back(Evicted{0, 0, offence});
  for (int lapse = 0; lapse <= static_cast<int>(Lapse::kIsNew); ++lapse)
    events.emplace_back(Suspected{0, 0, static_cast<Lapse>(lapse)});
  for (const Event& event : events) {
    std::string text = R"({"ns":0)";
    append_fields(event, text);
    if (Json line = Json::parse(text + "}"); line["reason"] == reason) return line;
  }
  refuse("unknown reason");
}

}  // namespace

void upgrade_log_line(int format, Json& line) {
  if (format >= kLogFormat) return;
  if (line.at("event") == "usage") {
    for (const char* key : {"closing_ns", "peak_storage_bytes"}) line.emplace(key, 0);
    for (const char* key : {"first_round", "last_round"}) line.emplace(key, nullptr);
  }
  if (line.contains("reason") && !line.contains("cause")) {
    Json upgraded = line_for_reason(line["reason"]);
    upgraded.update(line);
    line = std::move(upgraded);
  }
}

void upgrade_facts(Json& facts) {
  facts.emplace("outsiders", Json::array());
  for (const char* key : {"yardsticks", "standing"}) facts.emplace(key, nullptr);
  if (facts.at("format") == 1) note_unchecked_roots(facts);
}

void note_unchecked_roots(Json& facts) {
  if (facts.contains("referee")) facts["unchecked"].push_back("state_root");
}

bool may_have_read_otherwise(const Plan& plan, const Path& run_folder) {
  return !plan.data->block_numbers().empty() && format_of_log(log_path(run_folder, 0)) == 1;
}

}  // namespace interpol
