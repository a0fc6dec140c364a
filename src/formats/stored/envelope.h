#pragma once

#include "formats/io/files.h"
#include "workload/function.h"

// Our binary files all start with an envelope: "INTERPOL", four letters for the kind, a 32-bit
// version, a 64-bit length, that many bytes of body, and the BLAKE2b digest of everything before
// it.
namespace interpol {

struct FileKind {
  std::string_view tag;
  std::string_view name;
  /// The latest, which is what we write. All earlier ones are read too.
  uint32_t version = 1;
};

/// Version 2 adds `Function::is_exact`.
constexpr FileKind kPackedFile{"FUNC", "a packed function", 2};
constexpr FileKind kCompactFile{"ROWS", "a packed function", 2};
/// Version 2 adds `Key::exact_sum`.
constexpr FileKind kKeyFile{"KEY ", "a key", 2};
constexpr FileKind kAnswerFile{"ANSW", "an answer"};
constexpr FileKind kIdentityFile{"IDEN", "an identity"};
constexpr FileKind kChainFile{"CHAI", "a prepared ledger"};
constexpr FileKind kOpeningFile{"OPEN", "a packed opening state"};
constexpr FileKind kEvmChainFile{"EVMC", "a prepared chain"};
constexpr FileKind kLiveRoundsFile{"LIVE", "a live ledger's record of rounds"};
constexpr FileKind kSeatFile{"SEAT", "a node's record of its seat"};
constexpr FileKind kChoiceFile{"HEAD", "a live ledger's record of its head"};

constexpr size_t kEnvelopeHeadingBytes = 24;

bool has_envelope(std::string_view content);
Bytes seal(const FileKind& kind, ByteSpan body);
/// The body. Throws `InputError` for another kind of file, a later version, or damage.
ByteSpan unseal(const FileKind& kind, ByteSpan sealed);
/// Of what `unseal` has accepted.
uint32_t version_of(ByteSpan sealed);
/// The envelope at the start of a file that goes on after it.
Bytes read_envelope(const InputFile& file);

/// A field and a form, as every body starts.
void put_signature(ByteWriter& writer, const Field& field, const Form& form);
std::pair<FieldPtr, Form> get_signature(ByteReader& reader);

/// Throws `InputError` unless that many elements follow, all in range.
Matrix get_elements(ByteReader& reader, const Field& field, size_t rows, size_t cols);
ElementParser::Range get_range(ByteReader& reader);

}  // namespace interpol
