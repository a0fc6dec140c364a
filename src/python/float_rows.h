#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <string>
#include <system_error>
#include <vector>

namespace interpol::reals {

/// An array of numbers, which is in memory unless it has a path.
struct StoredArray {
  const char* memory = nullptr;
  std::string path;
  size_t item_bytes = 0;
  /// In bytes. The items in a file have no gaps.
  ptrdiff_t row_step = 0;
  ptrdiff_t item_step = 0;
};

/// Reads runs of such an array, and keeps its file open meanwhile.
class ArrayReader {
 public:
  explicit ArrayReader(const StoredArray& array)
      : array_(array),
        file_(array.path.empty() ? -1 : ::open(array.path.c_str(), O_RDONLY | O_CLOEXEC)) {}
  ArrayReader(const ArrayReader&) = delete;
  ArrayReader& operator=(const ArrayReader&) = delete;
  ~ArrayReader() {
    if (file_ >= 0) ::close(file_);
  }

  /// Fills `out` from the item at that offset on. An item is a `Short` or a `Long`.
  template <class Short, class Long>
  void read(ptrdiff_t offset, std::vector<Long>& out) {
    const char* first = array_.path.empty() ? array_.memory + offset : fetch(offset, out.size());
    array_.item_bytes == sizeof(Short) ? convert<Short>(first, out) : convert<Long>(first, out);
  }

 private:
  const char* fetch(ptrdiff_t offset, size_t count) {
    buffer_.resize(count * array_.item_bytes);
    errno = EIO;
    if (::pread(file_, buffer_.data(), buffer_.size(), offset) !=
        static_cast<ssize_t>(buffer_.size()))
      throw std::system_error(errno, std::generic_category(), "cannot read " + array_.path);
    return buffer_.data();
  }

  template <class Item, class Long>
  void convert(const char* from, std::vector<Long>& out) const {
    for (Long& number : out) {
      Item item{};
      std::memcpy(&item, from, sizeof item);
      number = item;
      from += array_.item_step;
    }
  }

  const StoredArray& array_;
  int file_;
  std::vector<char> buffer_;
};

/// A matrix of floats, dense or in CSR form.
struct FloatMatrix {
  StoredArray values;
  /// These two are only for a sparse one.
  StoredArray columns;
  const int64_t* starts = nullptr;
};

/// Multiplies single rows of that matrix. The order of the additions is the same on every machine.
class FloatRows {
 public:
  FloatRows(const FloatMatrix& matrix, size_t width)
      : matrix_(matrix),
        value_reader_(matrix.values),
        column_reader_(matrix.columns),
        values_(width) {}

  template <class Float>
  double multiply(size_t row, const Float* vector) {
    if (row != row_) load(row);
    std::array<double, 4> sums{};
    size_t done = 0;
    for (; matrix_.starts == nullptr && done + sums.size() <= values_.size(); done += sums.size()) {
      for (size_t i = 0; i < sums.size(); ++i) sums[i] += values_[done + i] * vector[done + i];
    }
    for (; done < values_.size(); ++done)
      sums[0] += values_[done] *
                 vector[matrix_.starts == nullptr ? done : static_cast<size_t>(columns_[done])];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }

 private:
  void load(size_t row) {
    row_ = row;
    if (matrix_.starts == nullptr)
      return value_reader_.read<float>(static_cast<ptrdiff_t>(row) * matrix_.values.row_step,
                                       values_);
    const int64_t first = matrix_.starts[row];
    values_.resize(static_cast<size_t>(matrix_.starts[row + 1] - first));
    columns_.resize(values_.size());
    value_reader_.read<float>(first * matrix_.values.item_step, values_);
    column_reader_.read<int32_t>(first * matrix_.columns.item_step, columns_);
  }

  const FloatMatrix& matrix_;
  ArrayReader value_reader_;
  ArrayReader column_reader_;
  /// The row that the two below hold.
  size_t row_ = SIZE_MAX;
  std::vector<double> values_;
  std::vector<int64_t> columns_;
};

}  // namespace interpol::reals
