#pragma once

#include <optional>
#include <string>
#include <vector>

#include "field/rows.h"
#include "support/digest.h"

namespace interpol {

using Round = uint32_t;

/// One output for each input of a round, as text. A vector is comma-separated.
using Outputs = std::vector<std::string>;

class Table;

/// Running totals of what takes a node time beside its multiplications and its messages.
struct Operations {
  /// Of rows that were not in memory.
  uint64_t bytes_read = 0;
  /// Multiplications that were reduced one by one, as powers are.
  uint64_t scalings = 0;
  uint64_t transactions = 0;
  /// Of senders, from their signatures.
  uint64_t recoveries = 0;
  /// Sealing m accounts into a segment takes about m·log²m of these.
  uint64_t sealing_steps = 0;
  /// Of a table, checked or updated.
  uint64_t columns = 0;
};

/// All that the protocol knows of what it computes: a matrix Δ, some z for each round, and a way to
/// read w = Δz. Each node has its own. Arithmetic uses the field passed in, so that it is counted.
class Job {
 public:
  virtual ~Job() = default;

  /// Called once by a node, as part of its setup.
  virtual void prepare() {}
  /// How many rounds have their inputs.
  virtual Round rounds() const = 0;
  /// Whether more may get them. A node then waits for the next round instead of closing.
  virtual bool is_open_ended() const { return false; }
  /// For an open-ended job: a round's inputs as the front hands them out, and as a node takes them.
  virtual Bytes inputs(Round /*round*/) const { return {}; }
  virtual void feed(Round /*round*/, ByteSpan /*inputs*/) {}
  /// There will be no more than so many rounds.
  virtual void close(Round /*rounds*/) {}
  /// Called between rounds, which is the only time that a job may forget one.
  virtual void forget_old_rounds() {}
  /// Empty if the digest of the whole run covers the round's inputs.
  virtual std::optional<Digest> inputs_digest(Round /*round*/) const { return std::nullopt; }
  /// How many elements an input has, and the same job for one round of other inputs. Zero and null
  /// if it takes none.
  virtual size_t input_width() const { return 0; }
  virtual std::unique_ptr<Job> with_inputs(ConstView /*inputs*/) const { return nullptr; }
  /// Whether finishing a round may append rows to Δ. Rounds must then finish in order, and nothing
  /// may be asked about a round beyond the first unfinished one. A row never changes.
  virtual bool grows() const = 0;
  /// The first round from `round` on that is not forgotten, or `rounds()`.
  virtual Round first_held_from(Round round) const { return round; }
  /// A job whose rows or inputs change keeps those of a bounded number of rounds. Nothing more is
  /// asked about an older one, and shares and evidence from it are no offence.
  virtual bool has_forgotten(Round /*round*/) const { return false; }

  /// The height of Δ in `round`.
  virtual size_t rows(Round round) const = 0;
  virtual size_t cols() const = 0;
  /// Rows past the last read as zeros.
  virtual void read_row(size_t row, View out) = 0;
  /// How a node should store rows.
  virtual Layout layout() const { return {}; }
  /// All of Δ, if it is in memory in that layout and that is not dense. A sparse one always is.
  virtual std::optional<Rows> compact_rows() const { return std::nullopt; }
  /// How many multiplications one z takes with a Δ of `height` rows.
  uint64_t products(size_t height) const {
    return layout().is_sparse() ? compact_rows()->products() : height * cols();
  }

  /// How many z `round` has.
  virtual size_t batch(Round round) const = 0;
  virtual size_t largest_batch() const = 0;
  /// The height that Δ will never pass.
  virtual size_t most_rows() const = 0;
  virtual Matrix expand(const Field& field, Round round) const = 0;
  /// u for each z, if an output is uᵀw.
  virtual std::optional<Matrix> weights(const Field& field, Round round) const = 0;
  virtual Outputs finish(const Field& field, Round round, ConstView w) = 0;
  /// How much of Δ the node must keep on disk because no other source has it.
  virtual size_t archive_bytes() const { return 0; }
  virtual Operations operations() const { return {}; }
  /// What the job itself keeps in memory in place of rows.
  virtual size_t state_bytes() const { return 0; }
  /// If there is one, nodes use it, and none of `read_row`, `expand` and `finish`.
  virtual Table* table() const { return nullptr; }
};

}  // namespace interpol
