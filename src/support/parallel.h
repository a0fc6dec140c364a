#pragma once

#include <cstddef>
#include <functional>

namespace interpol {

/// The cores that this process may run on.
size_t available_cores();

/// Calls `work` with each of 0 … count − 1, on up to `threads` threads. The first exception stops
/// new calls and is thrown again here.
void for_each_in_parallel(size_t count, size_t threads, const std::function<void(size_t)>& work);

}  // namespace interpol
