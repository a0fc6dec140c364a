#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string_view>

namespace interpol {

class RandomSource {
 public:
  virtual ~RandomSource() = default;
  virtual void fill(std::span<uint8_t> bytes) = 0;
};

/// A repeatable stream (SplitMix64), the same on every machine. It keeps no secrets.
class SeededRandom : public RandomSource {
 public:
  /// Streams that differ in `purpose` or in any of `numbers` are unrelated.
  SeededRandom(std::string_view purpose, std::initializer_list<uint64_t> numbers);

  uint64_t next() {
    uint64_t mixed = (state_ += 0x9e3779b97f4a7c15);
    mixed = (mixed ^ (mixed >> 30)) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94d049bb133111eb;
    return mixed ^ (mixed >> 31);
  }

  /// In [0, bound), for bound > 0. The bias is below bound / 2^64.
  uint64_t below(uint64_t bound) {
    return static_cast<uint64_t>((static_cast<__uint128_t>(next()) * bound) >> 64);
  }

  /// In [0, 1).
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }

  void fill(std::span<uint8_t> bytes) final;

 private:
  uint64_t state_ = 0;
};

/// The operating system's generator: the only source of keys in a real process.
/// It asks for bytes in bulk, so one of these must not be used on both sides of a fork.
class SystemRandom final : public RandomSource {
 public:
  SystemRandom() = default;
  SystemRandom(const SystemRandom&) = delete;
  SystemRandom& operator=(const SystemRandom&) = delete;
  ~SystemRandom() override;

  void fill(std::span<uint8_t> bytes) override;

 private:
  std::array<uint8_t, 4096> stock_{};
  size_t left_ = 0;
};

}  // namespace interpol
