#include "nodes/work/evaluation/referee.h"

#include <NTL/vec_GF2E.h>
#include <NTL/vec_ZZ_p.h>
#include <NTL/vec_lzz_p.h>

#include "field/integers.h"
#include "support/parallel.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr size_t kChunk = 1024;
constexpr size_t kMostInputsTogether = 256;
constexpr size_t kMostElementsTogether = size_t{1} << 21;
constexpr size_t kLeastWorkForThreads = size_t{1} << 20;

void load(ConstView element, NTL::zz_p& out) {
  uint64_t word = 0;
  std::memcpy(&word, element.data, element.element_bytes);
  out = static_cast<long>(word);
}

void load(ConstView element, NTL::ZZ_p& out) {
  NTL::ZZFromBytes(out.LoopHole(), element.data, static_cast<long>(element.element_bytes));
}

void load(ConstView element, NTL::GF2E& out) {
  NTL::conv(out, NTL::GF2XFromBytes(element.data, static_cast<long>(element.element_bytes)));
}

std::string text_of(const NTL::zz_p& value) { return std::to_string(NTL::rep(value)); }
std::string text_of(const NTL::ZZ_p& value) { return to_decimal(NTL::rep(value)); }

std::string text_of(const NTL::GF2E& value) {
  std::array<uint8_t, 16> bytes{};
  NTL::BytesFromGF2X(bytes.data(), NTL::rep(value), bytes.size());
  return to_decimal(NTL::ZZFromBytes(bytes.data(), bytes.size()));
}

// Evaluates at several inputs in one pass over the coefficients, in the order that they are stored.
template <class Element>
class Evaluator {
 public:
  Evaluator(const Function& function, ConstView inputs)
      : function_(function), inputs_(inputs.rows), buffer_(function.field->zeros(1, 0)) {
    for (size_t input = 0; input < inputs.rows; ++input) {
      inputs_[input].SetLength(static_cast<long>(inputs.cols));
      for (size_t i = 0; i < inputs.cols; ++i) load(inputs.at(input, i), inputs_[input][i]);
    }
  }

  Outputs run() { return function_.form.kind == Form::Kind::kMatrix ? multiply() : evaluate(); }

 private:
  using Vector = NTL::Vec<Element>;

  const Vector& next(size_t count) {
    chunk_.SetLength(static_cast<long>(count));
    for (Element& coefficient : chunk_) {
      if (used_ == buffer_.cols()) {
        buffer_ = function_.coefficients->read_matrix(
            *function_.field, read_, 1, std::min(16 * kChunk, function_.form.size() - read_));
        read_ += buffer_.cols();
        used_ = 0;
      }
      load(buffer_.at(0, used_++), coefficient);
    }
    return chunk_;
  }

  Outputs multiply() {
    Outputs outputs(inputs_.size());
    Element value;
    for (size_t row = 0; row < function_.form.extents[0]; ++row) {
      const Vector& entries = next(function_.form.extents[1]);
      for (size_t input = 0; input < inputs_.size(); ++input) {
        NTL::InnerProduct(value, entries, inputs_[input]);
        outputs[input] += (row > 0 ? "," : "") + text_of(value);
      }
    }
    return outputs;
  }

  Outputs evaluate() {
    for (const Vector& input : inputs_) {
      Vector& powers = powers_.emplace_back(
          NTL::INIT_SIZE, std::min<size_t>(kChunk, function_.form.extents[0]) + 1, Element(1));
      for (long power = 1; power < powers.length(); ++power)
        powers[power] = powers[power - 1] * input[0];
    }
    Outputs outputs;
    for (const Element& value : next_polynomial(function_.form.extents.size() - 1))
      outputs.push_back(text_of(value));
    return outputs;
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
          NTL::InnerProduct(terms[input], coefficients, powers_[input]);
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
  std::vector<Vector> inputs_;
  std::vector<Vector> powers_;
  Vector chunk_;
  Matrix buffer_;
  size_t read_ = 0;
  size_t used_ = 0;
};

Outputs evaluate_some(const Function& function, ConstView inputs) {
  const FieldInfo& info = function.field->info();
  if (!info.is_prime) {
    std::array<uint8_t, 17> modulus{};
    NTL::BytesFromZZ(modulus.data(), parse_integer(info.name.substr(info.name.find(':') + 1)),
                     modulus.size());
    const NTL::GF2EPush scope(NTL::GF2XFromBytes(modulus.data(), modulus.size()));
    return Evaluator<NTL::GF2E>(function, inputs).run();
  }
  if (info.bits <= NTL_SP_NBITS) {
    const NTL::zz_pPush scope(NTL::conv<long>(order_of(*function.field)));
    return Evaluator<NTL::zz_p>(function, inputs).run();
  }
  const NTL::ZZ_pPush scope(order_of(*function.field));
  return Evaluator<NTL::ZZ_p>(function, inputs).run();
}

}  // namespace

Outputs evaluate_with_ntl(const Function& function, const ElementSource& inputs, size_t count) {
  const size_t width = function.form.input_width();
  const size_t threads =
      count * function.form.size() < kLeastWorkForThreads ? 1 : available_cores();
  const size_t together = std::max<size_t>(
      1, std::min({divide_up(count, threads), kMostInputsTogether, kMostElementsTogether / width}));
  Outputs outputs(count);
  for_each_in_parallel(divide_up(count, together), threads, [&](size_t group) {
    const size_t first = group * together;
    const Matrix some = inputs.read_matrix(*function.field, first * width,
                                           std::min(together, count - first), width);
    std::ranges::move(evaluate_some(function, some),
                      outputs.begin() + static_cast<ptrdiff_t>(first));
  });
  return outputs;
}

}  // namespace interpol
