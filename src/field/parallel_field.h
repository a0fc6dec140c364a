#pragma once

#include "field/field.h"

namespace interpol {

constexpr size_t kMaxThreads = 1024;

/// The same field, with large products shared out among `threads` threads.
FieldPtr with_threads(FieldPtr field, size_t threads);

}  // namespace interpol
