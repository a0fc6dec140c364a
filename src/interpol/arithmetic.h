#pragma once

#include <memory>
#include <optional>
#include <string>

#include "workload/integer_table.h"

#pragma GCC visibility push(default)
namespace interpol::for_python {

/// A field's arithmetic on arrays, for users' protocols. Any integer stands for its residue.
/// Results go to `out` as `Words`. The caller has checked the shapes, and none is empty.
class Arithmetic {
 public:
  explicit Arithmetic(const std::string& field);
  ~Arithmetic();

  void reduce(const IntegerTable& integers, uint8_t* out) const;
  void multiply(const IntegerTable& left, const IntegerTable& right, uint8_t* out) const;
  /// How many multiplications it took, or nothing if there is no solution.
  std::optional<uint64_t> solve(const IntegerTable& left, const IntegerTable& right,
                                uint8_t* out) const;

 private:
  struct State;
  std::unique_ptr<const State> state_;
};

}  // namespace interpol::for_python
#pragma GCC visibility pop
