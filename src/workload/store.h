#pragma once

#include "field/rows.h"
#include "workload/feed.h"
#include "workload/work.h"

namespace interpol {

/// What the nodes keep between them, as far as its size goes: a `Delta` or a `Table`.
class Store {
 public:
  struct Extent {
    /// At the start, and the height that it will never pass.
    size_t rows = 0;
    size_t most_rows = 0;
    size_t cols = 1;
    /// How a node should keep rows.
    Layout layout = {};
  };

  explicit Store(const Extent& extent) : extent_(extent) {}
  virtual ~Store() = default;

  size_t most_rows() const { return extent_.most_rows; }
  size_t cols() const { return extent_.cols; }
  Layout layout() const { return extent_.layout; }
  /// Finishing a round may append rows. A row never changes.
  virtual size_t rows(Round /*round*/) const { return extent_.rows; }
  /// How many z a round has.
  virtual size_t batch(Round /*round*/) const { return 1; }
  /// How many multiplications one z takes when there are `height` rows.
  virtual uint64_t products(size_t height) const { return height * cols(); }
  /// Sets what it has done and holds itself, before the node's parts add theirs.
  virtual void measure(Work& /*work*/) const {}

 private:
  Extent extent_;
};

/// A matrix Δ, with a way to make each round's z and a way to read w = Δz. Arithmetic uses the
/// field that is passed in, so that it is counted.
class Delta : public Store {
 public:
  using Store::Store;

  /// Called once by a node, as part of its setup.
  virtual void prepare() {}
  /// Rows past the last read as zeros.
  virtual void read_row(size_t row, View out) = 0;
  /// Δ, if it is in a source that `gives_rows`. A sparse one always is.
  virtual const ElementSource* row_source() const { return nullptr; }

  /// The first rows of Δ, as far as they lie whole in memory as elements.
  virtual ConstView rows_in_memory() const { return {}; }

  virtual Matrix expand(const Field& field, Round round) const = 0;
  /// u for each z, if an output is uᵀw.
  virtual std::optional<Matrix> weights(const Field& /*field*/, Round /*round*/) const {
    return {};
  }
  virtual Outputs finish(const Field& field, Round round, ConstView w) = 0;
};

}  // namespace interpol
