#pragma once

#include <functional>

namespace interpol {

/// Set by a caller that may want to give up on long work, which it does by throwing.
inline thread_local const std::function<void()>* on_checkpoint = nullptr;

/// Long work calls this wherever it can be given up with nothing changed.
inline void checkpoint() {
  if (on_checkpoint != nullptr) (*on_checkpoint)();
}

}  // namespace interpol
