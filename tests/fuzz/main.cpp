#include <cstdlib>

#include "formats/io/files.h"
#include "fuzz/targets.h"

// INTERPOL_FUZZ_TARGET names the parser. Its samples are written to the last argument, the corpus.
namespace {

const interpol::test::FuzzTarget* target = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* argc, char*** argv) {
  const char* name = std::getenv("INTERPOL_FUZZ_TARGET");
  if (name == nullptr) {
    for (const auto& known : interpol::test::fuzz_targets()) std::puts(known.first.c_str());
    std::exit(0);
  }
  target = &interpol::test::fuzz_targets().at(name);
  const interpol::Path corpus = (*argv)[*argc - 1];
  for (size_t i = 0; is_directory(corpus) && i < target->samples.size(); ++i)
    interpol::write_file(corpus / ("sample-" + std::to_string(i)), target->samples[i],
                         {.replace = true});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  interpol::test::fuzz_once(*target, {data, size});
  return 0;
}
