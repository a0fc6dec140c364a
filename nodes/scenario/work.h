#pragma once

#include "delegation/delegation.h"
#include "ledger/archive.h"
#include "nodes/scenario/dice.h"
#include "nodes/scenario/value.h"
#include "workload/job.h"

namespace interpol {

// A kind of work, such as a ledger, is a folder under nodes/work that implements these two classes.
// Nothing else asks which kind a run has.

struct Facts;
struct Judgement;
struct Run;
struct Scenario;
class Sheet;

/// Null for a job that is only asked about its sizes.
using ArchiveMaker = std::function<std::unique_ptr<Archive>()>;

/// Is told how much of how much is done.
using OnProgress = std::function<void(size_t, size_t)>;

/// A run that `explore` is drawing.
struct Sketch {
  /// Faults mostly show in small runs, and those are quick. But only in a large job could a node
  /// that did everything alone pass the bounds on harm.
  enum class Size : uint8_t { kSmall, kLong, kManyNodes, kLargeShares, kLargeJob };

  Size size = Size::kSmall;
  size_t nodes = 1;
  Round rounds = 1;
};

/// What a client must know of a function that it may ask about.
struct Offer {
  /// Empty for a scenario's only function.
  std::string name;
  Shape shape;
  ElementParser::Range input_range = ElementParser::Range::kReduce;
};

/// What a scenario computes on, once its files are read.
class WorkData {
 public:
  virtual ~WorkData() = default;

  /// The scenario's own rounds.
  virtual std::unique_ptr<Feed> make_feed() const = 0;
  /// Gives `job`, which has only its feed, its matrices or its table.
  virtual void add_stores(Job& job, const ArchiveMaker& make_archive) const = 0;
  /// Adds all that tells this data from other data.
  virtual void add_to(Hasher& digest) const = 0;
  /// The same as the first releases did it, for the logs that they stored.
  virtual void add_first_digest_to(Hasher& digest) const { add_to(digest); }
  /// Fills in the scenario's keys whose defaults depend on the data.
  virtual void resolve(Json& scenario) const = 0;
  /// Writes what had to be parsed or sealed, for `WorkSpec::open` in any process, in forms from
  /// which a node can read only what it needs. That may be private.
  virtual void stash(const Path& folder) const = 0;
  /// A copy that is quicker for many nodes in one process, or null.
  virtual std::shared_ptr<const WorkData> in_memory() const { return nullptr; }
  /// Throws `EnvironmentError` if a file that nodes read where it lies has changed.
  virtual void expect_unchanged() const {}

  /// Sets the `subject`, and whatever `WorkSpec` needs to report with no data at hand.
  virtual void describe(Facts& facts) const = 0;
  /// At least the first `count` right outputs, with none of the nodes' arithmetic.
  virtual Outputs referee(size_t count, const OnProgress& on_progress = nullptr) const = 0;
  /// An output that a scenario expects, written as nodes write it.
  virtual Output parse_output(const Value& written) const { return written.text(); }

  /// The number of the block that each round validates, if that is what rounds do.
  virtual std::span<const uint64_t> block_numbers() const { return {}; }

  /// Makes `scenario` replay the rounds that a front announced and recorded in that file.
  virtual void add_live_rounds(Json& /*scenario*/, const Path& /*file*/) const {}

  /// Replaces the work in `scenario` with some of the same kind. It may make `sketch` smaller.
  virtual void draw(Dice& dice, Sketch& sketch, Json& scenario) const = 0;

  /// Its place in `offers`. Throws `InputError` if there is none.
  size_t find_offer(std::string_view name) const {
    const auto found = std::ranges::lower_bound(offers, name, {}, &Offer::name);
    if (found != offers.end() && found->name == name) return found - offers.begin();
    if (offers.empty()) refuse("this cluster's work takes no inputs");
    if (offers.front().name.empty()) refuse("this cluster has one function, with no name");
    if (name.empty())
      refuse("this cluster has {}, so name one, such as {}", counted(offers.size(), "function"),
             quote(offers.front().name));
    refuse("this cluster has no function {}", quote(name));
  }

  FieldPtr field;
  size_t outputs = 0;
  /// How the outputs are dealt to rounds. The last round also has any that are left over.
  Batches batches;
  /// One for each matrix, if the work takes queries.
  std::vector<Offer> offers;
  /// Unless this is zero, a standing cluster's front announces each round in at most so many bytes.
  size_t longest_announcement = 0;
  /// Whether the data stays on disk as it is loaded, so that a node needs no stash of its own.
  bool is_read_in_parts = false;
  /// How many elements an output has, on average.
  size_t output_width = 1;
  /// How many rows of a split Δ must stay on one node.
  size_t rows_together = 1;
  /// The key that makes a round smaller.
  std::string_view round_size_key;
  /// About how long the referee takes, in multiplications by NTL.
  double referee_work = 0;
  /// About the most that a round does beside its multiplications, where that takes long.
  Operations round_operations;
};

using WorkDataPtr = std::shared_ptr<const WorkData>;

/// What a kind of work promises, and what is measured of it. The defaults are those of a matrix.
struct WorkTerms {
  /// Whether nodes multiply rows, so that doing it all alone is a baseline for their work and time.
  bool has_solo_baseline = true;
  /// Whether a bound on each node's storage is promised.
  bool bounds_storage = false;
  /// Whether a node must get what it lacks from K right peers, because it cannot compute it.
  bool needs_peers = false;
};

/// What a scenario says of its work. No file has been opened, and reporting needs none.
class WorkSpec {
 public:
  virtual ~WorkSpec() = default;

  /// Reads or generates the data. Throws `InputError`, naming the file, the place and the cause.
  virtual WorkDataPtr load(const Scenario& scenario, Notes& notes) const = 0;
  /// The same as `load`, for a scenario that differs from that of `loaded` at most in its inputs.
  virtual WorkDataPtr reload(const Scenario& /*scenario*/, const WorkDataPtr& loaded) const {
    return loaded;
  }
  /// The data as a node needs it, from a stash. The result outlives the folder.
  virtual WorkDataPtr open(const Scenario& scenario, const Path& folder) const = 0;

  /// How many rounds there will be at least, if that is known before the data is made.
  virtual uint64_t least_rounds() const { return 0; }
  /// In ascending order, if the work has functions with names.
  virtual Names function_names() const { return {}; }

  /// Whether stored facts can be those of this work.
  virtual bool fits(const Facts& facts) const = 0;
  /// What the honest nodes did, such as "output 5 values".
  virtual std::string achievement(const Facts& facts) const = 0;
  /// How their outputs divide, such as "3 valid, 1 invalid". Empty if the work has no such kinds.
  virtual std::string count_outputs(const Run& /*run*/, const Judgement& /*judgement*/) const {
    return "";
  }
  /// False if some output says only that the nodes could not tell.
  virtual bool has_every_result(const Run& /*run*/, const Judgement& /*judgement*/) const {
    return true;
  }
  /// What the referee finds wrong beyond the outputs. Each finding fails the run.
  virtual Names objections(const Run& /*run*/, const Judgement& /*judgement*/) const { return {}; }
  virtual void summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const = 0;
  /// Why honest nodes may lack outputs in this run with no promise broken. Empty if they may not.
  virtual std::string excuse_for_stopping(const Run& /*run*/) const { return ""; }
  virtual WorkTerms terms() const { return {}; }
  /// Whether the outputs go to outputs.npy and not into result.json.
  virtual bool has_output_file() const { return false; }
  /// More keys for result.json.
  virtual OrderedJson result(const Run& /*run*/, const Judgement& /*judgement*/) const {
    return {};
  }
  /// More columns for a sweep. `duration_ms` is 0 if the run was not timed.
  virtual Json columns(const Run& /*run*/, const Judgement& /*judgement*/,
                       double /*duration_ms*/) const {
    return Json::object();
  }
  /// More figures for the report, in steps of `step` rounds. Each has an id, a title, a caption, a
  /// heading and rows, and is a table unless it has `bars`.
  virtual Json figures(const Run& /*run*/, const Judgement& /*judgement*/, size_t /*step*/) const {
    return Json::array();
  }
};

/// Makes a kind of work known by its key at the top of a scenario, which must say `one_of`. Define
/// one as a constant in the kind's folder.
struct WorkKind {
  using Reader = std::shared_ptr<const WorkSpec> (*)(const Value& scenario);
  /// Fills in keys whose defaults differ for this kind. The document has not been checked yet.
  using Defaulter = void (*)(Json& document);
  WorkKind(const std::string& key, Reader reader, Defaulter defaulter = nullptr);
};

}  // namespace interpol
