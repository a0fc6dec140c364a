#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

// Delegated evaluation with the INTERPOL scheme. A server holds a Function and gives Answers; a
// user who made a Key once checks each in about √k steps.
//
// Bad arguments and bad files throw std::runtime_error, saying why, and change nothing. Const
// methods may be called from several threads at once.
#pragma GCC visibility push(default)
namespace interpol {
inline namespace v1 {

/// Field elements, as integers in decimal or 0x hex. Those that we return are decimal. An input or
/// a value of a polynomial in one variable has one element.
using Elements = std::vector<std::string>;

/// A table of integers that someone else owns. Any integer stands for its residue.
struct Integers {
  /// Row after row, with no gaps.
  template <class Integer>
  static Integers of(const Integer* data, size_t rows, size_t columns) {
    static_assert(std::is_integral_v<Integer>);
    constexpr auto kBytes = static_cast<std::ptrdiff_t>(sizeof(Integer));
    return {data,
            rows,
            columns,
            sizeof(Integer),
            std::is_signed_v<Integer>,
            static_cast<std::ptrdiff_t>(columns) * kBytes,
            kBytes};
  }

  const void* data = nullptr;
  size_t rows = 0;
  size_t columns = 0;
  /// Of each integer, which is little-endian and may be of any size.
  size_t bytes = 0;
  bool is_signed = false;
  /// In bytes.
  std::ptrdiff_t row_step = 0;
  std::ptrdiff_t column_step = 0;
};

/// Field elements, row after row. Each takes `Field::words()` of these, least significant first.
using Words = std::vector<uint64_t>;

class Field {
 public:
  /// "goldilocks", "65537", "2^130-5", "gf2:0x11d", and so on.
  explicit Field(const std::string& name);
  std::string name() const;
  /// How many elements it has, in decimal.
  std::string order() const;
  size_t words() const;

 private:
  friend class Function;
  struct State;
  std::shared_ptr<const State> state_;
};

/// A claim about a function's values at some inputs. It proves nothing until a key has checked it.
class Answer {
 public:
  /// The bytes are those of an `interpol answer` file.
  static Answer from_bytes(const std::string& bytes);
  std::string to_bytes() const;
  std::vector<Elements> inputs() const;
  /// The values that it claims, with no check.
  Words unchecked_values() const;

 private:
  friend class Function;
  friend class Key;
  struct State;
  Answer() = default;
  std::shared_ptr<const State> state_;
};

/// A polynomial or a matrix, held in memory as a matrix Δ.
class Function {
 public:
  /// From the constant term up.
  static Function polynomial(const Field& field, const Elements& coefficients);
  /// In several variables, with the first one's exponent changing fastest.
  static Function polynomial(const Field& field, const std::vector<size_t>& degrees,
                             const Elements& coefficients);
  static Function matrix(const Field& field, const std::vector<Elements>& rows);
  /// Any file that the interpol program reads.
  static Function read(const Field& field, const std::string& path);
  /// The same in a format that is named, such as "singular".
  static Function read_as(const Field& field, const std::string& path, const std::string& format);

  /// The same from integers. A matrix that is sparse, or has small entries, is stored so.
  static Function from_matrix(const Field& field, const Integers& entries);
  static Function from_coefficients(const Field& field, const std::vector<size_t>& degrees,
                                    const Integers& coefficients);
  /// A matrix of zeros, apart from `values`, whose places the two lists give. Values in one place
  /// add up.
  static Function from_entries(const Field& field, size_t rows, size_t columns,
                               const uint64_t* row_indices, const uint64_t* column_indices,
                               const Integers& values);
  /// The file that `interpol pack` writes, for its owner alone. It must not exist yet.
  void write(const std::string& path) const;

  Function(Function&&) noexcept;
  Function& operator=(Function&&) noexcept;
  ~Function();

  /// With no check.
  Elements evaluate(const Elements& input) const;
  Answer answer(const std::vector<Elements>& inputs) const;
  /// The same, with a row of integers for each input.
  Words evaluate_array(const Integers& inputs) const;
  Answer answer_array(const Integers& inputs) const;

  bool is_matrix() const;
  /// How many numbers an input has.
  size_t input_size() const;
  /// With each coefficient taken as the integer nearest zero, a value at inputs of size at most s ≥
  /// 1 is at most `largest_sum() · s^total_degree()` in size. This reads every coefficient.
  double largest_sum() const;
  size_t total_degree() const;
  /// The same sum of the coefficients as they were given. It is infinite if one was reduced, or if
  /// the sum passes half the field's order.
  double exact_sum() const;
  /// The size of Δ.
  size_t rows() const;
  size_t columns() const;

  /// `position` counts coefficients in the order above; a matrix's go row after row.
  void add_to_coefficient(size_t position, const std::string& change);
  /// For a matrix or a polynomial in one variable. Each row has `columns()` elements. In a
  /// polynomial the first new one is the coefficient of x^(rows() · columns()).
  void append_rows(const std::vector<Elements>& rows);

 private:
  friend class Key;
  struct State;
  explicit Function(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

/// A user's secret. A server that learns it can forge.
class Key {
 public:
  /// Draws the secret from the operating system, and reads the function once. Over the key's whole
  /// life, a wrong answer passes with probability at most 2^-security_bits.
  static Key make(const Function& function, size_t security_bits = 128);
  /// The bytes are those of an `interpol keygen` file. They include the count of rejections, so
  /// store them again after one.
  static Key from_bytes(const std::string& bytes);
  std::string to_bytes() const;

  Key(Key&&) noexcept;
  Key& operator=(Key&&) noexcept;
  ~Key();

  /// As for its function.
  Field field() const;
  bool is_matrix() const;
  size_t input_size() const;

  /// The value at each input, or nothing if the answer is wrong or is for other inputs. Throws
  /// if it is for another field or size of function. Each wrong answer tells the server a little,
  /// so after too many this throws too, and a new key is needed.
  std::optional<std::vector<Elements>> check(const std::vector<Elements>& inputs,
                                             const Answer& answer);
  std::optional<Words> check_array(const Integers& inputs, const Answer& answer);

  /// A request to `interpol serve` or `interpol up`, for at most `most_query_inputs()` inputs, and
  /// the answer in a reply, if it has one. Each goes over TLS 1.3, after a 32-bit length.
  /// `function` names one of a cluster's functions, if it has many.
  std::string query(const Integers& inputs, const std::string& function = "") const;
  std::optional<Answer> read_reply(const Integers& inputs, const std::string& reply) const;
  size_t most_query_inputs() const;

  /// Those of its function. A key from release 0.1 has no sum.
  std::optional<double> exact_sum() const;
  size_t total_degree() const;

  /// These follow the same calls on the function, with no pass over its other coefficients.
  void add_to_coefficient(size_t position, const std::string& change);
  void append_rows(const std::vector<Elements>& rows);

 private:
  struct State;
  explicit Key(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace v1
}  // namespace interpol
#pragma GCC visibility pop
