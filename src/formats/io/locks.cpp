#include "formats/io/locks.h"

#include <fcntl.h>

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
