#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

namespace interpol {

/// The user's arguments or files are wrong. The message names the place and the cause.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The machine failed us: a port, a limit, the disk, an unreachable server.
class EnvironmentError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> message, Args&&... args) {
  throw InputError(fmt::format(message, std::forward<Args>(args)...));
}

template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> message, Args&&... args) {
  throw EnvironmentError(fmt::format(message, std::forward<Args>(args)...));
}

/// Runs `work`, and puts `place()` in front of any complaint about its input.
template <class Place, class Work>
auto located(const Place& place, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    refuse("{}: {}", place(), error.what());
  }
}

}  // namespace interpol
