#include "nodes/engines/rendezvous.h"

#include <fstream>
#include <set>

#include <fcntl.h>
#include <unistd.h>
#include "formats/text/json.h"
#include "nodes/scenario/value.h"

namespace interpol {
namespace {

constexpr uint64_t kFormat = 1;
constexpr uint64_t kMaxRosterBytes = uint64_t{16} << 20;

template <class T>
std::optional<T> parse_hex(std::string_view text) {
  const std::optional<Bytes> bytes = from_hex(text);
  return bytes && bytes->size() == sizeof(T) ? std::optional(load_unaligned<T>(bytes->data()))
                                             : std::nullopt;
}

Digest parse_32_bytes(const Value& value) {
  const std::optional<Digest> bytes = parse_hex<Digest>(value.text());
  if (!bytes) value.complain("expected 64 hex digits");
  return *bytes;
}

template <class T>
std::optional<T> read_hex(const Path& path) {
  std::string text;
  std::ifstream(path) >> text;
  return parse_hex<T>(text);
}

Contact parse_contact(const Value& entry) {
  const Value address = entry.get("address");
  const std::string text = address.text();
  const Contact contact{address.checked([&] { return HostPort::parse(text); }),
                        parse_32_bytes(entry.get("key"))};
  if (contact.address.port == 0) address.complain("it needs a port");
  return contact;
}

}  // namespace

void Rendezvous::expect_fresh(NodeId self) const {
  const Path run_folder = folder_.parent_path();
  if (is_present(run_folder / "result.json"))
    refuse("{} is stale: it already has a result; give each run a new folder", run_folder.string());
  if (is_present(folder_ / fmt::format("{}.json", self))) {
    refuse(
        "{} is stale: node {} has already run there, or is running now; give each run a new folder",
        run_folder.string(), self);
  }
}

void Rendezvous::publish(NodeId self, const Card& card) const {
  Json entry{{"format", kFormat},
             {"address", card.contact.address.text()},
             {"key", to_hex(card.contact.key)},
             {"scenario", to_hex(card.fingerprint.scenario)},
             {"data", to_hex(card.fingerprint.data)},
             {"life", card.life},
             {"pid", ::getpid()}};
  if (card.admission) entry["admission"] = to_hex(bytes_of(std::span(&*card.admission, 1)));
  make_folders(folder_);
  try {
    write_file(folder_ / fmt::format("{}.json", self), to_text(entry) + "\n",
               {.replace = card.life > 0});
  } catch (const InputError&) {
    // Another process with our number got here since we looked.
    expect_fresh(self);
    throw;
  }
}

std::optional<Card> Rendezvous::card(NodeId peer) const try {
  const Path path = folder_ / fmt::format("{}.json", peer);
  // NFS remembers that a file was missing until its folder is opened again.
  const Descriptor refreshed(is_present(path) ? -1 : ::open(folder_.c_str(), O_RDONLY | O_CLOEXEC));
  if (!is_present(path)) return std::nullopt;
  const Json document = read_json(path, kMaxRosterBytes);
  const Value entry(document);
  Card card{parse_contact(entry),
            {parse_32_bytes(entry.get("scenario")), parse_32_bytes(entry.get("data"))}};
  if (const auto life = entry.find("life")) card.life = life->count(0, UINT32_MAX);
  const std::optional<Value> written = entry.find("admission");
  std::optional<Admission> admission =
      written ? parse_hex<Admission>(written->text()) : std::nullopt;

  const std::scoped_lock lock(mutex_);
  if (holders_.empty()) operator_ = read_hex<PublicKey>(folder_ / "operator");
  if (admission && !(operator_ && admission->is_by(*operator_, peer, card.contact.key)))
    admission.reset();
  auto& [key, latest] = holders_.try_emplace(peer, card.contact.key, admission).first->second;
  if (admission && admission->life > (latest ? latest->life : 0)) {
    key = card.contact.key;
    latest = admission;
  }
  card.contact.key = key;
  card.admission = latest;
  return card;
} catch (const std::runtime_error&) {
  // One peer's bad card must not stop the others.
  return std::nullopt;
}

void Rendezvous::name_operator(const PublicKey& key) const {
  write_file(folder_ / "operator", to_hex(key));
}

void Rendezvous::summon(const Life& life, const std::optional<Anchor>& anchor) const {
  write_file(summons_path(life), anchor ? to_hex(bytes_of(std::span(&*anchor, 1))) : "",
             {.replace = true});
}

std::optional<Anchor> Rendezvous::anchor_for(const Life& life) const {
  return read_hex<Anchor>(summons_path(life));
}

void Rendezvous::publish_anchor(const Anchor& anchor) const {
  if (const auto latest = latest_anchor(); !latest || latest->round < anchor.round)
    write_file(folder_ / "anchor", to_hex(bytes_of(std::span(&anchor, 1))), {.replace = true});
}

std::optional<Anchor> Rendezvous::latest_anchor() const {
  return read_hex<Anchor>(folder_ / "anchor");
}

void Rendezvous::expect_room() const {
  constexpr size_t kCardBytes = 512;
  OutputFile(folder_ / "card").write(Bytes(kCardBytes));
}

void Rendezvous::mark(const std::string& name) const { std::ofstream(folder_ / name).flush(); }

void Rendezvous::mark_expected(NodeId node) const {
  for (const char* mark : {"gone", "crashed"})
    std::filesystem::remove(folder_ / fmt::format("{}.{}", node, mark));
}

void Rendezvous::report_storage(NodeId node, uint64_t bytes) const {
  const Path path = folder_ / fmt::format("{}.storage", node);
  // The text always has one length, so that a reader never finds the file empty.
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
  const std::string text = fmt::format("{:20}\n", bytes);
  std::ignore = ::pwrite(file.get(), text.data(), text.size(), 0);
}

std::optional<uint64_t> Rendezvous::storage_of(NodeId node) const {
  uint64_t bytes = 0;
  std::ifstream file(folder_ / fmt::format("{}.storage", node));
  return file >> bytes ? std::optional(bytes) : std::nullopt;
}

void Rendezvous::report_progress(Round round) const {
  std::ofstream(folder_ / "progress") << round;
}

Round Rendezvous::progress() const {
  Round round = 0;
  std::ifstream(folder_ / "progress") >> round;
  return round;
}

std::vector<Contact> read_roster(const Path& path) {
  return in_file(path, [&] {
    const Json document = read_json(path, kMaxRosterBytes);
    const Value root(document);
    if (const auto format = root.with_keys({"format", "nodes"}).find("format"))
      format->count(kFormat, kFormat);
    std::vector<Contact> contacts;
    std::set<PublicKey> keys;
    for (const Value& entry : root.get("nodes").items()) {
      const Contact contact = parse_contact(entry.with_keys({"address", "key"}));
      if (!keys.insert(contact.key).second) entry.complain("two nodes have this key");
      contacts.push_back(contact);
    }
    return contacts;
  });
}

}  // namespace interpol
