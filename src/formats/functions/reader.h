#pragma once

#include "formats/functions/function_file.h"
#include "formats/functions/notation.h"
#include "formats/io/archives.h"
#include "formats/tables/number_table.h"

namespace interpol {

/// A function as a file holds it.
struct Contents {
  Form form;
  SourcePtr coefficients;
};

/// A user's file, unpacked and read whole.
class Document {
 public:
  Document(std::vector<Member> members, const FunctionRequest& asked);

  /// Only until `text` is called, which works in place.
  std::string_view bytes() const { return file_.content; }
  /// See `decode_text` and `Notation`.
  std::string_view text() { return notation().text; }
  const Notation& notation();
  const Path& name() const { return file_.name; }
  /// The content of another file in the same SciPy archive, or nothing.
  std::string_view sibling(std::string_view name) const;
  /// Throws `InputError` if the text named another field.
  void expect_field(const Field& field) const;

  const FunctionRequest& request;

 private:
  Member file_;
  std::vector<Member> siblings_;
  std::optional<Notation> notation_;
};

/// Gathers a matrix from its entries. Those in one place add up.
class SparseEntries {
 public:
  SparseEntries(const Field& field, Form form)
      : field_(field), form_(std::move(form)), values_(field.zeros(0, 1)) {}

  /// Where to put the value. Throws `InputError` for a place outside the matrix. Indices count from
  /// `first_index`.
  View add(uint64_t row, uint64_t col, uint64_t first_index);
  Contents finish() const;

 private:
  const Field& field_;
  Form form_;
  std::vector<uint64_t> positions_;
  Matrix values_;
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
  /// Whether it can hold points or vectors, one in each row.
  bool holds_inputs = false;
  std::string default_field = "goldilocks";
  ElementParser::Range input_range = ElementParser::Range::kReduce;
};

struct ReaderEntry {
  explicit ReaderEntry(Reader reader);
};

/// The surest first.
const std::vector<Reader>& all_readers();

}  // namespace interpol
