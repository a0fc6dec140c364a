#include "nodes/standing/chain/book.h"

#include <fcntl.h>

#include "formats/stored/envelope.h"
#include "nodes/record/state_folder.h"
#include "workload/announced_feed.h"

namespace interpol {
namespace {

// A book uses three shelves in its own way. The head has the rest of `Book`'s fields.
const Storage::Key kBookHead = Storage::key(Storage::Shelf::kHead);
Storage::Key announcement_key(Round round) { return Storage::key(Storage::Shelf::kJournal, round); }
Storage::Key body_key(const evm::Hash& block) { return Storage::key(Storage::Shelf::kCode, block); }

Path sound_book(const Path& run_folder) {
  Path path = state_folder(run_folder) / "book";
  if (is_present(path) && !DiskStorage::is_sound(path))
    refuse("{}: it is damaged, so the ledger cannot go on", path.string());
  return path;
}

std::optional<ForkChoice> read_choice(const Path& path) try {
  const std::string content = InputFile(path).read_all();
  return ByteReader(unseal(kChoiceFile, as_bytes(content))).get<ForkChoice>();
} catch (const InputError&) {
  // The file is not synced. The book's own copy is at most a round older.
  return std::nullopt;
}

}  // namespace

Book::Book(const Path& run_folder)
    : choice_path_(state_folder(run_folder) / "head"),
      storage_(sound_book(run_folder), as_bytes("book"), DiskStorage::Outlasts::kPowerCut,
               [this](const std::string& cause, Round /*failures*/) {
                 failure_ = cause;
                 return false;
               }) {
  if (ByteReader head(storage_.get(kBookHead)); head.remaining() > 0) {
    rounds_ = head.get<Round>();
    choice_ = head.get<ForkChoice>();
    while (head.remaining() > 0) bodies_.insert(head.get<evm::Hash>());
  }
  if (const auto later = read_choice(choice_path_); later && later->round >= choice_.round)
    choice_ = *later;
  choice_file_ = Descriptor(::open(choice_path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
}

ByteSpan Book::announcement(Round round) const {
  return round < rounds_ ? storage_.get(announcement_key(round)) : ByteSpan();
}

ByteSpan Book::body(const evm::Hash& block) const { return storage_.get(body_key(block)); }

void Book::add_round(ByteSpan announcement, const evm::Hash& block, ByteSpan body) {
  storage_.put(announcement_key(rounds_), owned(announcement));
  if (rounds_ >= AnnouncedFeed::kRoundsKept)
    storage_.put(announcement_key(rounds_ - AnnouncedFeed::kRoundsKept), {});
  if (!body.empty() && bodies_.insert(block).second) storage_.put(body_key(block), owned(body));
  ByteWriter head;
  head.put(rounds_ + 1).put(choice_);
  for (const evm::Hash& each : bodies_) head.put(each);
  storage_.put(kBookHead, head.take());
  storage_.commit();
  if (!failure_.empty()) fail("the front cannot save the round: {}", std::exchange(failure_, ""));
  ++rounds_;
}

void Book::follow(const evm::Moment& moment) {
  std::erase_if(bodies_, [&](const evm::Hash& block) {
    const bool goes = moment.find(block) == nullptr;
    if (goes) storage_.put(body_key(block), {});
    return goes;
  });
}

void Book::choose(const ForkChoice& choice) {
  // The record always has one length, so it is written in place and needs no room on a full disk.
  write_all_at(choice_file_, 0, seal(kChoiceFile, ByteWriter().put(choice).bytes()), choice_path_);
  choice_ = choice;
}

}  // namespace interpol
