#include "nodes/scenario/key_types.h"

#include "field/integers.h"
#include "protocol/settings.h"

namespace interpol::types {
namespace {

Json defined(const std::string& name) { return {{"$ref", "#/definitions/" + name}}; }

Json either(const Json& one, const Json& other) { return {{"anyOf", Json::array({one, other})}}; }

Json text_like(const std::string& pattern) {
  return {{"type", "string"}, {"pattern", R"(^\s*()" + pattern + R"()\s*$)"}};
}

std::string shown(uint64_t bound) {
  if (bound < (1 << 20) || std::popcount(bound) != 1) return with_commas(bound);
  return fmt::format("2^{}", std::countr_zero(bound));
}

}  // namespace

KeyType whole(uint64_t least, uint64_t most) {
  const bool is_open = most == UINT32_MAX || most == UINT64_MAX;
  return {fmt::format("a whole number from {}{}", least, is_open ? "" : " to " + shown(most)),
          either({{"type", "integer"}, {"minimum", least}, {"maximum", most}}, defined("whole")),
          [=](const Value& value) { value.count(least, most); }, KeyType::Role::kNumber};
}

KeyType real(double least, double most) {
  return {fmt::format("a number from {} to {}", least,
                      most < 1000 ? fmt::format("{}", most) : shown(static_cast<uint64_t>(most))),
          either({{"type", "number"}, {"minimum", least}, {"maximum", most}}, defined("real")),
          [=](const Value& value) { value.number(least, most); }, KeyType::Role::kNumber};
}

KeyType flag() { return {"`true` or `false`", {{"type", "boolean"}}, &Value::flag}; }

KeyType text() { return {"text", {{"type", Names{"string", "number"}}}, &Value::text}; }

KeyType anything() {
  return {"anything", Json::object(), [](const Value& /*value*/) {}};
}

KeyType path() { return {"a path", text().schema, &Value::text, KeyType::Role::kPath}; }

KeyType choice(const Names& names) {
  std::string any_case;
  for (const char letter : join(names, "|")) {
    any_case += is_letter(letter) ? fmt::format("[{}{:c}]", letter, letter & ~0x20)
                                  : std::string(1, letter);
  }
  return {"`" + join(names, "`, `") + "`", either({{"enum", names}}, text_like(any_case)),
          [=](const Value& value) { value.choice(names); }};
}

KeyType or_words(KeyType type, const Names& words) {
  const KeyType named = choice(words);
  type.keywords = words;
  type.check = [plain = type](const Value& value) {
    if (!plain.is_keyword(value.json())) plain.check(value);
  };
  type.words += ", or " + named.words;
  type.schema = either(type.schema, named.schema);
  return type;
}

KeyType element() {
  return {"integers", either({{"type", "integer"}}, defined("integer")), [](const Value& value) {
            const std::string written = value.text();
            value.checked([&] { parse_integer(written); });
          }};
}

KeyType nodes() { return {"nodes", defined("nodes"), anything().check, KeyType::Role::kNodes}; }

KeyType list_of(const KeyType& item, size_t least, size_t most) {
  Json schema{{"type", "array"}, {"items", item.schema}};
  if (least > 0) schema["minItems"] = least;
  if (most < SIZE_MAX) schema["maxItems"] = most;
  return {
      "a list", schema,
      [=](const Value& list) {
        const std::vector<Value> items = list.items();
        if (items.empty() && least > 0) list.complain("the list is empty");
        if (items.size() < least)
          list.complain(fmt::format("expected {}, not {}", counted(least, "item"), items.size()));
        if (items.size() > most)
          list.complain("there are more than the limit of " + counted(most, "item"));
        if (item.check) std::ranges::for_each(items, item.check);
      },
      item.role};
}

KeyType one_or_list(const KeyType& item) {
  const KeyType list = list_of(item);
  return {item.words, either(item.schema, list.schema),
          [=](const Value& value) { (value.is_list() ? list : item).check(value); }};
}

KeyType object() { return {"an object", false, nullptr}; }

// A number may be written as text, which keeps a long one exact in any tool.
Json definitions() {
  const std::string digits = R"((0[xX][0-9a-fA-F]+|\d+(\.0*)?|[\d.]+[eE][+-]?\d+))";
  const Json node = either(whole(0, kMaxRelayingNodes - 1).schema, text_like(R"(\d+\s*-\s*\d+)"));
  return {{"whole", text_like(R"(\+?)" + digits)},
          {"integer", text_like("[+-]?" + digits)},
          {"real", text_like(R"((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)")},
          {"nodes", either(node, {{"type", "array"}, {"items", node}})}};
}

}  // namespace interpol::types

bool interpol::KeyType::is_keyword(const Json& value) const {
  return value.is_string() &&
         std::ranges::count(keywords, lower_case(value.get<std::string>())) > 0;
}
