#pragma once

#include <doctest/doctest.h>

#include <string>

#include "support/error.h"

namespace interpol::test {

/// The message of the `InputError` that `work` throws.
template <class Work>
std::string complaint(const Work& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(nothing was refused)";
}

inline void check_contains(const std::string& text, const std::string& part) {
  CHECK_MESSAGE(text.find(part) != std::string::npos, "\"", part, "\" is not in: ", text);
}

}  // namespace interpol::test

#define CHECK_REFUSED(expression, part) \
  interpol::test::check_contains(interpol::test::complaint([&] { (void)(expression); }), part)
