#include "nodes/engines/admission.h"

#include "formats/stored/envelope.h"

namespace interpol {
namespace {

Digest statement(const Admission& admission, NodeId seat, const PublicKey& key) {
  return Hasher("admission")
      .add(ByteWriter().put(seat).put(admission.life).put(admission.generation).put(key).bytes())
      .finish();
}

}  // namespace

Admission Admission::issue(const Identity& by, NodeId seat, unsigned life, Generation generation,
                           const PublicKey& key) {
  Admission admission{life, generation};
  admission.signature = by.sign(statement(admission, seat, key));
  return admission;
}

bool Admission::is_by(const PublicKey& by, NodeId seat, const PublicKey& key) const {
  return Roster(Digest(), [&](NodeId) { return by; })
      .verify(0, statement(*this, seat, key), signature);
}

Bytes Credentials::sealed(const Identity::Seed& seed, const std::optional<Admission>& admission) {
  ByteWriter body;
  body.put(seed);
  if (admission) body.put(*admission);
  return seal(kIdentityFile, body.bytes());
}

Credentials Credentials::read(const Path& path) {
  return in_file(path, [&] {
    const std::string content = InputFile(path).read_all(size_t{1} << 20);
    ByteReader body(unseal(kIdentityFile, as_bytes(content)));
    Credentials found{Identity(body.get<Identity::Seed>())};
    if (body.remaining() > 0) found.admission = body.get<Admission>();
    return found;
  });
}

}  // namespace interpol
