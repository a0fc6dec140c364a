#include <algorithm>
#include <set>

#include "ledger/full_node.h"
#include "ledger/history.h"

namespace interpol {
namespace {

// Follows the chain, and makes up invalid transactions at the ends of blocks.
class DishonestMiner {
 public:
  explicit DishonestMiner(const Accounts& opening) : node_(opening) {}

  void follow(const Transaction& transaction) {
    if (last_.block != transaction.block) senders_.clear();
    last_ = transaction;
    senders_.insert(transaction.from);
    if (!node_.apply(transaction)) accepted_.push_back(transaction);
  }

  Transaction make_up(Injection::Kind kind) {
    Transaction made = kind == Injection::Kind::kReplay ? replay() : spend_too_much(kind);
    made.block = last_.block;
    made.index = ++last_.index;
    senders_.insert(made.from);
    return made;
  }

  Integer change_that_hides(const Transaction& made) const {
    const Account sender = node_.account(made.from);
    const Integer value = made.value();
    const Account needed{NTL::compare(value, sender.balance) > 0 ? value : sender.balance,
                         NTL::conv<Integer>(made.nonce)};
    return needed.packed() - sender.packed();
  }

 private:
  // A sender with nothing else in the block makes the replay one that a forged nonce can hide.
  Transaction replay() const {
    if (accepted_.empty())
      refuse("no transaction up to block {} is valid, so there is none to replay", last_.block);
    const auto quiet =
        std::find_if(accepted_.rbegin(), accepted_.rend(),
                     [&](const Transaction& old) { return !senders_.contains(old.from); });
    return quiet == accepted_.rend() ? accepted_.back() : *quiet;
  }

  // An overspend asks for one wei too many; a double spend, for what the latest payment already
  // spent.
  Transaction spend_too_much(Injection::Kind kind) const {
    const auto payment =
        std::find_if(accepted_.rbegin(), accepted_.rend(),
                     [](const Transaction& old) { return NTL::sign(old.value()) > 0; });
    const bool spends_again = kind == Injection::Kind::kDoubleSpend && payment != accepted_.rend();
    Transaction made = spends_again ? *payment : last_;
    const Account sender = node_.account(made.from);
    made.nonce = NTL::conv<unsigned long>(sender.nonce);
    made.set_value(sender.balance + (spends_again ? made.value() : Integer(1)));
    made.to.fill(0xee);
    made.has_recipient = 1;
    return made;
  }

  FullNode node_;
  std::vector<Transaction> accepted_;
  std::set<Address> senders_;
  Transaction last_;
};

}  // namespace

std::vector<Forgery> inject(const std::vector<Injection>& injections, History& history) {
  if (injections.empty()) return {};
  const std::vector<Transaction> honest = std::exchange(history.transactions, {});
  for (const Injection& injection : injections) {
    if (!std::ranges::binary_search(honest, injection.block, {}, &Transaction::block)) {
      refuse("there is no block {} with transactions; they run from {} to {}", injection.block,
             honest.front().block, honest.back().block);
    }
  }
  DishonestMiner miner(history.opening);
  std::vector<Forgery> forgeries;
  Round round = 0;
  for (size_t i = 0; i < honest.size(); ++i) {
    miner.follow(honest[i]);
    history.transactions.push_back(honest[i]);
    if (i + 1 < honest.size() && honest[i + 1].block == honest[i].block) continue;
    for (const Injection& injection : injections) {
      if (injection.block != honest[i].block) continue;
      const Transaction made = miner.make_up(injection.kind);
      history.transactions.push_back(made);
      forgeries.push_back({round, made.from, miner.change_that_hides(made)});
    }
    ++round;
  }
  return forgeries;
}

}  // namespace interpol
