#pragma once

#include "formats/functions/function_file.h"
#include "formats/tables/number_table.h"

namespace interpol {

/// A function as a file holds it.
struct Contents {
  Form form;
  SourcePtr coefficients;
};

/// A user's file, read whole.
class Document {
 public:
  Document(std::string bytes, const FunctionRequest& asked)
      : request(asked), content_(std::move(bytes)) {}

  /// Only until `text` is called, which works in place.
  std::string_view bytes() const { return content_; }
  /// See `decode_text`. Of a JSON object with one array, only the array is left.
  std::string_view text();

  const FunctionRequest& request;

 private:
  std::string content_;
  bool is_decoded_ = false;
};

/// One format of users' files. To add one, put a file in readers/ that defines a `ReaderEntry`.
struct Reader {
  /// How sure it is of a file that it recognises. The surest readers are asked first.
  enum class Sureness : uint8_t {
    kMagicNumber,  ///< These two look at the bytes,
    kSize,
    kBanner,  ///< and the rest at the text.
    kHeading,
    kLayout,
    kGuess,
    kLastResort
  };

  /// For --format. If several readers have a name, it means the surest that recognises the file.
  std::vector<std::string> names;
  Sureness sureness = Sureness::kGuess;
  bool (*recognises)(Document& file) = nullptr;
  Contents (*read)(Document& file, ElementParser& parser, Notes& notes) = nullptr;
  /// A row for each point or vector, if the format can hold inputs that `read_number_table` cannot.
  Matrix (*read_inputs)(Document& file, const Form& form, ElementParser& parser) = nullptr;
  std::string default_field = "goldilocks";
  ElementParser::Range input_range = ElementParser::Range::kReduce;
};

struct ReaderEntry {
  explicit ReaderEntry(Reader reader);
};

/// The surest first.
const std::vector<Reader>& all_readers();

}  // namespace interpol
