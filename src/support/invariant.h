#pragma once

#include <stdexcept>
#include <string>

namespace interpol {

/// A fault in this program. No input and no peer should be able to cause one.
class BrokenInvariant : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

/// Checked in every build, so that the explorer meets a fault at its cause.
inline void invariant(bool holds, const char* statement) {
  if (!holds) [[unlikely]]
    throw BrokenInvariant(std::string("internal error: it should hold that ") + statement);
}

}  // namespace interpol
