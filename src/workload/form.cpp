#include "workload/form.h"

#include "support/error.h"
#include "support/text.h"

namespace interpol {
namespace {

Form checked(Form form) {
  uint64_t size = 1;
  for (const uint64_t extent : form.extents) {
    if (extent == 0) refuse("there are no coefficients");
    if (extent > kMaxCoefficients / size)
      refuse("{} is past the limit of 2^36 coefficients", form.describe());
    size *= extent;
  }
  return form;
}

}  // namespace

Form Form::polynomial(std::vector<uint64_t> extents) {
  if (extents.empty() || extents.size() > kMaxVariables) {
    refuse("a polynomial has 1 to {} variables, not {}", kMaxVariables, extents.size());
  }
  return checked({Kind::kPolynomial, std::move(extents)});
}

Form Form::matrix(uint64_t rows, uint64_t cols) {
  Form form = checked({Kind::kMatrix, {rows, cols}});
  if (rows > kMaxSide || cols > kMaxSide)
    refuse("{} is past the limit of 2^26 rows or columns", form.describe());
  return form;
}

size_t Form::size() const {
  size_t product = 1;
  for (const uint64_t extent : extents) product *= extent;
  return product;
}

std::string Form::describe() const {
  if (kind == Kind::kMatrix)
    return fmt::format("a {} x {} matrix", with_commas(extents[0]), with_commas(extents[1]));
  if (extents.size() == 1) return "a polynomial of " + counted(extents[0], "coefficient");
  std::vector<std::string> degrees;
  degrees.reserve(extents.size());
  for (const uint64_t extent : extents) degrees.push_back(std::to_string(extent - 1));
  return fmt::format("a polynomial in {} variables of degrees {}", extents.size(),
                     join(degrees, ", "));
}

}  // namespace interpol
