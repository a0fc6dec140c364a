#include "field/parallel_field.h"
#include "helpers/common.h"
#include "ledger/segments.h"
#include "support/parallel.h"
#include "workload/function.h"

using namespace interpol;

TEST_CASE("several fields on several threads give NTL's values") {
  const std::vector<FieldPtr> fields{make_field("babybear"), make_field("bn254"),
                                     make_field("bls12-381"), make_field("2^521-1")};
  std::vector<int> is_right(32);
  for_each_in_parallel(is_right.size(), 4, [&](size_t task) {
    const FieldPtr& field = fields[task % fields.size()];
    const Function function{field, Form::polynomial({3000}),
                            make_generated_source(field, 3000, "threads", task)};
    const Matrix coefficients = function.coefficients->read_matrix(*field, 0, 3000, 1);
    Integer expected;
    for (size_t power = 3000; power-- > 0;)
      expected = (expected * 12345 + to_integer(coefficients.row(power))) % order_of(*field);
    is_right[task] = static_cast<int>(format_elements(evaluate(function, field->element(12345))) ==
                                      to_decimal(expected));
    if (field->info().bits < kLeastLedgerFieldBits) return;
    // Sealing is where NTL's own modulus, which is kept for each thread, comes in.
    const Matrix rows = Segments{1, 1}.seal(*field, std::vector{Entry{{}, Integer(-1)}});
    is_right[task] &=
        static_cast<int>(std::ranges::equal(rows.at(1, 0).row_bytes(0), field->info().largest));
  });
  CHECK(std::ranges::count(is_right, 1) == is_right.size());
}

TEST_CASE("sharing a product out among threads does not change it") {
  const FieldPtr field = make_field("goldilocks");
  const Matrix delta =
      make_generated_source(field, 1 << 20, "threads", 0)->read_matrix(*field, 0, 1001, 1001);
  const ConstView some = delta.view().row_range(3, 7);
  CHECK(equal(with_threads(field, 3)->dots(delta, some), field->dots(delta, some)));
  CHECK(equal(with_threads(field, 3)->product(some, delta), field->product(some, delta)));
}
