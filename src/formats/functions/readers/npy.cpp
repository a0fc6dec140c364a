// One NumPy array, as .npy or alone in an .npz.

#include "formats/functions/numpy_array.h"
#include "formats/functions/reader.h"

namespace interpol {
namespace {

bool is_npy_file(Document& file) { return file.bytes().starts_with(kNumpyMagic); }

Contents read_npy_file(Document& file, ElementParser& parser, Notes& /*notes*/) {
  NumpyArray array = read_npy(file.bytes(), parser);
  if (array.shape.size() == 2 && file.request.kind != Form::Kind::kPolynomial)
    return {Form::matrix(array.shape[0], array.shape[1]),
            make_memory_source(std::move(array.elements))};
  // Element [i][j]… is the coefficient of xⁱyʲ…, as in NumPy's polyval2d.
  return {Form::polynomial(array.shape),
          make_memory_source(reverse_axes(array.shape, array.elements))};
}

const ReaderEntry kNpy({.names = {"npy", "npz"},
                        .sureness = Reader::Sureness::kMagicNumber,
                        .recognises = is_npy_file,
                        .read = read_npy_file,
                        .holds_inputs = true});

}  // namespace
}  // namespace interpol
