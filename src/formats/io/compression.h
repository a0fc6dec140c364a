#pragma once

#include <functional>
#include <string_view>

namespace interpol {

/// Is given some bytes, a piece at a time.
using Sink = std::function<void(std::string_view)>;

/// Whether it starts as gzip, bzip2, xz or zstd do.
bool is_compressed(std::string_view content);

/// Decodes every stream in `content`, and checks every checksum. Throws `InputError` if it is
/// damaged or cut short, or anything but a stream follows one.
void decompress(std::string_view content, const Sink& sink);

}  // namespace interpol
