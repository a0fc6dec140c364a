#pragma once

#include "helpers/common.h"

namespace interpol::test {

/// Fails if a committed file is not `fresh`. With INTERPOL_REWRITE set, it writes the file instead.
inline void check_is_fresh(const Path& file, const std::string& fresh) {
  if (std::getenv("INTERPOL_REWRITE") != nullptr) write_file(file, fresh, {.replace = true});
  CHECK_MESSAGE(content_of(file) == fresh, file.string(),
                " is stale; run: INTERPOL_REWRITE=1 scripts/test");
}

}  // namespace interpol::test
