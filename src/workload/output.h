#pragma once

#include <string>
#include <variant>

#include "field/matrix.h"

namespace interpol {

/// What a node outputs for one input or one block: field elements, or a decision on the block. A
/// watched balance counts as an element. An output that is `empty` is missing.
class Output {
 public:
  Output() = default;
  /// Copies one row of elements.
  explicit Output(ConstView row)
      : content_(Elements{std::string(as_text(row.row_bytes(0))), row.element_bytes}) {}
  /// Reads what `text` writes.
  Output(std::string_view text);
  Output(const std::string& text) : Output(std::string_view(text)) {}
  Output(const char* text) : Output(std::string_view(text)) {}

  bool empty() const { return decision().empty() && elements().cols == 0; }
  /// One row, which has no columns for a decision.
  ConstView elements() const;
  /// Such as "invalid 3:nonce". It is empty for elements.
  std::string_view decision() const;
  /// The decision, or the elements in decimal with commas between.
  std::string text() const;

  /// Elements are compared as integers, since those that were read from text have their own width.
  bool operator==(const Output& other) const;

 private:
  struct Elements {
    /// A string keeps one small element with no allocation.
    std::string bytes;
    size_t element_bytes;
  };

  std::variant<std::string, Elements> content_;
};

using Outputs = std::vector<Output>;

}  // namespace interpol
