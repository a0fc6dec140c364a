#include "formats/io/locks.h"

#include <fcntl.h>
#include <sys/file.h>

#include <thread>

namespace interpol {
namespace {

struct flock request(short type, uint64_t offset) {
  struct flock lock{};
  lock.l_type = type;
  lock.l_start = static_cast<off_t>(offset);
  lock.l_len = 1;
  return lock;
}

}  // namespace

Locking lock_within(const Descriptor& file, LockKind kind, std::chrono::milliseconds patience) {
  constexpr std::chrono::milliseconds kPause(2);
  for (; ::flock(file.get(), (kind == LockKind::kShared ? LOCK_SH : LOCK_EX) | LOCK_NB) != 0;
       patience -= kPause) {
    if (errno != EWOULDBLOCK && errno != EINTR) return Locking::kImpossible;
    if (patience.count() <= 0) return Locking::kHeldByAnother;
    std::this_thread::sleep_for(kPause);
  }
  return Locking::kLocked;
}

bool lock_byte(const Descriptor& file, uint64_t offset) {
  auto lock = request(F_WRLCK, offset);
  return ::fcntl(file.get(), F_OFD_SETLK, &lock) == 0 || (errno != EAGAIN && errno != EACCES);
}

void unlock_byte(const Descriptor& file, uint64_t offset) {
  auto lock = request(F_UNLCK, offset);
  ::fcntl(file.get(), F_OFD_SETLK, &lock);
}

bool is_byte_locked(const Descriptor& file, uint64_t offset) {
  auto lock = request(F_WRLCK, offset);
  return ::fcntl(file.get(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

}  // namespace interpol
