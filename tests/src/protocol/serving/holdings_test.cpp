#include "protocol/serving/holdings.h"

#include "helpers/common.h"
#include "helpers/simulation.h"
#include "workload/function_delta.h"

using namespace interpol;

namespace {

class CountingSource final : public ElementSource {
 public:
  explicit CountingSource(SourcePtr inner) : inner_(std::move(inner)) {}
  size_t size() const override { return inner_->size(); }
  Digest digest() const override { return inner_->digest(); }
  void read(size_t first, View out) const override {
    ++reads;
    inner_->read(first, out);
  }
  mutable size_t reads = 0;

 private:
  SourcePtr inner_;
};

// Node 0 of 4, with blocks of 40 rows of 80 bytes.
struct Holder {
  explicit Holder(size_t most_bytes) {
    plan.settings.most_borrowed_bytes = most_bytes;
    delta.emplace(Function{field, form, source}, make_workload(form, 160), feed);
    holdings.emplace(*plan.data->field, *delta, plan.settings, 0);
    holdings->update(160);
  }

  size_t reads_for(const RowList& slots) {
    const Matrix z = delta->expand(*plan.data->field, 0);
    const Matrix right =
        StoredRows(*plan.data->field, *delta, plan.settings.blocks).multiply(slots, z);
    source->reads = 0;
    holdings->update(160);
    CHECK(equal(holdings->multiply(slots, z), right));
    return source->reads;
  }

  size_t block_bytes() const {
    Work work;
    holdings->measure(work);
    return work.block_bytes;
  }

  Plan plan = test::plan_of(
      R"({"matrix": {"random": [160, 10]}, "inputs": {"random": 2}, "batch": 2, "nodes": 4})");
  FieldPtr field = plan.data->field;
  Form form = Form::matrix(160, 10);
  std::shared_ptr<CountingSource> source =
      std::make_shared<CountingSource>(make_generated_source(field, form.size(), "rows", 0));
  ListFeed feed{field, make_generated_source(field, 20, "inputs", 0),
                std::make_shared<Schedule>(std::vector<size_t>{10}, 2, Batches(2))};
  std::optional<FunctionDelta> delta;
  std::optional<Holdings> holdings;
};

}  // namespace

TEST_CASE("rows that are needed round after round are read twice, and let go when they are not") {
  Holder holder(1 << 20);
  const RowList liars = holder.plan.settings.blocks.slots(2, 160);
  CHECK(holder.reads_for(liars) == 40);
  CHECK(holder.reads_for(liars) == 40);
  for (int round = 0; round < 200; ++round) CHECK(holder.reads_for(liars) == 0);
  CHECK(holder.reads_for({0, 2, 3, 10, 158}) == 1);
  CHECK(holder.block_bytes() == 80 * 80);
  for (int round = 0; round < 128; ++round) holder.reads_for({});
  CHECK(holder.block_bytes() == 40 * 80);
}

TEST_CASE("rows past the limit are read each time") {
  Holder holder(25 * 80);
  const RowList liars = holder.plan.settings.blocks.slots(2, 160);
  for (const size_t reads : {40, 40, 15, 15}) CHECK(holder.reads_for(liars) == reads);
}
