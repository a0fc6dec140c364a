#include "nodes/work/evaluation/referee.h"

#include <NTL/vec_GF2E.h>
#include <NTL/vec_ZZ_p.h>

#include <thread>
#include "field/integers.h"
#include "support/parallel.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr size_t kChunk = 1024;
constexpr size_t kMostInputsTogether = 256;
constexpr size_t kMostElementsTogether = size_t{1} << 21;
constexpr size_t kLeastWorkForThreads = size_t{1} << 20;

// As much of NTL's interface as the referee uses.
struct Word {
  static inline thread_local uint64_t prime = 0;

  Word(uint64_t residue = 0) : value(residue) {}
  Word operator*(Word other) const {
    return static_cast<uint64_t>(__uint128_t{value} * other.value % prime);
  }
  void operator*=(Word other) { *this = *this * other; }
  void operator+=(Word other) {
    value = static_cast<uint64_t>((__uint128_t{value} + other.value) % prime);
  }

  uint64_t value;
};

void inner_product(Word& result, const NTL::Vec<Word>& left, const NTL::Vec<Word>& right) {
  __uint128_t sum = 0;
  uint64_t carries = 0;
  const Word* one = left.elts();
  const Word* other = right.elts();
  for (long i = 0, end = std::min(left.length(), right.length()); i < end; ++i)
    carries +=
        __builtin_add_overflow(sum, __uint128_t{one[i].value} * other[i].value, &sum) ? 1 : 0;
  const __uint128_t high = ((__uint128_t{carries} << 64) | (sum >> 64)) % Word::prime;
  result = static_cast<uint64_t>(((high << 64) | static_cast<uint64_t>(sum)) % Word::prime);
}

template <class Element>
void inner_product(Element& result, const NTL::Vec<Element>& left, const NTL::Vec<Element>& right) {
  NTL::InnerProduct(result, left, right);
}

void load(ConstView element, Word& out) { out = to_word(element); }

void load(ConstView element, NTL::ZZ_p& out) {
  NTL::ZZFromBytes(out.LoopHole(), element.data, static_cast<long>(element.element_bytes));
}

void load(ConstView element, NTL::GF2E& out) {
  NTL::conv(out, NTL::GF2XFromBytes(element.data, static_cast<long>(element.element_bytes)));
}

void store(Word word, View element) {
  std::memcpy(element.data, &word.value, element.element_bytes);
}
void store(const NTL::ZZ_p& value, View element) { store_integer(NTL::rep(value), element); }

void store(const NTL::GF2E& value, View element) {
  NTL::BytesFromGF2X(element.data, NTL::rep(value), static_cast<long>(element.element_bytes));
}

// Evaluates at several inputs in one pass over the coefficients, in the order that they are stored.
template <class Element>
class Evaluator {
 public:
  Evaluator(const Function& function, ConstView inputs, const OnProgress& on_progress)
      : function_(function),
        on_progress_(on_progress),
        inputs_(inputs.rows),
        buffer_(function.field->zeros(1, 0)),
        values_(function.field->zeros(inputs.rows, function.form.output_width())) {
    for (size_t input = 0; input < inputs.rows; ++input) {
      inputs_[input].SetLength(static_cast<long>(inputs.cols));
      for (size_t i = 0; i < inputs.cols; ++i) load(inputs.at(input, i), inputs_[input][i]);
    }
  }

  /// Returns a row for each input.
  Matrix run() && {
    if (function_.form.kind != Form::Kind::kMatrix) {
      evaluate();
    } else {
      function_.layout().is_sparse() ? multiply_sparse() : multiply();
    }
    return std::move(values_);
  }

 private:
  using Vector = NTL::Vec<Element>;

  const Vector& next(size_t count) {
    chunk_.SetLength(static_cast<long>(count));
    for (Element& coefficient : chunk_) {
      if (used_ == buffer_.cols()) {
        buffer_ = function_.coefficients->read_matrix(
            *function_.field, read_, 1, std::min(16 * kChunk, function_.form.size() - read_));
        read_ += buffer_.cols();
        on_progress_(read_, function_.form.size());
        used_ = 0;
      }
      load(buffer_.at(0, used_++), coefficient);
    }
    return chunk_;
  }

  const Vector& load_all(ConstView elements) {
    chunk_.SetLength(static_cast<long>(elements.cols));
    for (size_t i = 0; i < elements.cols; ++i) load(elements.col(i), chunk_[i]);
    return chunk_;
  }

  const Vector& pick(const Vector& input, std::span<const uint32_t> columns) {
    picked_.SetLength(std::ssize(columns));
    for (size_t i = 0; i < columns.size(); ++i) picked_[i] = input[columns[i]];
    return picked_;
  }

  template <class InputFor>
  void multiply_row(size_t row, const Vector& entries, const InputFor& input_for) {
    Element value;
    for (size_t input = 0; input < inputs_.size(); ++input) {
      inner_product(value, entries, input_for(inputs_[input]));
      store(value, values_.view().at(input, row));
    }
  }

  void multiply() {
    for (size_t row = 0; row < function_.form.extents[0]; ++row)
      multiply_row(row, next(function_.form.extents[1]), std::identity());
  }

  void multiply_sparse() {
    constexpr size_t kRowsAtOnce = 256;
    const size_t height = function_.form.extents[0];
    for (size_t first = 0; first < height; first += kRowsAtOnce) {
      const RowBlock block = function_.coefficients->read_rows(
          *function_.field, first, std::min(kRowsAtOnce, height - first),
          function_.form.extents[1]);
      const Rows rows = block.view();
      for (size_t row = 0; row < rows.count; ++row) {
        const auto picked = [&](const Vector& input) -> const Vector& {
          return pick(input, rows.columns_of(row));
        };
        multiply_row(first + row, load_all(rows.values_of(row)), picked);
      }
    }
  }

  void evaluate() {
    for (const Vector& input : inputs_) {
      Vector& powers = powers_.emplace_back(
          NTL::INIT_SIZE, std::min<size_t>(kChunk, function_.form.extents[0]) + 1, Element(1));
      for (long power = 1; power < powers.length(); ++power)
        powers[power] = powers[power - 1] * input[0];
    }
    const std::vector<Element> sums = next_polynomial(function_.form.extents.size() - 1);
    for (size_t input = 0; input < sums.size(); ++input)
      store(sums[input], values_.view().row(input));
  }

  // The values of the next run of coefficients, as a polynomial in the variables up to `variable`.
  std::vector<Element> next_polynomial(size_t variable) {
    const size_t extent = function_.form.extents[variable];
    std::vector<Element> sums(inputs_.size());
    std::vector<Element> factors(inputs_.size(), Element(1));
    std::vector<Element> terms(inputs_.size());
    for (size_t power = 0; power < extent; power += variable == 0 ? kChunk : 1) {
      if (variable == 0) {
        const Vector& coefficients = next(std::min(kChunk, extent - power));
        for (size_t input = 0; input < inputs_.size(); ++input)
          inner_product(terms[input], coefficients, powers_[input]);
      } else {
        terms = next_polynomial(variable - 1);
      }
      for (size_t input = 0; input < inputs_.size(); ++input) {
        sums[input] += factors[input] * terms[input];
        factors[input] *=
            variable == 0 ? powers_[input][powers_[input].length() - 1] : inputs_[input][variable];
      }
    }
    return sums;
  }

  const Function& function_;
  const OnProgress& on_progress_;
  std::vector<Vector> inputs_;
  std::vector<Vector> powers_;
  Vector chunk_;
  Vector picked_;
  Matrix buffer_;
  Matrix values_;
  size_t read_ = 0;
  size_t used_ = 0;
};

Matrix evaluate_some(const Function& function, ConstView inputs, const OnProgress& on_progress) {
  const FieldInfo& info = function.field->info();
  if (!info.is_prime) {
    std::array<uint8_t, 17> modulus{};
    NTL::BytesFromZZ(modulus.data(), parse_integer(info.name.substr(info.name.find(':') + 1)),
                     modulus.size());
    const NTL::GF2EPush scope(NTL::GF2XFromBytes(modulus.data(), modulus.size()));
    return Evaluator<NTL::GF2E>(function, inputs, on_progress).run();
  }
  if (info.bits <= 64) {
    Word::prime = NTL::conv<unsigned long>(order_of(*function.field));
    return Evaluator<Word>(function, inputs, on_progress).run();
  }
  const NTL::ZZ_pPush scope(order_of(*function.field));
  return Evaluator<NTL::ZZ_p>(function, inputs, on_progress).run();
}

}  // namespace

Outputs evaluate_plainly(const Function& function, const ElementSource& inputs, size_t count,
                         const OnProgress& on_progress) {
  const size_t width = function.form.input_width();
  const size_t threads = count * function.products() < kLeastWorkForThreads ? 1 : available_cores();
  const size_t together = std::max<size_t>(
      1, std::min({divide_up(count, threads), kMostInputsTogether, kMostElementsTogether / width}));
  Outputs outputs(count);
  const size_t groups = divide_up(count, together);
  for_each_in_parallel(groups, threads, [&, caller = std::this_thread::get_id()](size_t group) {
    // The threads keep about one pace, so the caller's speaks for all.
    const OnProgress tell = [&](size_t done, size_t total) {
      if (on_progress && std::this_thread::get_id() == caller)
        on_progress((100 * (group / threads) + 100 * done / total) / divide_up(groups, threads),
                    100);
    };
    const size_t first = group * together;
    const Matrix some = inputs.read_matrix(*function.field, first * width,
                                           std::min(together, count - first), width);
    const Matrix values = evaluate_some(function, some, tell);
    for (size_t i = 0; i < values.rows(); ++i) outputs[first + i] = Output(values.row(i));
  });
  return outputs;
}

}  // namespace interpol
