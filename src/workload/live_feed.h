#pragma once

#include <functional>
#include <map>
#include "workload/job.h"

namespace interpol {

/// A job whose rounds come one at a time, with no known end. If the job inside takes inputs, each
/// round brings its own. If not, its rounds are only let through.
class LiveJob final : public Job {
 public:
  LiveJob(const Field& field, std::unique_ptr<Job> inner, size_t largest_batch);

  void prepare() override { inner_->prepare(); }
  Round rounds() const override { return rounds_; }
  bool is_open_ended() const override { return !is_closed_; }
  Bytes inputs(Round round) const override {
    return takes_inputs() ? job_of(round).inputs(0) : Bytes();
  }
  /// Inputs that are not whole, or a round that is not new, are ignored.
  void feed(Round round, ByteSpan inputs) override;
  void close(Round rounds) override;
  void forget_old_rounds() override;
  std::optional<Digest> inputs_digest(Round round) const override;
  bool has_forgotten(Round round) const override {
    return takes_inputs() ? !held_.contains(round) : inner_->has_forgotten(round);
  }

  Round first_held_from(Round round) const override;

  bool grows() const override { return inner_->grows(); }
  size_t rows(Round round) const override { return inner_->rows(within(round)); }
  size_t cols() const override { return inner_->cols(); }
  void read_row(size_t row, View out) override { inner_->read_row(row, out); }
  Layout layout() const override { return inner_->layout(); }
  std::optional<Rows> compact_rows() const override { return inner_->compact_rows(); }
  size_t batch(Round round) const override { return job_of(round).batch(within(round)); }
  size_t largest_batch() const override {
    return takes_inputs() ? largest_batch_ : inner_->largest_batch();
  }
  size_t most_rows() const override { return inner_->most_rows(); }
  Matrix expand(const Field& field, Round round) const override {
    return job_of(round).expand(field, within(round));
  }
  std::optional<Matrix> weights(const Field& field, Round round) const override {
    return job_of(round).weights(field, within(round));
  }
  Outputs finish(const Field& field, Round round, ConstView w) override;
  size_t archive_bytes() const override { return inner_->archive_bytes(); }
  Operations operations() const override { return inner_->operations(); }
  size_t state_bytes() const override { return inner_->state_bytes(); }
  Table* table() const override { return inner_->table(); }

  /// Sees each w that has been checked.
  std::function<void(ConstView)> on_product;

 private:
  struct Held {
    std::unique_ptr<Job> job;
    Digest digest{};
    size_t bytes = 0;
  };

  bool takes_inputs() const { return inner_->input_width() > 0; }
  Round within(Round round) const { return takes_inputs() ? 0 : round; }
  /// Cheaters may ask about a round that is not held, and get some other round's answer.
  Job& job_of(Round round) const;

  const Field& field_;
  std::unique_ptr<Job> inner_;
  size_t largest_batch_;
  Round rounds_ = 0;
  bool is_closed_ = false;
  std::map<Round, Held> held_;
  size_t held_bytes_ = 0;
};

}  // namespace interpol
