#include <deque>
#include <map>

#include "protocol/relay/workings.h"
#include "scheme/check.h"
#include "support/sorted.h"

namespace interpol::relay {
namespace {

// The arithmetic as a real node does it.
class KeyedWorkings final : public Workings {
 public:
  explicit KeyedWorkings(const NodeSetup& setup)
      : Workings(setup), random_(setup.random), parts_(job_.matrices.size()) {}

  void put(Group group, ConstView values) override {
    const Interval own = rows(open_, group);
    copy(values, products_.back().view().col_range(own.first, own.size()));
  }

  bool passes(Group group) override {
    turn_to(open_);
    return check(open_, group, view_of(open_, group));
  }

  Outputs finish() override { return job_.delta_of(open_).finish(field_, open_, products_.back()); }

  Matrix segment(Round round, Group group) const override { return Matrix(view_of(round, group)); }

 private:
  /// What the node has of one matrix.
  struct Part {
    Matrix lambda;
    std::map<Group, Matrix> gammas;
    std::map<Group, RowBlock> blocks;
  };

  ConstView view_of(Round round, Group group) const {
    const Interval own = rows(round, group);
    return products_.at(round - oldest_kept()).view().col_range(own.first, own.size());
  }

  // Δ is read once, since the Γ of the node's own group is the sum of its parts'.
  void make_keys(size_t matrix) override {
    const Delta& delta = *job_.matrices[matrix];
    Part& part = parts_[matrix];
    part.lambda = field_.zeros(settings_.parities, 0);
    extend_lambda(field_, random_, delta.most_rows(), part.lambda);
    Matrix sum = field_.zeros(settings_.parities, delta.cols());
    for (const Group group : united(tree_.all_siblings(self_), {tree_.group_of(self_, 0)})) {
      part.gammas[group] =
          stored_[matrix].weigh(part.lambda, tree_.rows(group, delta.most_rows()).list());
    }
    for (size_t level = 0; level < tree_.levels(); ++level) {
      set_zero(sum);
      for (const Group group : tree_.siblings(self_, level).list())
        field_.add(part.gammas.at(group), sum);
      part.gammas[tree_.group_of(self_, level + 1)] = sum;
    }
  }

  void load(size_t matrix, Group block) override {
    StoredRows& stored = stored_[matrix];
    stored.append(tree_.rows(block, job_.matrices[matrix]->most_rows()).list(),
                  parts_[matrix].blocks.emplace(block, stored.make_block(self_)).first->second);
  }

  void start() override {
    products_.push_back(field_.zeros(z_.rows(), job_.delta_of(open_).rows(open_)));
    while (products_.size() > open_ + 1 - oldest_kept()) products_.pop_front();
  }

  void expand(Round round) override { z_ = job_.delta_of(round).expand(field_, round); }

  Matrix multiply(Round round, Group group, Place place) override {
    const size_t matrix = job_.feed->matrix_of(round);
    if (place == Place::kJob) return stored_[matrix].multiply(rows(round, group).list(), z_);
    Matrix values = field_.zeros(z_.rows(), rows(round, group).size());
    if (values.cols() > 0) parts_[matrix].blocks.at(group).view().add_dots(field_, z_, values);
    return values;
  }

  bool check(Round round, Group group, ConstView values) override {
    const Part& part = parts_[job_.feed->matrix_of(round)];
    const Interval own = rows(round, group);
    return passes_check(field_, part.lambda.view().col_range(own.first, own.size()),
                        part.gammas.at(group), z_, values);
  }

  RandomSource& random_;
  std::vector<Part> parts_;
  Matrix z_;
  /// The w of each round from `oldest_kept` to the open one.
  std::deque<Matrix> products_;
};

}  // namespace

std::unique_ptr<Workings> make_keyed_workings(const NodeSetup& setup) {
  return std::make_unique<KeyedWorkings>(setup);
}

}  // namespace interpol::relay
