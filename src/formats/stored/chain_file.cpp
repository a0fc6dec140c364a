#include "formats/stored/chain_file.h"

#include "field/make_field.h"
#include "formats/stored/envelope.h"
#include "formats/stored/packed.h"

namespace interpol {
namespace {

template <class T>
std::vector<T> get_list(ByteReader& reader) {
  const ByteSpan bytes = reader.get_sized();
  std::vector<T> list(bytes.size() / sizeof(T));
  for (size_t i = 0; i < list.size(); ++i) list[i] = load_unaligned<T>(&bytes[i * sizeof(T)]);
  return list;
}

size_t opening_record_bytes(const Chain& chain) {
  return chain.is_table() ? sizeof(AccountRecord) : chain.field->element_bytes();
}

}  // namespace

void write_chain(const Chain& chain, OutputFile& file) {
  ByteWriter body;
  body.put_sized(as_bytes(chain.field->info().name))
      .put(chain.segments)
      .put(uint64_t{chain.opening_rows->size()});
  body.put_sized(bytes_of(std::span(chain.block_starts)))
      .put_sized(bytes_of(std::span(chain.watch)));
  body.put(chain.rules)
      .put(chain.most_authorities)
      .put(chain.further_entries)
      .put_sized(bytes_of(std::span(chain.extra_starts)));
  body.put(chain.hash_key).put_sized(bytes_of(std::span(chain.block_numbers)));
  body.put(static_cast<uint8_t>(chain.is_table()));
  if (chain.table) put_sizes({&chain.table->buckets}, body.put(chain.table->sizes));
  for (const Forgery& forgery : chain.forgeries)
    body.put(forgery.round).put(forgery.sender).put_sized(as_bytes(to_decimal(forgery.change)));
  file.write(seal(kChainFile, body.bytes()));
  if (chain.table) write_all_records({&chain.table->buckets}, file);
  write_records(*chain.transactions, sizeof(Transaction), file);
  write_records(*chain.opening_rows, opening_record_bytes(chain), file);
  write_records(*chain.extras, 1, file);
  file.commit();
}

Chain open_chain(const Path& path) {
  const auto file = std::make_shared<const InputFile>(path);
  const Bytes envelope = read_envelope(*file);
  ByteReader body(unseal(kChainFile, envelope));
  Chain chain;
  chain.field = make_field(as_text(body.get_sized()));
  chain.segments = body.get<Segments>();
  const auto opening_elements = body.get<uint64_t>();
  chain.block_starts = get_list<uint64_t>(body);
  chain.watch = get_list<Address>(body);
  chain.rules = body.get<Rules>();
  chain.most_authorities = body.get<uint64_t>();
  chain.further_entries = body.get<uint64_t>();
  chain.extra_starts = get_list<uint64_t>(body);
  chain.hash_key = body.get<HashKey>();
  chain.block_numbers = get_list<uint64_t>(body);
  uint64_t offset = envelope.size();
  if (body.get<uint8_t>() != 0) {
    chain.table = {chain.field, body.get<evm::BucketedState::Sizes>(), {}};
    offset = open_all_records({&chain.table->buckets}, body, file, offset);
  }
  while (body.remaining() > 0)
    chain.forgeries.push_back(
        {body.get<Round>(), body.get<Address>(), parse_integer(as_text(body.get_sized()))});
  chain.transactions = open_records(file, offset, chain.block_starts.back(), sizeof(Transaction));
  chain.opening_rows = open_records(file, offset, opening_elements, opening_record_bytes(chain));
  chain.extras =
      open_records(file, offset, chain.extra_starts.empty() ? 0 : chain.extra_starts.back(), 1);
  return chain;
}

void put_sizes(std::initializer_list<const evm::Records*> all, ByteWriter& body) {
  for (const evm::Records* records : all)
    body.put(uint64_t{records->bytes->size()}).put(uint64_t{records->starts->size()});
}

void write_all_records(std::initializer_list<const evm::Records*> all, OutputFile& file) {
  for (const evm::Records* records : all) {
    write_records(*records->bytes, 1, file);
    write_records(*records->starts, sizeof(uint64_t), file);
  }
}

uint64_t open_all_records(std::initializer_list<evm::Records*> all, ByteReader& body,
                          const std::shared_ptr<const InputFile>& file, uint64_t offset) {
  for (evm::Records* records : all) {
    records->bytes = open_records(file, offset, body.get<uint64_t>(), 1);
    records->starts = open_records(file, offset, body.get<uint64_t>(), sizeof(uint64_t));
  }
  return offset;
}

void write_chain(const evm::Chain& chain, OutputFile& file) {
  ByteWriter body;
  body.put_sized(as_bytes(chain.field->info().name))
      .put(chain.sizes)
      .put_sized(as_bytes(chain.setup));
  body.put_sized(bytes_of(std::span(chain.block_numbers)));
  put_sizes({&chain.blocks, &chain.buckets, &chain.upper_nodes}, body);
  body.put(uint64_t{chain.live_rounds.size()});
  for (const Bytes& round : chain.live_rounds) body.put_sized(round);
  for (const auto& [round, entry] : chain.forgeries)
    body.put(round).put(entry.key).put_sized(entry.value);
  file.write(seal(kEvmChainFile, body.bytes()));
  write_all_records({&chain.blocks, &chain.buckets, &chain.upper_nodes}, file);
  file.commit();
}

evm::Chain open_evm_chain(const Path& path) {
  const auto file = std::make_shared<const InputFile>(path);
  const Bytes envelope = read_envelope(*file);
  ByteReader body(unseal(kEvmChainFile, envelope));
  evm::Chain chain;
  chain.field = make_field(as_text(body.get_sized()));
  chain.sizes = body.get<evm::Chain::Sizes>();
  chain.setup = as_text(body.get_sized());
  chain.block_numbers = get_list<uint64_t>(body);
  open_all_records({&chain.blocks, &chain.buckets, &chain.upper_nodes}, body, file,
                   envelope.size());
  chain.block_count = static_cast<Round>(chain.blocks.size());
  chain.live_rounds.resize(body.get<uint64_t>());
  for (Bytes& round : chain.live_rounds) round = owned(body.get_sized());
  while (body.remaining() > 0)
    chain.forgeries.push_back({body.get<Round>(), {body.get<evm::Key>(), get_list<uint8_t>(body)}});
  return chain;
}

}  // namespace interpol
