// Built by library_test.cpp against the installed library. It uses every public name, so it must go
// on compiling unchanged.
#include <interpol/interpol.h>

#include <fstream>
#include <iostream>
#include <stdexcept>

using interpol::Answer;
using interpol::Elements;
using interpol::Field;
using interpol::Function;
using interpol::Key;

namespace {

void expect(bool condition, const char* what) {
  if (!condition) throw std::logic_error(what);
}

Elements checked(Key& key, const Function& function, const Elements& input) {
  const auto values = key.check({input}, Answer::from_bytes(function.answer({input}).to_bytes()));
  return values ? values->front() : Elements{"rejected"};
}

void use_polynomials(const Field& field) {
  Function function = Function::polynomial(field, {"1", "2", "3", "4", "5"});
  Key key = Key::from_bytes(Key::make(function, 64).to_bytes());
  expect(checked(key, function, {"10"}) == Elements{"54321"}, "a right answer passes");
  expect(function.answer({{"0x10"}}).inputs() == std::vector<Elements>{Elements{"16"}},
         "an answer has its inputs");
  expect(!key.check({{"10"}}, function.answer({{"11"}})), "an answer for another input fails");

  function.add_to_coefficient(3, "-4");
  expect(checked(key, function, {"10"}) == Elements{"rejected"}, "a stale key rejects");
  key.add_to_coefficient(3, "-4");
  expect(checked(key, function, {"10"}) == Elements{"50321"}, "the key follows a coefficient");

  expect(function.rows() == 2 && function.columns() == 3, "five coefficients make 2 x 3");
  function.append_rows({{"7", "8", "9"}});
  key.append_rows({{"7", "8", "9"}});
  expect(checked(key, function, {"10"}) == Elements{"987050321"}, "the key follows new rows");
  expect(Function::polynomial(field, {1, 1}, {"1", "2", "3", "4"}).evaluate({"10", "100"}) ==
             Elements{"4321"},
         "x changes fastest");
}

void use_matrices(const Field& field) {
  Function function = Function::matrix(field, {{"1", "2"}, {"3", "4"}});
  Key key = Key::make(function);
  function.append_rows({{"5", "6"}});
  key.append_rows({{"5", "6"}});
  expect(checked(key, function, {"1", "10"}) == Elements{"21", "43", "65"}, "a matrix grows");
  std::ofstream("f.txt") << "x^2 + 1";
  expect(Function::read(field, "f.txt").evaluate({"3"}) == Elements{"10"}, "files are read");
}

void use_arrays(const Field& field) {
  using interpol::Integers;
  const int8_t entries[] = {1, -2, 3, 4};
  const int64_t input[] = {10, 1};
  const Integers inputs = Integers::of(input, 1, 2);
  Function function = Function::from_matrix(field, Integers::of(entries, 2, 2));
  Key key = Key::make(function);
  expect(key.check_array(inputs, function.answer_array(inputs)) == interpol::Words{8, 34},
         "arrays are multiplied");
  function.add_to_coefficient(0, "1000");
  expect(function.evaluate_array(inputs) == interpol::Words{10'008, 34},
         "a narrow matrix takes a wide entry");
  expect(!key.check_array(inputs, function.answer_array(inputs)),
         "another matrix's answer is rejected");
}

}  // namespace

int main() try {
  const Field field("goldilocks");
  expect(field.name() == "goldilocks", "a field has its name");
  use_polynomials(field);
  use_matrices(field);
  use_arrays(field);
  try {
    const Field composite("561");
  } catch (const std::runtime_error&) {
    return 0;
  }
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
