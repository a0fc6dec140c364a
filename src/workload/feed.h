#pragma once

#include <functional>
#include <string>

#include "support/digest.h"
#include "workload/batches.h"
#include "workload/source.h"

namespace interpol {

using Round = uint32_t;

/// One output for each input of a round, as text. A vector is comma-separated.
using Outputs = std::vector<std::string>;

/// The rounds of a job, and what each asks. Those of this class itself bring no inputs, as a
/// ledger's blocks do not.
class Feed {
 public:
  struct Outline {
    /// How many have their inputs. It never falls.
    Round rounds = 0;
    /// The most z that a round has, or the most columns of a table that a message may carry.
    size_t largest_batch = 1;
    /// How many elements an input has.
    size_t input_width = 0;
    /// Each round needs the result of the one before. So none may be put off, and nothing may be
    /// asked about a round beyond the first unfinished one.
    bool is_ordered = false;
    /// More may come, so a node waits for the next round instead of closing.
    bool is_open_ended = false;
  };

  explicit Feed(const Outline& outline) : outline_(outline) {}
  virtual ~Feed() = default;

  const Outline& outline() const { return outline_; }
  Round rounds() const { return outline_.rounds; }
  size_t largest_batch() const { return outline_.largest_batch; }
  bool is_ordered() const { return outline_.is_ordered; }
  bool is_open_ended() const { return outline_.is_open_ended; }

  /// Which of the job's matrices a round multiplies. A cheater may name any round at all.
  virtual size_t matrix_of(Round /*round*/) const { return 0; }
  /// A row for each input, and how many that is.
  virtual Matrix inputs(Round /*round*/) const { return {}; }
  virtual size_t batch(Round /*round*/) const { return 0; }

  // The rest is for rounds that come from a front.

  virtual void add(Round /*round*/, ByteSpan /*inputs*/) {}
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

  /// Sees each w that has been checked.
  std::function<void(ConstView)> on_product;

 protected:
  Outline outline_;
};

/// A list of inputs, some of them in each round.
class ListFeed final : public Feed {
 public:
  ListFeed(FieldPtr field, SourcePtr inputs, size_t width, Batches batches)
      : Feed({static_cast<Round>(batches.rounds(inputs->size() / width)),
              std::min(batches.largest(), inputs->size() / width), width}),
        field_(std::move(field)),
        inputs_(std::move(inputs)),
        batches_(std::move(batches)) {}

  Matrix inputs(Round round) const override {
    const size_t width = outline_.input_width;
    return inputs_->read_matrix(*field_, batches_.start(round) * width, batch(round), width);
  }
  size_t batch(Round round) const override {
    return std::min(batches_.start(round + 1), inputs_->size() / outline_.input_width) -
           batches_.start(round);
  }

 private:
  FieldPtr field_;
  SourcePtr inputs_;
  Batches batches_;
};

}  // namespace interpol
