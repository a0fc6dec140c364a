#pragma once

#include "formats/stored/envelope.h"

// A packed function is an envelope, the coefficients as they are in memory, and their digest. So
// any row can be read alone. A matrix that is narrow or sparse is a kind of its own, with its
// layout in the envelope. A narrow one has its entries, and a sparse one is as sparse_file.h says.
namespace interpol {

void write_packed(const Function& function, OutputFile& file);

/// Whether the coefficients are compared with their digest, which reads them all once.
enum class Inspection { kWhole, kHeadingOnly };

/// Keeps the file open. Reading from it throws `EnvironmentError` once the file has changed.
Function open_packed(const Path& path, Inspection inspection);

/// Appends `source` and then its digest to `file`.
void write_records(const ElementSource& source, size_t record_bytes, OutputFile& file);

/// What `write_records` wrote at `offset`, which is moved past it.
SourcePtr open_records(std::shared_ptr<const InputFile> file, uint64_t& offset, size_t count,
                       size_t record_bytes);

}  // namespace interpol
