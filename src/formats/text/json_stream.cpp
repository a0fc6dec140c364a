#include "formats/text/json_stream.h"

#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// Parsed, a text takes some twenty times its size.
constexpr size_t kMostUnparsedBytes = size_t{256} << 10;

// Follows the brackets of a text that comes in pieces, and parses each part of it that is whole.
class JsonCutter {
 public:
  JsonCutter(const IsLongList& is_long_list, const std::function<void(const Json&)>& visit_members,
             const std::function<void(const Json&)>& visit)
      : is_long_list_(is_long_list), visit_members_(visit_members), visit_(visit) {}

  void add(std::string_view piece) {
    text_ += piece;
    // A token that ends with the text so far may go on in the next piece.
    for (size_t length = 0; scanned_ < text_.size(); scanned_ += length) {
      length = token_length(std::string_view(text_).substr(scanned_));
      if (length == 0 || scanned_ + length == text_.size()) return;
      follow(std::string_view(text_).substr(scanned_, length));
    }
  }

  void finish() {
    if (trim(text_).empty()) refuse("it is empty");
    for_each_json(text_, visit_, first_line_);
  }

 private:
  // Returns 0 for what may be a comment that has not ended.
  static size_t token_length(std::string_view rest) {
    if (rest.front() == '"') return json_string_length(rest);
    const size_t comment = json_comment_length(rest);
    return comment > 0 || rest.starts_with("/*") ? comment : 1;
  }

  void follow(std::string_view token) {
    const char first = token.front();
    line_ += std::ranges::count(token, '\n');
    if (first == '"') {
      last_string_ = token.substr(1, token.size() - 2).substr(0, 100);
      if (expects_key_) begin_member();
    }
    if (first == '{' || first == '[') {
      if (open_.empty() && scanned_ > kMostUnparsedBytes) cut_documents();
      if (!open_.empty()) path_.push_back(open_.back() == '{' ? last_string_ : "");
      if (open_.size() == kMaxJsonDepth) finish();
      open_.push_back(first);
    }
    if ((first == '}' || first == ']') && !open_.empty()) {
      if (open_.size() == list_depth_) list_depth_ = 0;
      open_.pop_back();
      if (!path_.empty()) path_.pop_back();
    }
    if (!is_space(first) && first != '/')
      expects_key_ = (first == '{' || first == ',') && !open_.empty() && open_.back() == '{';
  }

  // The key of a member starts at `scanned_`.
  void begin_member() {
    if (list_depth_ == 0 && is_long_list_(path_, last_string_)) {
      list_depth_ = open_.size();
      list_start_ = scanned_;
      list_line_ = line_;
    }
    const size_t length = scanned_ - list_start_;
    if (open_.size() != list_depth_ || length <= kMostUnparsedBytes) return;
    visit_members_(parse_json("{" + text_.substr(list_start_, length) + "}", list_line_));
    // The line ends stay, so that what follows keeps its line numbers.
    const size_t lines = line_ - std::exchange(list_line_, line_);
    text_.replace(list_start_, length, lines, '\n');
    scanned_ = list_start_ += lines;
  }

  // A document starts at `scanned_`.
  void cut_documents() {
    for_each_json(std::string_view(text_).substr(0, scanned_), visit_,
                  std::exchange(first_line_, line_));
    text_.erase(0, std::exchange(scanned_, 0));
  }

  const IsLongList& is_long_list_;
  const std::function<void(const Json&)>& visit_members_;
  const std::function<void(const Json&)>& visit_;
  /// What has not been parsed, and the line that it starts on.
  std::string text_;
  size_t first_line_ = 1;
  /// How far the brackets have been followed, and the line there.
  size_t scanned_ = 0;
  size_t line_ = 1;
  /// The open brackets, and their keys.
  std::string open_;
  KeyPath path_;
  std::string last_string_;
  bool expects_key_ = false;
  /// How many brackets are open in the long list, or 0 outside one. Its unparsed members start at
  /// that place and line.
  size_t list_depth_ = 0;
  size_t list_start_ = 0;
  size_t list_line_ = 0;
};

}  // namespace

void stream_json(const Path& path, const IsLongList& is_long_list,
                 const std::function<void(const Json&)>& visit_members,
                 const std::function<void(const Json&)>& visit) {
  JsonCutter cutter(is_long_list, visit_members, visit);
  stream_text(path, std::bind_front(&JsonCutter::add, &cutter));
  cutter.finish();
}

}  // namespace interpol
