#pragma once

#include <functional>

#include "interpol/interpol.h"

// What the Python module needs beyond the public library. It is not installed, and may change.
#pragma GCC visibility push(default)
namespace interpol::for_python {

/// Long work on this thread calls `check` now and then, until this is called with null. It throws
/// to give the work up.
void set_checkpoint(const std::function<void()>* check);

/// The notes of the last `Function::read` on this thread.
std::vector<std::string> take_notes();

}  // namespace interpol::for_python
#pragma GCC visibility pop
