#pragma once

#include "formats/stored/envelope.h"

// The entries of a packed sparse matrix: their positions, counted row after row, and then their
// values.
namespace interpol {

void write_sparse_entries(const Rows& rows, OutputFile& file);

/// The `count` entries at `offset`, of which it keeps only where each row starts. Reads them all
/// once for the digest. Null if they are not those of a matrix of the function's field and form.
SourcePtr open_sparse_entries(const Function& function, std::shared_ptr<const InputFile> file,
                              uint64_t offset, uint64_t count);

}  // namespace interpol
