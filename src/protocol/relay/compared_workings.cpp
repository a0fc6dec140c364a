#include "protocol/relay/true_products.h"
#include "protocol/relay/workings.h"
#include "scheme/check.h"

namespace interpol::relay {
namespace {

// The arithmetic of a node in a large simulation, where keys and a w for each node would not fit.
//
// A right segment passes every key, so the node compares a segment with the true one, and is
// charged for the check. It draws its Λ only for a wrong segment, and only if that might pass. It
// stores only the segments in which its w differs from the true one.
class ComparedWorkings final : public Workings {
 public:
  explicit ComparedWorkings(const NodeSetup& setup)
      : Workings(setup), truth_(*setup.true_products), random_(setup.random) {}

  void put(Group group, ConstView values) override {
    lies_.erase({open_, group});
    if (!equal(values, part_of(*truth_.of(open_), open_, group)))
      lies_.emplace(std::pair(open_, group), Matrix(values));
  }

  bool passes(Group group) override {
    turn_to(open_);
    if (has_lie(group)) return check(open_, group, segment(open_, group));
    charge_check(open_, group);
    return true;
  }

  Outputs finish() override {
    const Group all = tree_.group_of(self_, tree_.levels());
    if (has_lie(all)) return job_.delta_of(open_).finish(field_, open_, segment(open_, all));
    const auto product = truth_.of(open_);
    field_.charge(product->finishing.multiplications, product->finishing.scalings);
    return product->outputs;
  }

  Matrix segment(Round round, Group group) const override {
    Matrix values(part_of(*truth_.of(round), round, group));
    const Interval whole = rows(round, group);
    for (const auto& [place, lie] : lies_) {
      const Interval part = rows(place.first, place.second);
      if (place.first == round && whole.contains(part.first))
        copy(lie, values.view().col_range(part.first - whole.first, part.size()));
    }
    return values;
  }

 private:
  ConstView part_of(const TrueProducts::Product& product, Round round, Group group) const {
    const Interval own = rows(round, group);
    return product.w.view().col_range(own.first, own.size());
  }

  bool has_lie(Group group) const {
    return std::ranges::any_of(lies_, [&](const auto& lie) {
      const auto [round, part] = lie.first;
      return round == open_ && rows(open_, group).contains(rows(open_, part).first);
    });
  }

  void make_keys(size_t matrix) override {
    field_.charge(settings_.parities *
                  count_products(matrix, tree_.group_of(self_, tree_.levels())));
  }

  void load(size_t /*matrix*/, Group /*block*/) override {}

  void start() override { lies_.erase(lies_.begin(), lies_.lower_bound({oldest_kept(), 0})); }

  void expand(Round round) override {
    const TrueProducts::Count count = truth_.of(round)->expanding;
    field_.charge(count.multiplications, count.scalings);
  }

  Matrix multiply(Round round, Group group, Place /*place*/) override {
    field_.charge(job_.feed->batch(round) * count_products(job_.feed->matrix_of(round), group));
    return Matrix(part_of(*truth_.of(round), round, group));
  }

  void charge_check(Round round, Group group) {
    field_.charge(settings_.parities * job_.feed->batch(round) *
                  (rows(round, group).size() + job_.delta_of(round).cols()));
  }

  bool check(Round round, Group group, ConstView values) override {
    charge_check(round, group);
    const Field& uncounted = field_.inner();
    Matrix error(values);
    uncounted.subtract(part_of(*truth_.of(round), round, group), error);
    if (is_zero(error) || truth_.keys() == TrueProducts::Keys::kCatchEveryLie)
      return is_zero(error);
    // The keys are drawn in the order in which a real node draws them.
    for (size_t matrix = lambdas_.size(); matrix < job_.matrices.size(); ++matrix)
      extend_lambda(uncounted, random_, job_.matrices[matrix]->most_rows(),
                    lambdas_.emplace_back(uncounted.zeros(settings_.parities, 0)));
    const Interval own = rows(round, group);
    const Matrix& lambda = lambdas_[job_.feed->matrix_of(round)];
    return is_zero(uncounted.dots(lambda.view().col_range(own.first, own.size()), error));
  }

  TrueProducts& truth_;
  RandomSource& random_;
  /// Empty until one is needed.
  std::vector<Matrix> lambdas_;
  std::map<std::pair<Round, Group>, Matrix> lies_;
};

}  // namespace

std::unique_ptr<Workings> make_compared_workings(const NodeSetup& setup) {
  return std::make_unique<ComparedWorkings>(setup);
}

}  // namespace interpol::relay
