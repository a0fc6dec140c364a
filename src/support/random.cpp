#include "support/random.h"

#include <sodium.h>

#include "support/bytes.h"
#include "support/digest.h"

namespace interpol {

SeededRandom::SeededRandom(std::string_view purpose, std::initializer_list<uint64_t> numbers) {
  for (const uint8_t letter : as_bytes(purpose)) state_ = next() ^ letter;
  for (const uint64_t number : numbers) state_ = next() ^ number;
  state_ = next();
}

void SeededRandom::fill(std::span<uint8_t> bytes) {
  SeededRandom local = *this;  // Bytes may alias the state, which would keep it out of a register.
  size_t done = 0;
  for (; done + 8 <= bytes.size(); done += 8) store_unaligned(local.next(), &bytes[done]);
  if (done < bytes.size()) {
    const uint64_t last = local.next();
    std::memcpy(&bytes[done], &last, bytes.size() - done);
  }
  state_ = local.state_;
}

SystemRandom::~SystemRandom() { sodium_memzero(stock_.data(), stock_.size()); }

void SystemRandom::fill(std::span<uint8_t> bytes) {
  for (uint8_t& byte : bytes) {
    if (left_ == 0) {
      start_sodium();
      randombytes_buf(stock_.data(), stock_.size());
      left_ = stock_.size();
    }
    byte = std::exchange(stock_[--left_], 0);
  }
}

}  // namespace interpol
