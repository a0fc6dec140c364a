#include "nodes/engines/disk_storage.h"

#include <sodium/crypto_shorthash.h>
#include <unistd.h>

#include "nodes/system/process.h"

namespace interpol {
namespace {

constexpr uint32_t kStorageFormat = 1;
const Storage::Key kOwnerKey = Storage::key(Storage::Shelf::kOwner);

// LMDB does not notice damage, so each value ends with a checksum of its key and its bytes.
using Checksum = std::array<uint8_t, crypto_shorthash_BYTES>;

Checksum checksum_of(ByteSpan key, ByteSpan value) {
  std::array<uint8_t, crypto_shorthash_KEYBYTES> folded{};
  for (size_t i = 0; i < key.size(); ++i) folded.at(i % folded.size()) ^= key[i];
  Checksum sum{};
  crypto_shorthash(sum.data(), value.data(), value.size(), folded.data());
  return sum;
}

ByteSpan bytes_in(const MDB_val& value) {
  return {static_cast<const uint8_t*>(value.mv_data), value.mv_size};
}

ByteSpan without_checksum(ByteSpan stored) {
  return stored.first(stored.size() - std::min(stored.size(), sizeof(Checksum)));
}

}  // namespace

DiskStorage::DiskStorage(Path path, unsigned flags) : path_(std::move(path)) {
  MDB_env* created = nullptr;
  check(mdb_env_create(&created));
  environment_.reset(created);
  check(mdb_env_open(created, path_.c_str(), flags | MDB_NOSUBDIR | MDB_NOLOCK, S_IRUSR | S_IWUSR));
  begin_reading();
  check(mdb_dbi_open(reading_.get(), nullptr, 0, &database_));
}

DiskStorage::DiskStorage(Path path, ByteSpan owner, Outlasts outlasts, OnFailure on_failure)
    : DiskStorage(std::move(path), outlasts == Outlasts::kPowerCut ? 0 : MDB_NOSYNC) {
  heading_ = ByteWriter().put(kStorageFormat).put_raw(owner).take();
  on_failure_ = std::move(on_failure);
  if (outlasts == Outlasts::kNothing) std::filesystem::remove(path_);
  if (!std::ranges::equal(get(kOwnerKey), heading_)) clear();
}

void DiskStorage::check(int status) const {
  if (status != MDB_SUCCESS) fail("{}: {}", path_.string(), mdb_strerror(status));
}

void DiskStorage::begin_reading() {
  MDB_txn* begun = nullptr;
  check(mdb_txn_begin(environment_.get(), nullptr, MDB_RDONLY, &begun));
  reading_.reset(begun);
}

ByteSpan DiskStorage::committed(const Key& key) const {
  Key copy = key;
  MDB_val name{copy.size(), copy.data()};
  MDB_val value{};
  const int status = is_cleared_ ? MDB_NOTFOUND : mdb_get(reading_.get(), database_, &name, &value);
  if (status == MDB_NOTFOUND) return {};
  check(status);
  return without_checksum(bytes_in(value));
}

void DiskStorage::clear() {
  Storage::clear();
  is_cleared_ = true;
  put(kOwnerKey, heading_);
}

// Returns LMDB's status. Keys go in order, so that setup fills its pages.
int DiskStorage::write_changes() {
  MDB_txn* begun = nullptr;
  int status = mdb_txn_begin(environment_.get(), nullptr, 0, &begun);
  Transaction writing(begun, mdb_txn_abort);
  if (status == MDB_SUCCESS && is_cleared_) status = mdb_drop(begun, database_, 0);
  std::vector<std::pair<Key, ByteSpan>> changes(changes_.begin(), changes_.end());
  std::ranges::sort(changes, {}, &std::pair<Key, ByteSpan>::first);
  for (auto& [key, content] : changes) {
    if (status != MDB_SUCCESS) return status;
    MDB_val name{key.size(), key.data()};
    MDB_val value{content.size() + sizeof(Checksum), nullptr};
    status = content.empty() ? mdb_del(begun, database_, &name, nullptr)
                             : mdb_put(begun, database_, &name, &value, MDB_RESERVE);
    if (status == MDB_NOTFOUND) status = MDB_SUCCESS;
    if (status == MDB_SUCCESS && !content.empty())
      store_unaligned(checksum_of(as_bytes(key), content),
                      std::ranges::copy(content, static_cast<uint8_t*>(value.mv_data)).out);
  }
  return status == MDB_SUCCESS ? mdb_txn_commit(writing.release()) : status;
}

void DiskStorage::commit() {
  reading_.reset();
  int status = write_changes();
  for (; status != MDB_SUCCESS; status = write_changes()) {
    // The map grows with the file, since a limit on memory would count all of a large one.
    MDB_envinfo info{};
    check(mdb_env_info(environment_.get(), &info));
    if (status == MDB_MAP_FULL) {
      check(mdb_env_set_mapsize(environment_.get(), 2 * info.me_mapsize));
    } else if (!on_failure_(fmt::format("{}: {}", path_.string(), mdb_strerror(status)),
                            ++failures_)) {
      return begin_reading();
    }
  }
  changes_.clear();
  is_cleared_ = false;
  failures_ = 0;
  begin_reading();
}

// Each value is also looked up, since damage to an inner page could hide it.
bool DiskStorage::has_only_sound_values() const {
  MDB_stat statistics{};
  MDB_cursor* opened = nullptr;
  check(mdb_stat(reading_.get(), database_, &statistics));
  check(mdb_cursor_open(reading_.get(), database_, &opened));
  const std::unique_ptr<MDB_cursor, void (*)(MDB_cursor*)> cursor(opened, mdb_cursor_close);
  size_t sound = 0;
  for (MDB_val name{}, value{}; sound <= statistics.ms_entries &&
                                mdb_cursor_get(opened, &name, &value, MDB_NEXT) == MDB_SUCCESS;
       ++sound) {
    const ByteSpan content = committed(Key(as_text(bytes_in(name))));
    if (!std::ranges::equal(bytes_in(value).subspan(without_checksum(bytes_in(value)).size()),
                            checksum_of(bytes_in(name), content)))
      return false;
  }
  return sound == statistics.ms_entries;
}

// LMDB trusts its pages, so a damaged file can crash whoever reads it.
bool DiskStorage::is_sound(const Path& path) {
  enum Finding : uint8_t { kSound, kDamaged, kLaterFormat };
  Child reader([&]() -> int {
    ::close(STDERR_FILENO);
    try {
      const DiskStorage storage(path, MDB_RDONLY);
      if (!storage.has_only_sound_values()) return kDamaged;
      const ByteSpan heading = storage.get(kOwnerKey);
      const bool is_later =
          !heading.empty() && ByteReader(heading).get<uint32_t>() > kStorageFormat;
      return is_later ? kLaterFormat : kSound;
    } catch (const std::runtime_error&) {
      return kDamaged;
    }
  });
  reader.update(true);
  if (reader.exit_code() == kLaterFormat)
    refuse("{}: it is from a later interpol; this one reads version {}", path.string(),
           kStorageFormat);
  return reader.exit_code() == kSound;
}

}  // namespace interpol
