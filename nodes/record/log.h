#pragma once

#include "formats/io/files.h"
#include "nodes/record/node_record.h"
#include "nodes/scenario/value.h"

// A node's log is one JSON object a line. It starts with a "usage" line, which carries the format.
// Outputs that are field elements go in binary into a second file, and the log says where.
namespace interpol {

Path log_path(const Path& run_folder, NodeId node);

inline Path values_path(Path log) { return log.replace_extension(".values"); }

/// Appends whole lines, so a log that is cut off at any moment still opens.
class LogWriter {
 public:
  /// `values` is the file for elements, which is made when the first of them come.
  LogWriter(Path path, Path values);
  explicit LogWriter(const Path& path) : LogWriter(path, values_path(path)) {}

  void add(Time time, const Event& event);
  void add(const Transfer& transfer);
  void add(const Usage& usage);
  /// Throws `EnvironmentError` if the disk refuses.
  void flush();
  uint64_t written_bytes() const { return written_bytes_; }

 private:
  void add_outputs(const Outputs& outputs);
  void end_line();

  Path path_;
  Descriptor file_;
  std::string pending_;
  /// A round's `peers` are written only if they differ from those of this life's last round.
  NodeList peers_;
  Path values_path_;
  Descriptor values_file_;
  /// The size of that file, once `pending_values_` have been written.
  uint64_t values_end_ = 0;
  ByteWriter pending_values_;
  uint64_t written_bytes_ = 0;
};

/// Follows a log as it grows, for the events that are about a peer or a cheat.
class LogTail {
 public:
  explicit LogTail(Path path) : path_(std::move(path)) {}
  std::vector<Event> read_news();
  /// As the node last reported it, in what has been read.
  std::optional<uint64_t> storage_bytes() const { return storage_bytes_; }

 private:
  Path path_;
  std::streamoff offset_ = 0;
  std::optional<uint64_t> storage_bytes_;
};

void write_log(const Path& path, const NodeRecord& record);

/// The version of a log's format, or 0 if the log does not start with one.
int format_of_log(const Path& log);

/// The nodes whose logs name another run than the one with these `names`.
NodeList find_outsiders(const Path& run_folder, size_t nodes, const Names& names);

/// Nodes begin their rounds together. So for each whose clock said otherwise by more than a second,
/// this is by how many nanoseconds, and `read_logs` takes that off.
std::vector<int64_t> clock_skews(const std::vector<NodeRecord>& records);

/// Whether a `LogWriter` has it open, on any machine.
bool is_being_written(const Path& log);

/// A node with no log never started, and nor did the `outsiders`, as far as this run goes. Times
/// count from when the first node began its rounds.
std::vector<NodeRecord> read_logs(const Path& run_folder, const Dimensions& dimensions,
                                  const NodeList& outsiders = {});

}  // namespace interpol
