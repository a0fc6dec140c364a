#include "nodes/standing/chain/token.h"

#include <sodium.h>

#include "formats/text/json.h"
#include "formats/text/text_file.h"
#include "nodes/system/console.h"
#include "support/digest.h"
#include "support/random.h"

namespace interpol {
namespace {

// Empty for what is not base64url.
Bytes from_base64(std::string_view text) {
  Bytes bytes(text.size() + 1);
  size_t length = 0;
  const int status = sodium_base642bin(bytes.data(), bytes.size(), text.data(), text.size(), "=",
                                       &length, nullptr, sodium_base64_VARIANT_URLSAFE_NO_PADDING);
  bytes.resize(status == 0 ? length : 0);
  return bytes;
}

Json field_in(std::string_view part, const char* key) {
  Json object = Json::parse(from_base64(part), nullptr, false);
  return object.contains(key) ? std::move(object[key]) : Json();
}

}  // namespace

JwtSecret read_or_make_jwt_secret(const Path& path) {
  JwtSecret secret{};
  if (!is_present(path)) {
    SystemRandom().fill(secret);
    write_file(path, to_hex(secret) + "\n", {.owner_only = true, .durable = true});
    tell("A new secret for the Engine API is in " + one_line(path.string()));
    return secret;
  }
  return in_file(path, [&] {
    const std::string text = lower_case(trim(read_text(path, size_t{1} << 20)));
    const std::optional<Bytes> bytes = from_hex(text.substr(text.starts_with("0x") ? 2 : 0));
    if (!bytes || bytes->size() != secret.size())
      refuse("expected a secret of 64 hex digits, as openssl rand -hex 32 makes");
    return load_unaligned<JwtSecret>(bytes->data());
  });
}

std::string fault_in_token(const JwtSecret& secret, std::string_view authorization, int64_t now) {
  constexpr std::string_view kScheme = "bearer ";
  constexpr double kMostSecondsOff = 60;
  if (!lower_case(authorization).starts_with(kScheme)) return "missing token";
  const std::string_view token = trim(authorization.substr(kScheme.size()));
  const std::vector<std::string_view> parts = split(token, '.');
  if (parts.size() != 3) return "the token is malformed";
  const Bytes signature = from_base64(parts[2]);
  const ByteSpan covered = as_bytes(token.substr(0, token.rfind('.')));
  if (signature.size() != crypto_auth_hmacsha256_BYTES ||
      crypto_auth_hmacsha256_verify(signature.data(), covered.data(), covered.size(),
                                    secret.data()) != 0 ||
      field_in(parts[0], "alg") != "HS256")
    return "the token is not signed with the secret, by HS256";
  const Json issued = field_in(parts[1], "iat");
  const Json expires = field_in(parts[1], "exp");
  if (!issued.is_number()) return "the token does not say when it was issued";
  if (std::abs(issued.get<double>() - static_cast<double>(now)) > kMostSecondsOff ||
      (expires.is_number() && expires < now))
    return "stale token: it must be issued within 60 seconds of this machine's clock";
  return "";
}

}  // namespace interpol
