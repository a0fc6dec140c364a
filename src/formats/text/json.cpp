#include "formats/text/json.h"

#include <algorithm>
#include <charconv>

#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr size_t kExactNumberLength = 15;

// The library takes only UTF-8, so on the way through it any other byte of a string is one of the
// last 128 characters for private use. In a file it is a lone surrogate, as Python writes it.
constexpr std::string_view kStandInStart = "\xf4\x8f";
constexpr size_t kStandInBytes = 4;

std::string stand_in_for(uint8_t byte) {
  return std::string(kStandInStart) + static_cast<char>(0xb8 | byte >> 6) +
         static_cast<char>(0x80 | (byte & 0x3f));
}

bool starts_with_stand_in(std::string_view text) {
  return text.starts_with(kStandInStart) && text.size() >= kStandInBytes &&
         (text[2] & 0xfe) == 0xba;
}

std::string with_stand_ins(std::string_view text) {
  std::string valid;
  for (size_t length = 0; !text.empty(); text.remove_prefix(std::max<size_t>(1, length))) {
    length = starts_with_stand_in(text) ? 0 : character_bytes(text);
    valid += length > 0 ? text.substr(0, length) : stand_in_for(text.front());
  }
  return valid;
}

template <class Spell>
void replace_stand_ins(std::string& text, const Spell& spell) {
  if (text.find(kStandInStart) == kNowhere) return;
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    const bool is_stand_in = starts_with_stand_in(rest);
    plain += is_stand_in ? spell(static_cast<uint8_t>(rest[2] << 6 | (rest[3] & 0x3f)))
                         : std::string(1, rest.front());
    rest.remove_prefix(is_stand_in ? kStandInBytes : 1);
  }
  text = std::move(plain);
}

void restore_bytes(std::string& text) {
  replace_stand_ins(text, [](uint8_t byte) { return std::string(1, static_cast<char>(byte)); });
}

// JSON as the library can take it.
std::string with_bytes_hidden(std::string_view text) {
  constexpr size_t kEscapeBytes = 6;
  const auto code_at = [&](size_t place) {
    unsigned code = 0;
    if (text.size() >= place + kEscapeBytes && text.substr(place, 2) == "\\u")
      std::from_chars(&text[place + 2], text.data() + place + kEscapeBytes, code, 16);
    return code;
  };
  std::string hidden;
  for (size_t escape = 0; (escape = text.find('\\')) != kNowhere;) {
    const unsigned code = code_at(escape);
    const bool is_byte = code >= 0xdc80 && code <= 0xdcff;
    const bool is_pair = code >= 0xd800 && code <= 0xdbff;
    const size_t end = std::min(text.size(), escape + (is_pair   ? 2 * kEscapeBytes
                                                       : is_byte ? kEscapeBytes
                                                                 : 2));
    hidden += with_stand_ins(text.substr(0, is_byte ? escape : end));
    if (is_byte) hidden += stand_in_for(code & 0xff);
    text.remove_prefix(end);
  }
  return hidden + with_stand_ins(text);
}

template <class Change>
void change_strings(Json& value, const Change& change) {
  if (value.is_string()) change(value.get_ref<std::string&>());
  if (!value.is_structured()) return;
  for (Json& item : value) change_strings(item, change);
}

bool is_plain_string(std::string_view token) {
  return std::ranges::none_of(token,
                              [](char letter) { return letter == '\\' || (letter & 0x80) != 0; });
}

bool is_in_number(char letter) {
  return is_digit(letter) || is_letter(letter) || letter == '.' || letter == '+' || letter == '-';
}

// The library rounds long numbers and refuses those past 308 digits, so they are quoted before it
// sees them. Lines keep their numbers.
std::string to_plain_json(std::string_view text) {
  std::string plain;
  plain.reserve(text.size());
  size_t last_mark = std::string::npos;
  for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    if ((length = json_comment_length(text)) > 0) {
      plain.append(std::ranges::count(text.substr(0, length), '\n'), '\n') += ' ';
      continue;
    }
    const char first = text.front();
    const bool is_number = is_digit(first) || first == '-';
    length = first == '"' ? json_string_length(text)
             : is_number  ? std::ranges::find_if_not(text, is_in_number) - text.begin()
                          : 1;
    const std::string_view token = text.substr(0, length);
    if ((first == ']' || first == '}') && last_mark != std::string::npos && plain[last_mark] == ',')
      plain[last_mark] = ' ';
    if (!is_space(first)) last_mark = plain.size();
    const bool needs_quotes = is_number && (length > kExactNumberLength ||
                                            token.find_first_of("xXeE") != std::string_view::npos);
    if (first == '"' && !is_plain_string(token)) {
      plain += with_bytes_hidden(token);
    } else {
      plain += needs_quotes ? '"' + std::string(token) + '"' : token;
    }
  }
  return plain;
}

// Up to where its outermost bracket closes.
size_t document_length(std::string_view text) {
  size_t depth = 0;
  for (size_t i = 0; i < text.size();) {
    const char letter = text[i];
    i += letter == '"' ? json_string_length(text.substr(i))
                       : std::max<size_t>(1, json_comment_length(text.substr(i)));
    if (letter == '[' || letter == '{') ++depth;
    if (letter == '"' && depth == 0) return i;
    if ((letter == ']' || letter == '}') && depth-- <= 1) return i;
  }
  return text.size();
}

class Builder final : public nlohmann::json_sax<Json> {
 public:
  Builder(Json& root, std::string_view text, size_t first_line)
      : slot_(&root), text_(text), first_line_(first_line) {}

  bool null() override { return put(nullptr); }
  bool boolean(bool value) override { return put(value); }
  bool number_integer(int64_t value) override { return put(value); }
  bool number_unsigned(uint64_t value) override { return put(value); }
  bool number_float(double value, const std::string& /*text*/) override { return put(value); }
  bool string(std::string& value) override {
    restore_bytes(value);
    return put(std::move(value));
  }
  bool binary(Json::binary_t& /*value*/) override { return false; }
  bool start_object(size_t /*size*/) override { return open(Json::object()); }
  bool start_array(size_t /*size*/) override { return open(Json::array()); }
  bool end_object() override { return end_array(); }

  bool end_array() override {
    open_.pop_back();
    return true;
  }

  bool key(std::string& name) override {
    restore_bytes(name);
    if (open_.back()->contains(name))
      refuse("duplicate key {}: it appears twice in one object", quote(name));
    slot_ = &(*open_.back())[name];
    return true;
  }

  bool parse_error(size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    const std::string_view message = error.what();
    const size_t dash = message.find(" - ");
    const std::string_view cause =
        dash == std::string_view::npos ? message : message.substr(dash + 3);
    const std::string_view before = text_.substr(0, position > 0 ? position - 1 : 0);
    refuse("line {}: not valid JSON: {}", first_line_ + std::ranges::count(before, '\n'),
           cause.substr(0, cause.find("; last read")));
  }

 private:
  bool put(Json value) {
    if (!open_.empty() && open_.back()->is_array()) slot_ = &open_.back()->emplace_back();
    *slot_ = std::move(value);
    return true;
  }

  bool open(Json container) {
    if (open_.size() == kMaxJsonDepth)
      refuse("arrays or objects are nested deeper than the limit of {}", kMaxJsonDepth);
    put(std::move(container));
    open_.push_back(slot_);
    return true;
  }

  Json* slot_;
  std::vector<Json*> open_;
  std::string_view text_;
  size_t first_line_;
};

}  // namespace

size_t json_string_length(std::string_view text) {
  size_t end = 1;
  while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
  return std::min(end + 1, text.size());
}

size_t json_comment_length(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  const size_t end = text.starts_with("/*") ? text.find("*/", 2) : std::string_view::npos;
  return end == std::string_view::npos ? 0 : end + 2;
}

Json parse_json(std::string_view text, size_t first_line) {
  const std::string plain = to_plain_json(text);
  if (trim(plain).empty()) refuse("it is empty");
  Json root;
  Builder builder(root, plain, first_line);
  Json::sax_parse(plain, &builder);
  return root;
}

void for_each_json(std::string_view text, const std::function<void(const Json&)>& visit,
                   size_t first_line) {
  size_t line = first_line;
  for (bool is_first = true; !trim(text).empty(); is_first = false) {
    const std::string_view document = text.substr(0, document_length(text));
    text.remove_prefix(std::min(text.find_first_not_of(", \t", document.size()), text.size()));
    if (!is_first && trim(to_plain_json(document)).empty()) return;
    const Json value = parse_json(document, line);
    const size_t start =
        line + std::ranges::count(document.substr(0, document.find_first_of("[{")), '\n');
    line == 1 && is_first&& trim(text).empty() ? visit(value)
                                               : at_line(start, [&] { visit(value); });
    line += std::ranges::count(document, '\n');
  }
}

Json read_json(const Path& path, uint64_t limit_bytes) {
  return parse_json(read_text(path, limit_bytes));
}

std::string to_exact_text(Json value, int indent) {
  change_strings(value, [](std::string& text) { text = with_stand_ins(text); });
  std::string text = to_text(value, indent);
  replace_stand_ins(text, [](uint8_t byte) { return fmt::format("\\udc{:02x}", byte); });
  return text;
}

Json parse_exact_text(std::string_view text) {
  Json value = Json::parse(with_bytes_hidden(text), nullptr, false);
  change_strings(value, restore_bytes);
  return value;
}

std::string scalar_text(const Json& value) {
  if (value.is_string()) return std::string(trim(value.get_ref<const std::string&>()));
  if (!value.is_number())
    refuse("expected a number, not {}",
           value.is_structured() ? std::string("an ") + value.type_name() : to_text(value));
  return value.dump();
}

}  // namespace interpol
