#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdio>

#include "helpers/skip.h"

namespace {

constexpr int kSkippedExitCode = 77;
bool skipped = false;

}  // namespace

void interpol::test::skip(const std::string& reason) {
  std::printf("SKIPPED: %s\n", reason.c_str());
  skipped = true;
}

int main(int argc, char** argv) {
  const int status = doctest::Context(argc, argv).run();
  return status == 0 && skipped ? kSkippedExitCode : status;
}
