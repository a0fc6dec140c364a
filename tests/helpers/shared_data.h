#pragma once

#include "helpers/program.h"
#include "helpers/skip.h"

namespace interpol::test {

/// Public data sets that are kept beside the checkout, not in it. INTERPOL_DATA names another
/// place.
inline Path shared_data() {
  const char* named = std::getenv("INTERPOL_DATA");
  return named != nullptr ? Path(named) : kSource / "../shared/data";
}

inline bool lacks_shared_data() {
  if (is_present(shared_data())) return false;
  skip("the public data sets are not at " + shared_data().string());
  return true;
}

}  // namespace interpol::test
