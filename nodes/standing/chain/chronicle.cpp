#include "nodes/standing/chain/chronicle.h"

#include "nodes/system/console.h"

namespace interpol {
namespace {

constexpr size_t kRowsKept = 12;
constexpr uint64_t kSlotSeconds = 12;

void add_row(std::deque<Json>& rows, Json row) {
  rows.push_front(std::move(row));
  if (rows.size() > kRowsKept) rows.pop_back();
}

}  // namespace

void Chronicle::note_block(const std::optional<Candidate>& block, const evm::Moment& after,
                           double milliseconds) {
  Json row{{"decision", after.decision}, {"milliseconds", milliseconds}};
  if (!after.report.empty()) row["detail"] = Json::parse(after.report).value("detail", "");
  if (block) {
    row.update({{"number", block->number},
                {"hash", hex_of(block->hash)},
                {"gas", block->gas},
                {"transactions", block->transactions}});
    // A development chain has shorter slots than Ethereum, and a slot with no block is not its own.
    if (const evm::Kept* parent = after.find(block->parent);
        parent != nullptr && block->time > parent->time)
      row["slot_seconds"] = std::min(kSlotSeconds, block->time - parent->time);
    if (!after.report.empty())
      tell(one_line(fmt::format("Block {} is {} ({}).", block->number, after.decision,
                                row["detail"].get<std::string>())));
  }
  add_row(blocks_, std::move(row));
}

void Chronicle::note_head(const evm::Hash& old_head, const evm::Kept& head,
                          const evm::Moment& moment) {
  const evm::Kept* old = moment.find(old_head);
  const evm::Kept* fork = moment.fork_of(old_head, head.hash);
  if (fork == nullptr || fork == old) return;
  const uint64_t depth = old->number - fork->number;
  ++reorganisation_count_;
  add_row(reorganisations_, {{"fork", fork->number},
                             {"depth", depth},
                             {"from", hex_of(old_head)},
                             {"to", hex_of(head.hash)}});
  tell(fmt::format("The chain was reorganised: {} undone, and the head is block {}, {}.",
                   counted(depth, "block"), head.number, hex_of(head.hash)));
}

void Chronicle::note_trouble(const std::string& trouble) {
  if (std::exchange(trouble_, trouble) != trouble)
    tell(trouble.empty() ? "Blocks can come again." : trouble + " The front tries again.");
}

Json Chronicle::view(const ForkChoice& choice, const evm::Moment* moment) const {
  std::deque<Json> blocks = blocks_;
  for (Json& block : blocks) {
    const std::optional<evm::Hash> hash = hash_in(block.value("hash", Json()));
    // Nothing tells of a block once the head is no longer kept.
    if (hash && moment->find(*hash) != nullptr && moment->find(choice.head) != nullptr)
      block["is_chosen"] = moment->leads_to(*hash, choice.head);
  }
  const Json head{{"number", choice.head_number}, {"hash", hex_of(choice.head)}};
  return {{"head", choice.head == evm::Hash() ? Json() : head},
          {"trouble", trouble_.empty() ? Json() : Json(trouble_)},
          {"blocks", blocks},
          {"reorganisations", reorganisations_},
          {"reorganisation_count", reorganisation_count_}};
}

}  // namespace interpol
