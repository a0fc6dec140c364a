#include "formats/stored/delegation_files.h"
#include "helpers/common.h"
#include "nodes/experiments/soundness.h"
#include "nodes/work/evaluation/referee.h"

using namespace interpol;

namespace {

Function generated(const std::string& field_name, const Form& form) {
  const FieldPtr field = make_field(field_name);
  return {field, form, make_generated_source(field, form.size(), "test", 1)};
}

}  // namespace

TEST_CASE("checked values are NTL's, for every kind of function and field") {
  for (const char* field_name : {"2", "babybear", "goldilocks", "bn254", "2^521-1", "gf2:0x11d"}) {
    for (const Form& form :
         {Form::polynomial({1}), Form::polynomial({2500}), Form::polynomial({3, 50}),
          Form::polynomial({7, 1, 2, 5, 2}), Form::matrix(1, 9), Form::matrix(11, 4)}) {
      INFO(field_name, ", ", form.describe());
      const Function function = generated(field_name, form);
      const SourcePtr inputs =
          make_generated_source(function.field, 3 * form.input_width(), "inputs", 1);
      SeededRandom random("key", {});
      Key key = decode_key(encode_key(Key::make(function, Shape::of(function), {}, random)));
      Answer answer = decode_answer(encode_answer(make_answer(
          function, key.shape, inputs->read_matrix(*function.field, 0, 3, form.input_width()))));
      const Matrix values = key.verify(answer).value();
      CHECK(Outputs{format_elements(values.row(0)), format_elements(values.row(1)),
                    format_elements(values.row(2))} == evaluate_plainly(function, *inputs, 3));
      function.field->add(function.field->element(1), answer.w.at(2, answer.w.cols() - 1));
      CHECK_FALSE(key.verify(answer));
    }
  }
}

TEST_CASE("any flipped bit in a key or an answer is noticed") {
  const Function function = generated("goldilocks", Form::polynomial({20}));
  SeededRandom random("key", {});
  Bytes key = encode_key(Key::make(function, Shape::of(function), {}, random));
  Bytes answer =
      encode_answer(make_answer(function, Shape::of(function), function.field->element(3)));
  for (Bytes* file : {&key, &answer}) {
    for (size_t bit = 0; bit < 8 * file->size(); ++bit) {
      (*file)[bit / 8] ^= 1 << bit % 8;
      CHECK_REFUSED((decode_key(key), decode_answer(answer)), "damaged");
      (*file)[bit / 8] ^= 1 << bit % 8;
    }
  }
}

TEST_CASE("measured forgery rates are the exact ones") {
  constexpr uint64_t kTrials = 20'000;
  const auto check_rate = [](const ForgeryTrial& trial, double exact, double bound) {
    const ForgeryRate found = measure_forgeries(trial, kTrials, 0);
    CHECK(std::abs(found.rate - exact) < 4 * std::sqrt(exact * (1 - exact) / kTrials));
    CHECK(found.exact.value() == doctest::Approx(exact));
    CHECK(found.bound == doctest::Approx(bound));
    CHECK(found.interval[1] - found.interval[0] ==
          doctest::Approx(2 * 1.96 * std::sqrt(exact * (1 - exact) / kTrials))
              .epsilon(0.05)
              .scale(0));
  };
  check_rate({make_field("7"), 1, 4, true}, 25.0 / 49, 4.0 / 7);
  check_rate({make_field("gf2:0x7"), 1, 3, true}, 10.0 / 16, 3.0 / 4);
  check_rate({make_field("7"), 1, 4, false}, 1 - 1296.0 / 2401, 4.0 / 7);
  check_rate({make_field("3"), 2, 2, false}, 17.0 / 81, 2.0 / 9);
}
