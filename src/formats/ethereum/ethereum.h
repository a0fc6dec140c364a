#pragma once

#include "formats/io/files.h"
#include "ledger/transaction.h"
#include "support/text.h"

namespace interpol {

/// From a file or a folder of files, in order of block and index, with overlaps merged. Throws
/// `InputError`, naming the file, the place and the cause.
std::vector<Transaction> read_transactions(const Path& path, Notes& notes);

/// The accounts of a genesis file, a state dump or a test fixture.
Accounts read_genesis(const Path& path);

}  // namespace interpol
