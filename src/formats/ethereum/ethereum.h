#pragma once

#include "formats/io/files.h"
#include "ledger/history.h"
#include "support/text.h"

namespace interpol {

/// The files at any depth of a folder, by name, without those that hold no data.
std::vector<Path> exports_in(const Path& folder, Notes& notes);

/// From a file or a folder of files, in order of block and index, with overlaps merged. Throws
/// `InputError`, naming the file, the place and the cause.
History read_exports(const Path& path, Rules::Kind rules, Notes& notes);

/// A genesis file, a state dump or a test fixture.
Genesis read_genesis(const Path& path, Rules::Kind rules, Notes& notes);

}  // namespace interpol
