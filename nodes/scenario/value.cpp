#include "nodes/scenario/value.h"

#include <charconv>
#include "nodes/scenario/key.h"

#include "field/integers.h"
#include "formats/text/json.h"
#include "support/text.h"

namespace interpol {

bool Value::is_object() const { return json_->is_object(); }
bool Value::is_list() const { return json_->is_array(); }

void Value::complain(const std::string& cause) const {
  refuse("{}{}{}", place_, place_.empty() ? "" : ": ", cause);
}

std::string Value::shown() const {
  if (json_->is_structured()) return is_list() ? "a list" : "an object";
  return json_->is_string() ? quote(text()) : to_text(*json_);
}

uint64_t Value::count(uint64_t least, uint64_t most) const {
  std::optional<uint64_t> value;
  if (json_->is_number_unsigned()) {
    value = json_->get<uint64_t>();
  } else if (json_->is_number() || json_->is_string()) {
    try {
      value = parse_count(text());
    } catch (const InputError&) {
      value.reset();
    }
  }
  if (!value || *value < least || *value > most)
    complain(fmt::format("expected a whole number from {} to {}, not {}", with_commas(least),
                         with_commas(most), shown()));
  return *value;
}

double Value::number(double least, double most) const {
  const std::string written = json_->is_number() || json_->is_string() ? text() : "";
  double value = 0;
  const auto [end, error] = std::from_chars(written.data(), written.data() + written.size(), value);
  if (error != std::errc() || end != written.data() + written.size() ||
      !(least <= value && value <= most)) {
    complain(fmt::format("expected a number from {} to {}, not {}", least, most, shown()));
  }
  return value;
}

bool Value::flag() const {
  if (!json_->is_boolean()) complain("expected true or false, not " + shown());
  return json_->get<bool>();
}

std::string Value::text() const {
  if (!json_->is_string() && !json_->is_number())
    complain("expected text or a number, not " + shown());
  return scalar_text(*json_);
}

size_t Value::choice(const Names& allowed) const {
  const std::string word = json_->is_string() ? lower_case(text()) : "";
  const auto found = std::ranges::find(allowed, word);
  if (found == allowed.end())
    complain(fmt::format("{} is unknown; {}", shown(), suggest(word, allowed)));
  return found - allowed.begin();
}

std::vector<Value> Value::items() const {
  if (!is_list()) complain("expected a list in [ ], not " + shown());
  std::vector<Value> items;
  for (const Json& item : *json_)
    items.emplace_back(item, fmt::format("{}[{}]", place_, items.size()));
  return items;
}

NodeList Value::node_list(size_t nodes) const {
  std::vector<bool> is_listed(nodes);
  for (const Value& item : is_list() ? items() : std::vector{*this}) {
    const std::string written = item.json_->is_string() ? item.text() : "";
    const size_t dash = written.find('-', 1);
    const bool is_range = dash != std::string::npos;
    const Json ends = is_range ? Json::array({written.substr(0, dash), written.substr(dash + 1)})
                               : Json::array({*item.json_, *item.json_});
    const uint64_t first =
        Value(ends[0], item.place_ + " (nodes count from 0)").count(0, nodes - 1);
    const uint64_t last =
        Value(ends[1], item.place_ + " (nodes count from 0)").count(first, nodes - 1);
    for (uint64_t node = first; node <= last; ++node) is_listed[node] = true;
  }
  return nodes_where(nodes, [&](NodeId node) { return is_listed[node]; });
}

const Value& Value::with_keys(const Names& allowed) const {
  if (!is_object())
    complain(fmt::format("expected an object in {{ }} with keys from {}, not {}",
                         join(allowed, ", "), shown()));
  for (const auto& entry : json_->items()) {
    if (std::ranges::count(allowed, entry.key()) > 0) continue;
    const std::string name = lower_case(entry.key());
    const Names elsewhere = place_.empty() ? paths_of_keys_named(name) : Names();
    complain(fmt::format("unknown key {}; {}", quote(entry.key()),
                         elsewhere.empty() || std::ranges::count(allowed, name) > 0
                             ? suggest(name, allowed)
                             : "did you mean \"" + join(elsewhere, "\" or \"") + "\"?"));
  }
  return *this;
}

std::optional<Value> Value::find(const std::string& key) const {
  const auto found = json_->find(key);
  if (found == json_->end()) return std::nullopt;
  return Value(*found, place_.empty() ? key : place_ + "." + key);
}

Value Value::get(const std::string& key) const {
  const std::optional<Value> value = find(key);
  if (!value) complain(fmt::format("the key \"{}\" is missing", key));
  return *value;
}

std::string Value::one_of(const Names& keys) const {
  Names present;
  std::ranges::copy_if(keys, std::back_inserter(present),
                       [&](const std::string& key) { return json_->contains(key); });
  if (present.empty()) complain("one of these keys is needed: " + join(keys, ", "));
  if (present.size() > 1) complain("give only one of " + join(present, " and "));
  return present.front();
}

}  // namespace interpol
