#pragma once

#include "formats/io/files.h"
#include "ledger/chain.h"
#include "ledger/evm/chain.h"

// What a node process reads of a ledger while it runs. These files last for one run.
namespace interpol {

void write_chain(const Chain& chain, OutputFile& file);
/// Blocks and opening rows are read from the file as they are needed.
Chain open_chain(const Path& path);

/// The same under `rules: evm`.
void write_chain(const evm::Chain& chain, OutputFile& file);
evm::Chain open_evm_chain(const Path& path);

// For a file with records after its envelope. Their sizes go in that envelope.
void put_sizes(std::initializer_list<const evm::Records*> all, ByteWriter& body);
void write_all_records(std::initializer_list<const evm::Records*> all, OutputFile& file);
/// Returns the offset after them.
uint64_t open_all_records(std::initializer_list<evm::Records*> all, ByteReader& body,
                          const std::shared_ptr<const InputFile>& file, uint64_t offset);

}  // namespace interpol
