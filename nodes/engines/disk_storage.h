#pragma once

#include <lmdb.h>

#include "formats/io/files.h"
#include "workload/table.h"

namespace interpol {

/// A node's table in an LMDB file. The file has the node's keys, so only its owner can read it. A
/// commit writes only the values that changed, and a kill at any moment leaves the last commit.
class DiskStorage final : public Storage {
 public:
  /// What the file must outlast.
  enum class Outlasts : uint8_t {
    kNothing,  ///< The file is removed at once, and goes when the process does.
    kProcess,
    kPowerCut  ///< Each commit waits for the disk.
  };
  /// Is told why a commit failed, and how many have failed in a row. The changes then stay in
  /// memory for the next commit. Returning true makes this one try again.
  using OnFailure = std::function<bool(const std::string& cause, Round failures)>;

  /// `owner` is the node's public key. A file that another owner left is replaced.
  DiskStorage(Path path, ByteSpan owner, Outlasts outlasts, OnFailure on_failure);

  /// Reads a whole file in a child process, so this process must have no other threads. Returns
  /// false if the file is damaged, and throws `InputError` if a later release wrote it.
  static bool is_sound(const Path& path);

  void clear() override;
  void commit() override;

 private:
  using Transaction = std::unique_ptr<MDB_txn, void (*)(MDB_txn*)>;

  DiskStorage(Path path, unsigned flags);
  void check(int status) const;
  void begin_reading();
  ByteSpan committed(const Key& key) const override;
  int write_changes();
  bool has_only_sound_values() const;

  Path path_;
  std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_{nullptr, mdb_env_close};
  /// It is open except during a commit.
  Transaction reading_{nullptr, mdb_txn_abort};
  MDB_dbi database_ = 0;
  /// The format's version, and the owner.
  Bytes heading_;
  OnFailure on_failure_;
  /// Whether the next commit removes all that earlier ones wrote.
  bool is_cleared_ = false;
  Round failures_ = 0;
};

}  // namespace interpol
