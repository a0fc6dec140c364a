#include <algorithm>
#include <set>

#include "ledger/full_node.h"
#include "ledger/history.h"

namespace interpol {
namespace {

// Follows the chain, and makes up invalid transactions at the ends of blocks.
class DishonestMiner {
 public:
  explicit DishonestMiner(History& history) : history_(history), node_(history.opening) {}

  void follow(const Block& block) {
    senders_.clear();
    node_.apply_transactions(history_.rules, block, [&](size_t i, const Demand&, bool is_accepted) {
      last_ = block.transactions[i];
      senders_.insert(last_.from);
      if (is_accepted) accepted_.push_back(last_);
    });
  }

  void end_block(const Block& block) {
    node_.credit(BlockRules(history_.rules, block).closing_credits());
  }

  // A copy keeps its signature. What is made from nothing has none, and offers no fee.
  Transaction make_up(Injection::Kind kind) {
    using Kind = Injection::Kind;
    const bool is_copy = kind == Kind::kReplay || kind == Kind::kForgedSender;
    Transaction made = kind == Kind::kReplay ? replay()
                       : is_copy             ? forge_sender()
                                             : spend_too_much(kind);
    const auto original = history_.details.find({made.block, made.index});
    made.block = last_.block;
    made.index = ++last_.index;
    if (is_copy && original != history_.details.end())
      history_.details[{made.block, made.index}] = original->second;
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

  // The last signed transaction, as if another account had sent it under its own next nonce.
  Transaction forge_sender() const {
    const auto is_signed = [&](const Transaction& old) {
      const auto found = history_.details.find({old.block, old.index});
      return found != history_.details.end() && found->second.signature;
    };
    const auto original = std::find_if(accepted_.rbegin(), accepted_.rend(), is_signed);
    if (!history_.rules.is_ethereum() || original == accepted_.rend())
      refuse(
          "a forged sender needs \"rules\": \"ethereum\", and a signed transaction up to block {}",
          last_.block);
    Transaction made = *original;
    const auto victim = std::find_if(accepted_.rbegin(), accepted_.rend(),
                                     [&](const Transaction& old) { return old.from != made.from; });
    made.from = victim != accepted_.rend() ? victim->from : Address{0xee};
    made.nonce = NTL::conv<unsigned long>(node_.account(made.from).nonce);
    return made;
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

  History& history_;
  FullNode node_;
  std::vector<Transaction> accepted_;
  std::set<Address> senders_;
  Transaction last_;
};

}  // namespace

std::vector<Forgery> inject(std::vector<Injection>& injections, History& history) {
  if (injections.empty()) return {};
  for (const Injection& injection : injections) {
    const std::vector<Transaction>& honest = history.transactions;
    if (!std::ranges::binary_search(honest, injection.block, {}, &Transaction::block))
      refuse("there is no block {} with transactions{}", injection.block,
             honest.empty() ? ""
                            : fmt::format("; they run from {} to {}", honest.front().block,
                                          honest.back().block));
  }
  DishonestMiner miner(history);
  std::vector<Transaction> all;
  std::vector<Forgery> forgeries;
  Round round = 0;
  history.for_each_block([&](const Block& block) {
    miner.follow(block);
    all.insert(all.end(), block.transactions.begin(), block.transactions.end());
    for (Injection& injection : injections) {
      if (injection.block != block.number) continue;
      const Transaction& made = all.emplace_back(miner.make_up(injection.kind));
      injection.index = made.index;
      // No lie about an account can hide a wrong signature.
      if (injection.kind != Injection::Kind::kForgedSender)
        forgeries.push_back({round, made.from, miner.change_that_hides(made)});
    }
    miner.end_block(block);
    ++round;
  });
  history.transactions = std::move(all);
  return forgeries;
}

}  // namespace interpol
