#pragma once

#include <filesystem>
#include <functional>

#include "nodes/system/console.h"
#include "support/error.h"
#include "support/text.h"

namespace interpol {

constexpr int kExitDone = 0;
constexpr int kExitFailed = 1;
constexpr int kExitInput = 2;
constexpr int kExitEnvironment = 3;
/// Plus the number of the signal, as shells do it.
constexpr int kExitSignal = 128;

/// Runs `work`, turning whatever it throws into a message and an exit code.
inline int exit_code_of(const std::function<int()>& work) {
  try {
    return work();
  } catch (const InputError& error) {
    tell("interpol: " + one_line(error.what()));
    return kExitInput;
  } catch (const std::bad_alloc&) {
    tell("interpol: out of memory");
  } catch (const std::exception& error) {
    tell("interpol: " + one_line(error.what()));
  }
  return kExitEnvironment;
}

}  // namespace interpol
