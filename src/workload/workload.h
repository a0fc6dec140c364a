#pragma once

#include <functional>
#include <mutex>

#include "workload/form.h"
#include "workload/source.h"

namespace interpol {

/// A function seen as a matrix Δ, with a way to make z and a way to read w = Δz. It holds no
/// coefficients, so a verifier can have one. Inputs, z, w and outputs all have one row an input.
class Workload {
 public:
  virtual ~Workload() = default;

  virtual size_t rows() const = 0;
  virtual size_t cols() const = 0;

  /// A row of Δ is `count` coefficients from position `first`, and then zeros.
  struct Span {
    size_t first = 0;
    size_t count = 0;
  };
  virtual Span locate(size_t row) const = 0;

  /// How many of the first rows have a coefficient in every column.
  size_t whole_rows() const;

  /// z for each input.
  virtual Matrix expand(const Field& field, ConstView inputs) const = 0;
  /// u for each input, if the output is uᵀw; nothing if the output is w itself.
  virtual std::optional<Matrix> weights(const Field& field, ConstView inputs) const = 0;

  virtual Matrix decode(const Field& field, ConstView inputs, ConstView w) const;
  /// Rows past the last read as zeros.
  void read_row(const ElementSource& coefficients, size_t row, View out) const;
  /// Shows all of Δ to `visit`, some rows at a time, with the number of the first.
  void for_each_chunk(const Field& field, const ElementSource& coefficients,
                      const std::function<void(size_t, const Rows&)>& visit) const;
  /// Shows `inputs` to `visit`, as many at a time as keep their z within a bounded buffer.
  void for_each_batch(const Field& field, ConstView inputs,
                      const std::function<void(size_t, ConstView)>& visit) const;
  /// Δz.
  Matrix multiply(const Field& field, const ElementSource& coefficients, ConstView z) const;

 private:
  mutable std::once_flag counts_whole_rows_;
  mutable size_t whole_rows_ = 0;
};

using WorkloadPtr = std::shared_ptr<const Workload>;

/// A polynomial in one variable gets exactly `rows` rows, and one in several gets the next height
/// that its degrees allow. A matrix keeps its own. `rows` is from 1 to `form.size()`.
WorkloadPtr make_workload(const Form& form, size_t rows);

/// The height that makes Δ about square, which is where one check costs least.
size_t balanced_rows(const Form& form);

}  // namespace interpol
