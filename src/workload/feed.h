#pragma once

#include "field/packing.h"
#include "support/digest.h"
#include "workload/output.h"
#include "workload/schedule.h"
#include "workload/source.h"

namespace interpol {

using Round = uint32_t;

/// The rounds of a job, and what each asks. Those of this class itself bring no inputs, as a
/// ledger's blocks do not.
class Feed {
 public:
  /// What the rounds of one matrix bring.
  struct Inputs {
    /// How many elements each has.
    size_t width = 0;
    size_t largest_batch = 1;
  };

  struct Outline {
    /// How many have their inputs. It never falls.
    Round rounds = 0;
    /// The most z that a round has, or the most columns of a table that a message may carry.
    size_t largest_batch = 1;
    /// For each matrix, or empty if rounds bring none.
    std::vector<Inputs> inputs = {};
    /// Each round needs the result of the one before. So none may be put off, and nothing may be
    /// asked about a round beyond the first unfinished one.
    bool is_ordered = false;
    /// More may come, so a node waits for the next round instead of closing.
    bool is_open_ended = false;
    /// Unless this is zero, each round is whatever the front announces, in at most so many bytes.
    size_t longest_announcement = 0;
  };

  explicit Feed(Outline outline) : outline_(std::move(outline)) {
    for (const Inputs& each : outline_.inputs)
      outline_.largest_batch = std::max(outline_.largest_batch, each.largest_batch);
  }
  virtual ~Feed() = default;

  const Outline& outline() const { return outline_; }
  Round rounds() const { return outline_.rounds; }
  size_t largest_batch() const { return outline_.largest_batch; }
  size_t largest_batch(size_t matrix) const {
    return outline_.inputs.empty() ? largest_batch() : outline_.inputs[matrix].largest_batch;
  }
  bool has_many_matrices() const { return outline_.inputs.size() > 1; }
  bool is_ordered() const { return outline_.is_ordered; }
  bool is_open_ended() const { return outline_.is_open_ended; }

  bool is_announced() const { return outline_.longest_announcement > 0; }

  /// Which of the job's matrices a round multiplies. A cheater may name any round at all.
  virtual size_t matrix_of(Round /*round*/) const { return 0; }
  /// A row for each input, and how many that is.
  virtual Matrix inputs(Round /*round*/) const { return {}; }
  virtual size_t batch(Round /*round*/) const { return 0; }

  // The rest is for rounds that come from a front.

  /// What `add` takes: the number of the matrix if there are many, and then the packed inputs.
  Bytes announce(const Field& field, size_t matrix, ConstView inputs) const {
    ByteWriter writer;
    if (has_many_matrices()) writer.put(static_cast<uint32_t>(matrix));
    if (inputs.rows > 0) pack_elements(field, inputs, writer);
    return writer.take();
  }
  virtual Bytes announcement_of(Round /*round*/) const { return {}; }
  /// Whether a round cannot be opened until the front has announced it, or announced it again.
  virtual bool lacks(Round /*round*/) const { return false; }
  virtual void add(Round /*round*/, ByteSpan /*announcement*/) {}
  /// There will be no more than so many rounds.
  virtual void close(Round /*count*/) {}
  /// Empty if the digest of the whole run covers the round's inputs.
  virtual std::optional<Digest> inputs_digest(Round /*round*/) const { return std::nullopt; }
  /// Called between rounds, which is the only time that a feed may forget one.
  virtual void forget_old_rounds() {}
  /// About how many it keeps.
  virtual Round rounds_kept() const { return UINT32_MAX; }
  virtual bool has_forgotten(Round /*round*/) const { return false; }
  /// The first round from `round` on that is not forgotten, or `rounds()`.
  virtual Round first_held_from(Round round) const { return round; }

 protected:
  Outline outline_;
};

/// A list of inputs, some of them in each round.
class ListFeed final : public Feed {
 public:
  ListFeed(FieldPtr field, SourcePtr inputs, std::shared_ptr<const Schedule> schedule)
      : Feed(outline_of(*schedule)),
        field_(std::move(field)),
        inputs_(std::move(inputs)),
        schedule_(std::move(schedule)) {}

  size_t matrix_of(Round round) const override { return schedule_->function_of(round); }
  Matrix inputs(Round round) const override {
    return inputs_->read_matrix(*field_, schedule_->first_element(round), batch(round),
                                schedule_->width(matrix_of(round)));
  }
  size_t batch(Round round) const override { return schedule_->batch(round); }
  Bytes announcement_of(Round round) const override {
    return announce(*field_, matrix_of(round), inputs(round));
  }

 private:
  static Outline outline_of(const Schedule& schedule) {
    Outline outline{static_cast<Round>(schedule.rounds())};
    for (size_t function = 0; function < schedule.functions(); ++function)
      outline.inputs.push_back({schedule.width(function), schedule.largest_batch(function)});
    return outline;
  }

  FieldPtr field_;
  SourcePtr inputs_;
  std::shared_ptr<const Schedule> schedule_;
};

}  // namespace interpol
