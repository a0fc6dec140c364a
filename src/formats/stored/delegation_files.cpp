#include "formats/stored/delegation_files.h"

#include <fcntl.h>

#include <unistd.h>
#include "formats/io/locks.h"
#include "formats/stored/envelope.h"
#include "scheme/check.h"

namespace interpol {
namespace {

Key read_key(const Path& path) {
  return in_file(path, [&] { return decode_key(as_bytes(InputFile(path).read_all())); });
}

// At a microsecond each, this many rejections would take twelve days.
constexpr uint64_t kSpendableBudget = uint64_t{1} << 40;

// Atomically, and with the owner and the mode that it had. The new file is locked before it takes
// the name, so nobody comes between two stores.
Descriptor store_again(const Key& key, const Path& name) {
  const Path path = std::filesystem::canonical(name);
  const Path fresh = path.parent_path() / fmt::format(".{}.counting", path.filename().string());
  struct stat old{};
  write_file(fresh, as_text(encode_key(key)), key_file_options(true));
  Descriptor file(::open(fresh.c_str(), O_RDONLY | O_CLOEXEC));
  if (lock_within(file, LockKind::kExclusive, {}) == Locking::kLocked &&
      ::stat(path.c_str(), &old) == 0 && ::chown(fresh.c_str(), old.st_uid, old.st_gid) == 0 &&
      ::chmod(fresh.c_str(), old.st_mode & ALLPERMS) == 0 &&
      ::rename(fresh.c_str(), path.c_str()) == 0)
    return file;
  const std::string cause = last_system_error();
  ::unlink(fresh.c_str());
  fail("cannot write {}: {}", path.string(), cause);
}

// The file is replaced when it is updated, so a lock counts only if the name still leads to it. The
// result is closed if it cannot be locked.
Descriptor lock(const Path& path) {
  constexpr std::chrono::seconds kPatience(10);
  while (true) {
    Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    struct stat locked{};
    struct stat named{};
    const Locking outcome = lock_within(file, LockKind::kExclusive, kPatience);
    if (outcome == Locking::kHeldByAnother)
      fail("cannot lock {}: another process has held it for {} seconds", path.string(),
           kPatience.count());
    const bool can_tell = outcome == Locking::kLocked && ::fstat(file.get(), &locked) == 0 &&
                          ::stat(path.c_str(), &named) == 0;
    if (!can_tell || !S_ISREG(locked.st_mode)) return Descriptor();
    if (locked.st_ino == named.st_ino) return file;
  }
}

}  // namespace

void put_shape(ByteWriter& writer, const Shape& shape) {
  put_signature(writer, *shape.field, shape.form);
  writer.put(uint64_t{shape.rows});
}

Shape get_shape(ByteReader& reader) {
  auto [field, form] = get_signature(reader);
  Shape shape{std::move(field), std::move(form), reader.get<uint64_t>()};
  if (shape.rows == 0 || shape.rows > std::min(shape.form.size(), kMaxSide) ||
      shape.workload()->rows() != shape.rows) {
    refuse("{} cannot have {}", shape.form.describe(), counted(shape.rows, "row"));
  }
  return shape;
}

Bytes encode_key(const Key& key) {
  ByteWriter body;
  put_shape(body, key.shape);
  body.put(static_cast<uint8_t>(key.input_range))
      .put(key.budget)
      .put(key.rejections)
      .put(static_cast<uint32_t>(key.lambda.rows()));
  body.put_raw(key.lambda.bytes()).put_raw(key.gamma.bytes());
  return seal(kKeyFile, body.put(std::bit_cast<uint64_t>(key.exact_sum.value_or(-1))).bytes());
}

Key decode_key(ByteSpan bytes) {
  ByteReader body(unseal(kKeyFile, bytes));
  Key key{get_shape(body), get_range(body), body.get<uint64_t>(), body.get<uint64_t>(), {}, {}};
  const auto parities = body.get<uint32_t>();
  if (parities == 0 || parities > kMaxParities)
    refuse("a key has 1 to {} parities, not {}", kMaxParities, parities);
  key.lambda = get_elements(body, *key.shape.field, parities, key.shape.rows);
  key.gamma = get_elements(body, *key.shape.field, parities, key.shape.workload()->cols());
  const double sum = version_of(bytes) == 1 ? -1 : std::bit_cast<double>(body.get<uint64_t>());
  if (sum >= 0) key.exact_sum = sum;
  body.expect_end();
  return key;
}

Bytes encode_answer(const Answer& answer) {
  ByteWriter body;
  put_shape(body, answer.shape);
  body.put(uint64_t{answer.inputs.rows()}).put_raw(answer.inputs.bytes()).put_raw(answer.w.bytes());
  return seal(kAnswerFile, body.bytes());
}

Answer decode_answer(ByteSpan bytes) {
  ByteReader body(unseal(kAnswerFile, bytes));
  Answer answer{get_shape(body), {}, {}};
  const auto count = body.get<uint64_t>();
  if (count == 0) refuse("it answers no input");
  answer.inputs = get_elements(body, *answer.shape.field, count, answer.shape.form.input_width());
  answer.w = get_elements(body, *answer.shape.field, count, answer.shape.rows);
  body.expect_end();
  return answer;
}

KeyFile::KeyFile(Path path) : path_(std::move(path)), key_(read_key(path_)) {
  in_file(path_, [&] { key_.expect_budget(); });
}

std::optional<Matrix> KeyFile::verify(const Answer& answer, Notes& notes) {
  Descriptor held = path_ == "-" ? Descriptor() : lock(path_);
  if (held.get() >= 0) key_ = read_key(path_);
  const auto store = [&](uint64_t rejections) -> std::string {
    if (held.get() < 0) return "it is not a file that can be locked";
    Key counted_key = key_;
    counted_key.rejections = rejections;
    try {
      held = store_again(counted_key, path_);
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "";
  };
  const auto check = [&] { return in_file(path_, [&] { return key_.verify(answer); }); };
  if (key_.budget >= kSpendableBudget) {
    std::optional<Matrix> values = check();
    if (const std::string cause = values ? "" : store(key_.rejections); !cause.empty())
      notes.push_back("the rejection is not counted in the key: " + cause);
    return values;
  }
  // The rejection is counted first and taken back if the answer passes, so that no kill can lose
  // it.
  if (key_.rejections >= key_.budget || answer.shape != key_.shape) return check();
  if (const std::string cause = store(key_.rejections + 1); !cause.empty())
    fail(
        "{} has a budget of only {}, and cannot count them: {}. Move it to where it can be "
        "written, or make a key with more parities",
        path_.string(), counted(key_.budget, "rejection"), cause);
  std::optional<Matrix> values = check();
  if (const std::string cause = values ? store(key_.rejections) : ""; !cause.empty())
    notes.push_back("this check is counted as a rejection: " + cause);
  return values;
}

}  // namespace interpol
