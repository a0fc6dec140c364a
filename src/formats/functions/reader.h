#pragma once

#include "formats/tables/number_table.h"
#include "workload/function.h"

// One reader for each kind of users' file. `read_function` chooses among them.
namespace interpol {

/// A function as a file holds it.
struct Contents {
  Form form;
  SourcePtr coefficients;
};

/// Every cell in turn, from the constant term up.
Contents polynomial_from_table(NumberTable table, const Field& field, Notes& notes);
Contents matrix_from_table(NumberTable table);

/// Empty unless the text has a heading of several columns, one of them named for the coefficients.
std::optional<Contents> read_coefficient_table(std::string_view text, ElementParser& parser,
                                               Notes& notes);

Contents read_expression(std::string_view text, ElementParser& parser, Notes& notes);
bool looks_like_expression(std::string_view text);

Contents read_matrix_market(std::string_view text, ElementParser& parser);
bool looks_like_matrix_market(std::string_view text);

/// Lines `[i,j] c` with i ≥ j, each the coefficient of both XⁱYʲ and XʲYⁱ.
Contents read_modular_polynomial(std::string_view text, ElementParser& parser, Notes& notes);
bool looks_like_modular_polynomial(std::string_view text);

/// `content` is the file's bytes: the blob itself, or text with it in hex.
Contents read_blob(std::string content, const Field& field);
bool looks_like_blob(std::string_view content);

/// An array from a .npy file, with its last index changing fastest.
struct NumpyArray {
  std::vector<uint64_t> shape;
  Matrix elements;
};
NumpyArray read_npy(std::string_view content, ElementParser& parser);
bool looks_like_npy(std::string_view content);
/// Element [i][j]… is the coefficient of xⁱyʲ…, as in NumPy's polyval2d.
Contents polynomial_from_array(const NumpyArray& array);

}  // namespace interpol
