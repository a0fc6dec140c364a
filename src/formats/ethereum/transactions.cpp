#include <algorithm>

#include "formats/ethereum/details.h"
#include "formats/ethereum/ethereum.h"
#include "formats/ethereum/transaction_row.h"
#include "formats/io/archives.h"
#include "formats/text/text_file.h"
#include "ledger/ethereum_signing.h"
#include "ledger/history.h"

namespace interpol {
namespace {

// Gathers rows from any number of exports.
class Merger {
 public:
  void add(TransactionRow row) {
    if (rows_.size() == kMaxLedgerRecords)
      refuse("there are more than the limit of {} transactions", with_commas(kMaxLedgerRecords));
    Transaction& transaction = row.transaction;
    if (!rows_.empty() && (row.has_index != has_indexes_ || row.has_nonce != has_nonces_)) {
      refuse(
          "some transactions have a nonce and an index and others do not, so their order is "
          "unknown");
    }
    has_indexes_ = row.has_index;
    has_nonces_ = row.has_nonce;
    if (!has_indexes_) {
      const auto [known, is_new] = indexes_.try_emplace({transaction.block, row.hash}, 0);
      if (is_new || row.hash.empty()) known->second = block_sizes_[transaction.block]++;
      transaction.index = known->second;
    }
    const auto [known, is_new] = rows_.try_emplace({transaction.block, transaction.index}, row);
    repeats_ += is_new ? 0 : 1;
    if (known->second.transaction != transaction)
      refuse("block {} already has a different transaction at index {}", transaction.block,
             transaction.index);
  }

  void finish(History& history, Notes& notes) {
    if (rows_.empty() && history.headers.empty()) refuse("it holds no transactions");
    if (rows_.empty()) return;
    if (has_nonces_ && !has_indexes_) order_by_nonce();
    const bool had_nonces = std::exchange(has_nonces_, has_nonces_ && !skips_transactions());
    std::vector<Transaction>& transactions = history.transactions;
    std::map<Address, uint64_t> sent;
    std::map<std::string, uint64_t> nonces;
    for (const auto& [place, row] : rows_) {
      transactions.push_back(row.transaction);
      if (row.details) history.details[place] = *row.details;
      if (!row.hash.empty()) history.hashes[place] = row.hash;
      if (has_nonces_) continue;
      // The same hash again is a replay, so it keeps its nonce.
      const auto [nonce, is_new] = nonces.try_emplace(row.hash, 0);
      if (is_new || row.hash.empty()) nonce->second = sent[row.transaction.from]++;
      transactions.back().nonce = nonce->second;
    }
    history.has_made_up_nonces = !has_nonces_;
    if (!has_nonces_)
      notes.push_back(fmt::format(
          "{}, so each sender's transactions are numbered in order from 0",
          had_nonces ? "an export for one address skips some nonces" : "there is no nonce column"));
    if (!has_indexes_)
      notes.emplace_back(
          "there is no index column, so each block's transactions are taken as listed");
    if (repeats_ > 0)
      notes.push_back(
          fmt::format("{} repeated a transaction and counted once", counted(repeats_, "row")));
  }

 private:
  // With no index, the nonces are all that tells the order of one sender's rows in a block.
  void order_by_nonce() {
    std::map<std::pair<uint64_t, Address>, std::vector<TransactionRow*>> places;
    for (auto& [place, row] : rows_) places[{place.first, row.transaction.from}].push_back(&row);
    for (const auto& [sender, own] : places) {
      std::vector<TransactionRow> sorted;
      for (const TransactionRow* row : own) sorted.push_back(*row);
      std::ranges::stable_sort(sorted, {}, [](const auto& row) { return row.transaction.nonce; });
      for (size_t i = 0; i < own.size(); ++i) {
        sorted[i].transaction.index = own[i]->transaction.index;
        *own[i] = std::move(sorted[i]);
      }
    }
  }

  // Whether a nonce skips ahead because an explorer left transactions out. Throws `InputError` if
  // one may skip because authorisations were left out.
  bool skips_transactions() const {
    bool hides_authorizations = false;
    std::map<Address, uint64_t> last_nonces;
    for (const auto& [place, row] : rows_) {
      const Transaction& transaction = row.transaction;
      uint64_t& last = last_nonces.try_emplace(transaction.from, transaction.nonce).first->second;
      const bool skips = std::exchange(last, transaction.nonce) + 1 < transaction.nonce;
      if (skips && row.is_of_one_address) return true;
      if (skips && hides_authorizations)
        refuse(
            "block {}: the nonce of {} skips ahead, as it does after an authorisation, and the "
            "export leaves out the authorisations of its transactions of type 4; export them too",
            transaction.block, format_address(transaction.from));
      hides_authorizations |= row.hides_authorizations;
    }
    return false;
  }

  std::map<std::pair<uint64_t, uint64_t>, TransactionRow> rows_;
  std::map<std::pair<uint64_t, std::string>, uint64_t> indexes_;
  std::map<uint64_t, uint64_t> block_sizes_;
  bool has_indexes_ = false;
  bool has_nonces_ = false;
  size_t repeats_ = 0;
};

// Lists that an export leaves out are mostly empty, and the signature or the hash shows when.
void settle_missing_lists(const TransactionRow& row, Details& details) {
  if (!details.is_partial || !details.signature) return;
  details.is_partial = recover_sender(row.transaction, details, true) != row.transaction.from &&
                       !row.hash.ends_with(to_hex(transaction_hash(row.transaction, details)));
  if (details.is_partial) details.signature.reset();
}

class ExportReader {
 public:
  ExportReader(Rules::Kind rules, Notes& notes) : notes_(notes) { history_.rules.kind = rules; }

  /// In a folder or an archive, empty files and other tables are passed over.
  void read(const Path& path, bool is_among_others) {
    std::vector<Member> members = read_members(path);
    for (Member& member : members) {
      const auto read_member = [&] {
        read_text(members.size() > 1 ? path / member.name : path,
                  decode_text(std::move(member.content)), is_among_others || members.size() > 1);
      };
      members.size() > 1 ? in_file(member.name, read_member) : read_member();
    }
  }

  History finish(Notes& notes) && {
    if (allocations_ > 0)
      notes.push_back(
          fmt::format("{} from GENESIS left out, since opening balances are no transactions",
                      counted(allocations_, "row")));
    merger_.finish(history_, notes);
    for (auto& [place, details] : history_.details) {
      const auto hash = history_.hashes.find(place);
      const auto receipt =
          hash == history_.hashes.end() ? receipts_.end() : receipts_.find(hash->second);
      if (receipt == receipts_.end()) continue;
      details.gas_used = receipt->second.gas_used;
      if (receipt->second.price_paid) details.price_paid = receipt->second.price_paid;
      details.has_failed |= receipt->second.has_failed;
    }
    if (history_.rules.is_ethereum()) history_.identify_chain();
    return std::move(history_);
  }

 private:
  void add_transaction(const Record& record) {
    TransactionRow row = read_transaction_row(record);
    const bool is_ethereum = history_.rules.is_ethereum();
    // Ethereum's rules need the value of a failed call, for its signature and the up-front test.
    if (!is_ethereum && has_failed(record)) row.transaction.set_value(Integer());
    Details details = read_details(record, !is_ethereum);
    settle_missing_lists(row, details);
    row.hides_authorizations = hides_authorizations(record);
    if (is_ethereum || !details.authorizations.empty())
      row.details = std::make_shared<Details>(std::move(details));
    if (is_ethereum) read_header(record, false, history_.headers[row.transaction.block]);
    merger_.add(std::move(row));
  }

  void read_beside(RecordKind kind, const Record& record) {
    if (kind == RecordKind::kBlock)
      read_header(record, true,
                  history_.headers[record.get("number", {"number", "blocknumber"}, parse_count)]);
    if (kind == RecordKind::kReceipt)
      read_receipt(record, receipts_[record.get("transaction hash", kHashNames, lower_case)]);
  }

  void read_text(const Path& name, const std::string& text, bool is_among_others) {
    if (trim(text).empty() && is_among_others) return;
    if (trim(text).empty()) refuse("it is empty");
    bool has_transactions = false;
    const auto expect_wanted = [&](RecordKind kind) {
      if (is_among_others && !has_transactions) return;
      if (kind == RecordKind::kTokenTransfer) refuse("these are token transfers, not transactions");
      if (kind == RecordKind::kTrace)
        refuse("these are traces of internal calls, not transactions");
    };
    const RecordVisitor visit = [&](RecordKind kind, const Record& record) {
      expect_wanted(kind);
      if (history_.rules.is_ethereum()) read_beside(kind, record);
      if (kind != RecordKind::kTransaction) return;
      has_transactions = true;
      is_allocation(record) ? void(++allocations_) : add_transaction(record);
    };
    const RecordKind kind = trim(text).find_first_of("{[") == 0 ? read_json_records(text, visit)
                                                                : read_csv_records(text, visit);
    expect_wanted(kind);
    if (kind == RecordKind::kTokenTransfer || kind == RecordKind::kTrace)
      notes_.push_back(fmt::format("skipped {}, which holds no transactions", name.string()));
  }

  Notes& notes_;
  Merger merger_;
  History history_;
  std::map<std::string, Details> receipts_;
  size_t allocations_ = 0;
};

}  // namespace

std::vector<Path> exports_in(const Path& folder, Notes& notes) {
  std::vector<Path> files;
  std::error_code error;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, error)) {
    const std::string name = lower_case(entry.path().filename().string());
    if (entry.is_directory() || name.starts_with('.')) continue;
    if (is_clutter(name) || name.ends_with(".md")) {
      notes.push_back("skipped " + entry.path().string());
    } else {
      files.push_back(entry.path());
    }
  }
  if (error) refuse("{}: cannot open it: {}", folder.string(), error.message());
  std::ranges::sort(files);
  return files;
}

History read_exports(const Path& path, Rules::Kind rules, Notes& notes) {
  ExportReader reader(rules, notes);
  std::error_code ignored;
  const bool is_folder = std::filesystem::is_directory(path, ignored);
  for (const Path& file : is_folder ? exports_in(path, notes) : std::vector{path})
    in_file(file, [&] { reader.read(file, is_folder); });
  return in_file(path, notes, [&](Notes& found) { return std::move(reader).finish(found); });
}

}  // namespace interpol
