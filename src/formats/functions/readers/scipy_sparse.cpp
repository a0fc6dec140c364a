#include <algorithm>
#include "field/make_field.h"
#include "formats/functions/numpy_array.h"
#include "formats/functions/reader.h"

namespace interpol {
namespace {

// What scipy.sparse.save_npz writes: an archive with an array for each part of the matrix.
class ScipyReader {
 public:
  ScipyReader(const Document& file, ElementParser& parser)
      : file_(file),
        parser_(parser),
        data_(array("data", parser)),
        size_(indices("shape")),
        entries_(parser.field(), form()) {}

  Contents read(Notes& notes) && {
    const std::string_view stored = file_.sibling("format.npy");
    std::string format(stored.substr(stored.rfind('\n') + 1));
    std::erase(format, '\0');
    if (format == "coo") {
      read_coordinates();
    } else if (format == "dia") {
      read_diagonals();
    } else if (format == "csr" || format == "csc" || format == "bsr") {
      read_compressed(format == "csc");
    } else {
      refuse("SciPy's format {} is none of csr, csc, coo, bsr and dia", quote(format));
    }
    add_up_places(notes);
    return entries_.finish();
  }

 private:
  struct Place {
    std::pair<uint64_t, uint64_t> where;
    size_t item = 0;
  };

  // SciPy adds the entries of one place in the array's own type: true and true are true.
  void add_up_places(Notes& notes) {
    if (!std::ranges::is_sorted(places_, {}, &Place::where))
      std::ranges::sort(places_, {}, &Place::where);
    size_t wrapped = 0;
    for (auto first = places_.begin(), end = first; first != places_.end(); first = end) {
      while (end != places_.end() && end->where == first->where) ++end;
      const View entry = entries_.add(first->where.first, first->where.second, 0);
      if (end - first == 1) {
        copy(data_.elements.row(first->item), entry);
        continue;
      }
      Integer sum;
      for (const Place& place : std::span(first, end)) sum += exact_value(place.item);
      const Integer fitted = data_.type.fit(sum);
      wrapped += data_.type.kind != 'b' && NTL::compare(fitted, sum) != 0 ? 1 : 0;
      parser_.parse(to_decimal(fitted), entry);
    }
    if (wrapped > 0)
      notes.push_back(
          fmt::format("in {}, repeated entries add up to more than their type holds, and wrap "
                      "around as they do in SciPy",
                      counted(wrapped, "place")));
  }

  Integer exact_value(size_t item) {
    static const Integer prime = NTL::power2_ZZ(127) - 1;
    if (!wide_data_) {
      const FieldPtr field = make_field("2^127-1");
      ElementParser parser(*field);
      wide_data_ = array("data", parser).elements;
    }
    const Integer residue = to_integer(wide_data_->row(item));
    return NTL::NumBits(residue) > 64 ? residue - prime : residue;
  }

  NumpyArray array(const std::string& name, ElementParser& parser) const {
    return in_file(name + ".npy", [&] { return read_npy(file_.sibling(name + ".npy"), parser); });
  }

  // Through a field that holds them all, with the negative ones at its top.
  std::vector<uint64_t> indices(const std::string& name) const {
    constexpr uint64_t kPrime = (uint64_t{1} << 61) - 1;
    const FieldPtr field = make_field("mersenne61");
    ElementParser parser(*field);
    const Matrix elements = array(name, parser).elements;
    expect_fit(parser.reduced() == 0);
    std::vector<uint64_t> list(elements.rows());
    for (size_t i = 0; i < list.size(); ++i) list[i] = centred(to_word(elements.row(i)), kPrime);
    return list;
  }

  static void expect_fit(bool fits) {
    if (!fits) refuse("the arrays of this sparse matrix do not fit together");
  }

  Form form() const {
    expect_fit(size_.size() == 2);
    return Form::matrix(size_[0], size_[1]);
  }

  void add(uint64_t row, uint64_t col, size_t item) { places_.push_back({{row, col}, item}); }

  void read_coordinates() {
    const size_t count = data_.elements.rows();
    std::vector<uint64_t> places = indices(file_.sibling("coords.npy").empty() ? "row" : "coords");
    if (file_.sibling("coords.npy").empty())
      std::ranges::copy(indices("col"), std::back_inserter(places));
    expect_fit(places.size() == 2 * count);
    for (size_t i = 0; i < count; ++i) add(places[i], places[count + i], i);
  }

  void read_diagonals() {
    const std::vector<uint64_t> offsets = indices("offsets");
    expect_fit(data_.shape.size() == 2 && data_.shape[0] == offsets.size());
    for (size_t i = 0; i < data_.elements.rows(); ++i) {
      const uint64_t col = i % data_.shape[1];
      const uint64_t row = col - offsets[i / data_.shape[1]];
      if (row < size_[0] && col < size_[1]) add(row, col, i);
    }
  }

  void read_compressed(bool is_by_column) {
    const std::vector<uint64_t> starts = indices("indptr");
    const std::vector<uint64_t> others = indices("indices");
    const uint64_t height = data_.shape.size() == 3 ? data_.shape[1] : 1;
    const uint64_t width = data_.shape.size() == 3 ? data_.shape[2] : 1;
    expect_fit(!starts.empty() && starts.front() == 0 && std::ranges::is_sorted(starts) &&
               starts.back() <= others.size() && others.size() == data_.shape[0] &&
               data_.elements.rows() == others.size() * height * width &&
               (starts.size() - 1) * height == size_[is_by_column ? 1 : 0]);
    for (size_t line = 0; line + 1 < starts.size(); ++line) {
      for (size_t i = starts[line] * height * width; i < starts[line + 1] * height * width; ++i) {
        const uint64_t along = line * height + i / width % height;
        const uint64_t across = others[i / width / height] * width + i % width;
        is_by_column ? add(across, along, i) : add(along, across, i);
      }
    }
  }

  const Document& file_;
  ElementParser& parser_;
  NumpyArray data_;
  std::optional<Matrix> wide_data_;
  std::vector<Place> places_;
  std::vector<uint64_t> size_;
  SparseEntries entries_;
};

bool is_scipy_sparse_file(Document& file) { return !file.sibling("format.npy").empty(); }

Contents read_scipy_sparse_file(Document& file, ElementParser& parser, Notes& notes) {
  return ScipyReader(file, parser).read(notes);
}

const ReaderEntry kScipy({.names = {"npz", "scipy"},
                          .sureness = Reader::Sureness::kMagicNumber,
                          .recognises = is_scipy_sparse_file,
                          .read = read_scipy_sparse_file,
                          .holds_inputs = true});

}  // namespace

}  // namespace interpol
