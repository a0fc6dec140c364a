#include "nodes/standing/chain/follower.h"

#include <ranges>

#include "formats/ethereum/evm_files.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kPollEvery(250);
constexpr std::chrono::seconds kLongestBackOff(8);
constexpr std::chrono::seconds kLongestRetryAfter(300);
constexpr std::chrono::seconds kRoundPatience(10);
constexpr std::chrono::seconds kLongestLag(5);
constexpr unsigned kMostHintFailures = 3;
constexpr size_t kDeepestReorganisation = 64;

}  // namespace

struct Follower::Trouble : std::runtime_error {
  /// The server has turned down one call, and may well take others.
  static Trouble refusal(const std::string& what) {
    Trouble trouble(what);
    trouble.is_refusal = true;
    return trouble;
  }

  explicit Trouble(const std::string& what, std::chrono::seconds pause = {})
      : std::runtime_error("The followed server " + what + "."), retry_after(pause) {}

  std::chrono::seconds retry_after;
  bool is_refusal = false;
};

Json Follower::ask(const std::string& method, const Json& params) {
  constexpr int kOverLimit = -32005;
  HttpClient::Reply reply;
  try {
    reply = server_.post(
        to_text(Json{{"jsonrpc", "2.0"}, {"id", 1}, {"method", method}, {"params", params}}),
        stop_);
  } catch (const EnvironmentError& error) {
    throw Trouble(error.what());
  }
  const auto is_shallow = [](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
    return std::cmp_less_equal(depth, kMaxJsonDepth);
  };
  Json answer = Json::parse(reply.body, is_shallow, false);
  const Json::json_pointer place("/error/code");
  const Json code =
      answer.contains(place) && answer[place].is_number_integer() ? answer[place] : Json();
  if (reply.status == 429 || code == 429 || code == kOverLimit)
    throw Trouble("limits our rate of requests", reply.retry_after);
  if (!code.is_null())
    throw Trouble::refusal(fmt::format("answers {} with the error {}", method, code.dump()));
  if (reply.status != 200)
    throw Trouble::refusal(fmt::format("answers with the HTTP status {}", reply.status));
  if (!answer.contains("result")) throw Trouble::refusal("does not answer in JSON-RPC");
  return std::move(answer["result"]);
}

void Follower::expect_same_chain() {
  const std::optional<uint64_t> id = quantity_in(ask("eth_chainId", Json::array()));
  if (id != chain_.chain_id)
    throw Trouble(fmt::format("has {}, where the genesis file has chain {}",
                              id ? fmt::format("chain {}", *id) : "no chain id", chain_.chain_id));
}

Candidate Follower::get_block(const char* method, const std::string& name) {
  const Json block = ask(method, {name, true});
  if (!block.is_object()) throw Trouble("lacks a block of its own chain");
  Json uncles = Json::array();
  const size_t count = std::min<size_t>(2, block.value("uncles", Json()).size());
  for (size_t index = 0; index < count; ++index)
    uncles.push_back(
        ask("eth_getUncleByBlockHashAndIndex", {block.value("hash", Json()), quantity_of(index)}));
  EvmAnswer made({{"served", {{"block", block}, {"uncles", uncles}}}},
                 as_bytes(chain_.opening.setup));
  std::optional<Candidate> found = Candidate::of(made.json, std::move(made.block));
  if (!found) throw Trouble("gives a block that is malformed, or does not match its own hashes");
  if (name != hex_of(found->hash) && name != quantity_of(found->number))
    throw Trouble("gives another block than the one that was asked for");
  return std::move(*found);
}

// Returns the block and its ancestors, as far back as the chain lacks them.
std::vector<Candidate> Follower::get_branch(Candidate last, const evm::Moment& moment) {
  std::vector<Candidate> branch{std::move(last)};
  while (moment.find(branch.back().hash) == nullptr &&
         moment.find(branch.back().parent) == nullptr) {
    if (branch.back().number <= 1 && chain_.has_all_blocks(moment))
      throw Trouble("has another genesis block than the genesis file gives");
    if (branch.back().number == 0 || branch.size() > kDeepestReorganisation)
      throw Trouble(fmt::format("is on a chain that has none of the last {} blocks here",
                                kDeepestReorganisation));
    branch.push_back(get_block("eth_getBlockByHash", hex_of(branch.back().parent)));
  }
  return branch;
}

// Nobody trusts hints, so any trouble with them only leaves a block without. They are cut to what
// the block's gas could touch, since each makes every node fetch a bucket.
evm::Entries Follower::get_hints(const Candidate& block) {
  constexpr uint64_t kGasPerHint = 1000;
  constexpr uint64_t kMostHints = 32768;
  for (auto& [method, more_params, failures] : hint_sources_) {
    if (failures == kMostHintFailures || block.transactions == 0) continue;
    Json params = Json::array({hex_of(block.hash)});
    if (!more_params.is_null()) params.push_back(more_params);
    try {
      evm::Entries hints = hints_from(ask(method, params));
      hints.resize(std::min({hints.size(), block.gas / kGasPerHint + 64, kMostHints}));
      failures = 0;
      return hints;
    } catch (const std::runtime_error&) {
      ++failures;
    }
  }
  return {};
}

// Zeros if the server names no such block, as before the merge.
evm::Hash Follower::get_tagged(const char* tag) try {
  const Json block = ask("eth_getBlockByNumber", {tag, false});
  return block.contains("hash") ? hash_in(block["hash"]).value_or(evm::Hash()) : evm::Hash();
} catch (const Trouble& trouble) {
  if (!trouble.is_refusal) throw;
  return {};
}

void Follower::choose(const evm::Hash& head, bool is_latest) {
  const auto verdict = chain_.choose({head}, Clock::now() + kRoundPatience);
  if (verdict.kind != LiveChain::Verdict::Kind::kValid)
    fail("The followed server's head cannot be chosen: {}.", verdict.cause);
  try {
    if (is_latest) chain_.choose({head, get_tagged("safe"), get_tagged("finalized")}, Clock::now());
  } catch (const InputError&) {
    // The server has gone on meanwhile, and its next head will bring those two along.
    return;
  }
}

// One of a provider's machines may lag behind the others, and that must not undo blocks. A chain
// that has really been wound back, as a development chain can be, stays at its earlier head.
void Follower::expect_no_lag(uint64_t latest, const evm::Hash& hash,
                             const LiveChain::Sight& sight) const {
  const uint64_t behind = sight.choice.head_number - std::min(latest, sight.choice.head_number);
  const bool is_ancestor =
      sight.moment->find(hash) != nullptr && sight.moment->leads_to(hash, sight.choice.head);
  if (behind > kDeepestReorganisation ||
      (is_ancestor && Clock::now() < lagging_head_.second + kLongestLag))
    throw Trouble(fmt::format("is {} behind", counted(behind, "block")));
}

// Returns false if the chain has the server's head.
bool Follower::advance() {
  const LiveChain::Sight sight = chain_.sight(Clock::now() + kRoundPatience);
  const auto& [choice, moment] = sight;
  if (!latest_) expect_same_chain();
  if (latest_ <= choice.head_number) {
    const Json last = ask("eth_getBlockByNumber", {"latest", false});
    latest_ = last.contains("number") ? quantity_in(last["number"]) : std::nullopt;
    if (!latest_) throw Trouble("gives no latest block");
    chain_.highest_block = *latest_;
    const evm::Hash hash = hash_in(last.value("hash", Json())).value_or(evm::Hash());
    if (hash != lagging_head_.first || *latest_ >= choice.head_number)
      lagging_head_ = {hash, Clock::now()};
    if (hash == choice.head) return false;
    expect_no_lag(*latest_, hash, sight);
  }
  const uint64_t next = std::min(latest_.value(), choice.head_number + 1);
  std::vector<Candidate> branch =
      get_branch(get_block("eth_getBlockByNumber", quantity_of(next)), *moment);
  const evm::Hash head = branch.front().hash;
  for (Candidate& block : branch | std::views::reverse) {
    const uint64_t number = block.number;
    if (moment->find(block.hash) == nullptr) block.hints = get_hints(block);
    const auto verdict = chain_.judge(std::move(block), Clock::now() + kRoundPatience);
    if (verdict.kind == LiveChain::Verdict::Kind::kInvalid)
      throw Trouble(fmt::format("gives block {}, which is {}", number, verdict.cause));
    if (verdict.kind == LiveChain::Verdict::Kind::kUndecided)
      fail("Block {} is not decided: {}.", number, verdict.cause);
  }
  choose(head, next == latest_);
  return head != choice.head;
}

Time Follower::step(const std::stop_token& stop) {
  stop_ = stop;
  Time least_pause{};
  try {
    const bool has_moved = advance();
    troubles_in_a_row_ = 0;
    chain_.note_trouble("");
    return has_moved ? Time() : kPollEvery;
  } catch (const std::runtime_error& error) {
    if (!stop.stop_requested()) chain_.note_trouble(one_line(error.what()));
    if (const auto* trouble = dynamic_cast<const Trouble*>(&error))
      least_pause = std::min(trouble->retry_after, kLongestRetryAfter);
  }
  latest_.reset();
  const Time doubled = kPollEvery * (1 << std::min(troubles_in_a_row_++, 8U));
  return std::max(least_pause, std::min<Time>(doubled, kLongestBackOff));
}

}  // namespace interpol
