#include "formats/stored/opening_file.h"

#include "formats/stored/chain_file.h"
#include "formats/stored/envelope.h"

namespace interpol {

void write_opening(const Opening& opening, OutputFile& file) {
  ByteWriter body;
  body.put_sized(as_bytes(to_exact_text(opening.facts)))
      .put(opening.without_balance)
      .put(uint64_t{opening.layout.bucket_entries})
      .put(opening.cut)
      .put(opening.root);
  put_sizes({&opening.upper_nodes, &opening.buckets}, body);
  file.write(seal(kOpeningFile, body.bytes()));
  write_all_records({&opening.upper_nodes, &opening.buckets}, file);
  file.commit();
}

bool is_packed(const Path& path) {
  const InputFile file(path);
  Bytes start(file.is_regular() ? std::min<uint64_t>(file.size(), kEnvelopeHeadingBytes) : 0);
  if (!start.empty()) file.read(0, start);
  return has_envelope(as_text(start));
}

Opening open_opening(const Path& path) {
  const auto file = std::make_shared<const InputFile>(path);
  const Bytes envelope = read_envelope(*file);
  ByteReader body(unseal(kOpeningFile, envelope));
  Opening opening;
  opening.facts = parse_exact_text(as_text(body.get_sized()));
  opening.without_balance = body.get<uint64_t>();
  opening.layout.bucket_entries = body.get<uint64_t>();
  opening.cut = body.get<evm::Cut>();
  opening.root = body.get<evm::Hash>();
  open_all_records({&opening.upper_nodes, &opening.buckets}, body, file, envelope.size());
  for (const evm::Records* records : {&opening.upper_nodes, &opening.buckets}) {
    if (records->bytes->stream(1) != records->bytes->digest() ||
        records->starts->stream(sizeof(uint64_t)) != records->starts->digest())
      refuse("it is damaged: the state does not match its checksum");
  }
  return opening;
}

}  // namespace interpol
