#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <system_error>

// Moves private memory to a file and back, in place. Its address and its content stay, so every
// view of it stays valid. A page that is read comes back as file cache, which the system may drop.
namespace interpol::paging {

/// The whole pages within some memory.
struct Pages {
  Pages(uintptr_t address, size_t bytes) {
    const auto page = static_cast<uintptr_t>(::sysconf(_SC_PAGESIZE));
    const uintptr_t start = (address + page - 1) / page * page;
    const uintptr_t end = (address + bytes) / page * page;
    first = reinterpret_cast<char*>(start);  // NOLINT(performance-no-int-to-ptr)
    size = end > start ? end - start : 0;
  }

  char* first;
  size_t size;
};

inline void expect_success(bool has_succeeded) {
  if (!has_succeeded) throw std::system_error(errno, std::generic_category());
}

inline void* map_private(size_t size, int flags, int file, off_t offset) {
  void* const fresh =
      ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | flags, file, offset);
  expect_success(fresh != MAP_FAILED);
  return fresh;
}

/// The new pages are whole before they take the old ones' place, so a failure loses nothing.
inline void replace(const Pages& old, void* fresh) {
  expect_success(::mremap(fresh, old.size, old.size, MREMAP_MAYMOVE | MREMAP_FIXED, old.first) !=
                 MAP_FAILED);
}

/// Appends the pages to `file`, which nothing else may write.
inline void page_out(const Pages& pages, int file) {
  if (pages.size == 0) return;
  const off_t offset = ::lseek(file, 0, SEEK_END);
  for (size_t done = 0; done < pages.size;) {
    const ssize_t written = ::write(file, pages.first + done, pages.size - done);
    expect_success(written > 0);
    done += static_cast<size_t>(written);
  }
  replace(pages, map_private(pages.size, 0, file, offset));
  // A row that is looked up must not bring its neighbours along.
  ::madvise(pages.first, pages.size, MADV_RANDOM);
}

inline void page_in(const Pages& pages) {
  if (pages.size == 0) return;
  ::madvise(pages.first, pages.size, MADV_NORMAL);
  ::madvise(pages.first, pages.size, MADV_WILLNEED);
  replace(pages,
          std::memcpy(map_private(pages.size, MAP_ANONYMOUS, -1, 0), pages.first, pages.size));
}

}  // namespace interpol::paging
