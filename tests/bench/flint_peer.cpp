// Uses only calls that FLINT 2.9 and FLINT 3 have in common.
#include "bench/contest.h"

// FLINT's macros clash with the C++ headers above, so it comes last.
#include <flint/flint.h>
#include <flint/fmpz.h>
#include <flint/fmpz_mat.h>
#include <flint/fmpz_mod.h>
#include <flint/fmpz_mod_poly.h>
#include <flint/fmpz_vec.h>
#include <flint/nmod_mat.h>
#include <flint/nmod_poly.h>

namespace interpol::bench {
namespace {

ulong word_of(ConstView element) {
  ulong word = 0;
  std::memcpy(&word, element.data, element.element_bytes);
  return word;
}

struct WordMatrix {
  WordMatrix(ConstView source, ulong prime) {
    nmod_mat_init(value, static_cast<slong>(source.rows), static_cast<slong>(source.cols), prime);
    for (size_t i = 0; i < source.rows; ++i) {
      for (size_t j = 0; j < source.cols; ++j)
        nmod_mat_entry(value, i, j) = word_of(source.at(i, j));
    }
  }
  WordMatrix(const WordMatrix&) = delete;
  ~WordMatrix() { nmod_mat_clear(value); }
  bool equals(ConstView other) const {
    return nmod_mat_equal(value, WordMatrix(other, value->mod.n).value) != 0;
  }

  nmod_mat_t value;
};

struct BigMatrix {
  explicit BigMatrix(ConstView source) {
    fmpz_mat_init(value, static_cast<slong>(source.rows), static_cast<slong>(source.cols));
    for (size_t i = 0; i < source.rows; ++i) {
      for (size_t j = 0; j < source.cols; ++j) {
        fmpz_set_ui_array(fmpz_mat_entry(value, i, j),
                          reinterpret_cast<const ulong*>(source.address(i, j)),
                          static_cast<slong>(source.element_bytes / 8));
      }
    }
  }
  BigMatrix(const BigMatrix&) = delete;
  ~BigMatrix() { fmpz_mat_clear(value); }
  bool equals(ConstView other) const { return fmpz_mat_equal(value, BigMatrix(other).value) != 0; }

  fmpz_mat_t value;
};

struct BigPrime {
  explicit BigPrime(const Bytes& largest) {
    fmpz_init(value);
    fmpz_set_ui_array(value, reinterpret_cast<const ulong*>(largest.data()),
                      static_cast<slong>(largest.size() / 8));
    fmpz_add_ui(value, value, 1);
    fmpz_mod_ctx_init(context, value);
  }
  BigPrime(const BigPrime&) = delete;
  ~BigPrime() {
    fmpz_mod_ctx_clear(context);
    fmpz_clear(value);
  }

  fmpz_t value;
  fmpz_mod_ctx_t context;
};

std::vector<Contender> word_contenders(const Problem& problem) {
  const Field& field = problem.field;
  const ulong prime = word_of(field.negated(field.element(1))) + 1;
  const auto convert = [&](ConstView source) {
    return std::make_shared<WordMatrix>(source, prime);
  };
  const auto delta = convert(problem.delta);
  const auto z = convert(transposed(problem.z));
  const auto product = convert(field.zeros(problem.delta.rows(), problem.z.rows()));
  const auto agrees = [product, &problem] { return product->equals(transposed(problem.products)); };
  const slong rows = delta->value->r;
  const slong cols = delta->value->c;
  if (problem.z.rows() == 1) {
    return {{"FLINT",
             [=] {
               nmod_mat_mul_nmod_vec(product->value->entries, delta->value, z->value->entries,
                                     cols);
             },
             agrees}};
  }
  const auto x = convert(problem.x);
  const auto values = convert(field.zeros(problem.x.rows(), 1));
  return {{"FLINT product", [=] { nmod_mat_mul(product->value, delta->value, z->value); }, agrees},
          {"FLINT multipoint",
           [=] {
             _nmod_poly_evaluate_nmod_vec_fast(values->value->entries, delta->value->entries,
                                               rows * cols, x->value->entries, x->value->r,
                                               delta->value->mod);
           },
           [values, &problem] { return values->equals(problem.values); }}};
}

std::vector<Contender> big_contenders(const Problem& problem) {
  const Field& field = problem.field;
  const auto prime = std::make_shared<BigPrime>(field.info().largest);
  const auto delta = std::make_shared<BigMatrix>(problem.delta);
  const auto z = std::make_shared<BigMatrix>(transposed(problem.z));
  const auto product =
      std::make_shared<BigMatrix>(field.zeros(problem.delta.rows(), problem.z.rows()));
  const auto agrees = [product, &problem] { return product->equals(transposed(problem.products)); };
  const auto reduce = [=] {
    fmpz_mat_scalar_mod_fmpz(product->value, product->value, prime->value);
  };
  if (problem.z.rows() == 1) {
    const auto multiply = [=] {
      fmpz_mat_mul_fmpz_vec(product->value->entries, delta->value, z->value->entries, z->value->r);
      reduce();
    };
    return {{"FLINT", multiply, agrees}};
  }
  const auto x = std::make_shared<BigMatrix>(problem.x);
  const auto values = std::make_shared<BigMatrix>(field.zeros(problem.x.rows(), 1));
  const auto multiply = [=] {
    fmpz_mat_mul(product->value, delta->value, z->value);
    reduce();
  };
  const auto evaluate = [=] {
    fmpz_mod_poly_struct polynomial{};
    polynomial.coeffs = delta->value->entries;
    polynomial.length = polynomial.alloc = delta->value->r * delta->value->c;
    fmpz_mod_poly_evaluate_fmpz_vec_fast(values->value->entries, &polynomial, x->value->entries,
                                         x->value->r, prime->context);
  };
  return {{"FLINT product", multiply, agrees}, {"FLINT multipoint", evaluate, [values, &problem] {
                                                  return values->equals(problem.values);
                                                }}};
}

}  // namespace

std::vector<Contender> flint_contenders(const Problem& problem) {
  return problem.field.element_bytes() <= 8 ? word_contenders(problem) : big_contenders(problem);
}

std::string flint_version_text() { return FLINT_VERSION; }

}  // namespace interpol::bench
