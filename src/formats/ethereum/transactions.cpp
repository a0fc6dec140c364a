#include <algorithm>

#include "formats/ethereum/ethereum.h"
#include "formats/ethereum/transaction_row.h"
#include "formats/text/text_file.h"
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

  std::vector<Transaction> finish(Notes& notes) const {
    if (rows_.empty()) refuse("it holds no transactions");
    std::vector<Transaction> transactions;
    std::map<Address, uint64_t> sent;
    std::map<std::string, uint64_t> nonces;
    for (const auto& [place, row] : rows_) {
      transactions.push_back(row.transaction);
      if (has_nonces_) continue;
      // The same hash again is a replay, so it keeps its nonce.
      const auto [nonce, is_new] = nonces.try_emplace(row.hash, 0);
      if (is_new || row.hash.empty()) nonce->second = sent[row.transaction.from]++;
      transactions.back().nonce = nonce->second;
    }
    if (!has_nonces_)
      notes.emplace_back(
          "there is no nonce column, so each sender's transactions are numbered in order from 0");
    if (!has_indexes_)
      notes.emplace_back(
          "there is no index column, so each block's transactions are taken as listed");
    if (repeats_ > 0)
      notes.push_back(
          fmt::format("{} repeated a transaction and counted once", counted(repeats_, "row")));
    return transactions;
  }

 private:
  std::map<std::pair<uint64_t, uint64_t>, TransactionRow> rows_;
  std::map<std::pair<uint64_t, std::string>, uint64_t> indexes_;
  std::map<uint64_t, uint64_t> block_sizes_;
  bool has_indexes_ = false;
  bool has_nonces_ = false;
  size_t repeats_ = 0;
};

std::vector<Path> exports_in(const Path& folder, Notes& notes) {
  std::vector<Path> files;
  std::error_code error;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder, error)) {
    const std::string name = lower_case(entry.path().filename().string());
    if (entry.is_directory() || name.starts_with('.')) continue;
    if (name.starts_with("readme") || name.starts_with("licen") || name.ends_with(".md") ||
        name == "thumbs.db" || name == "desktop.ini") {
      notes.push_back("skipped " + entry.path().string());
    } else {
      files.push_back(entry.path());
    }
  }
  if (error) refuse("{}: cannot open it: {}", folder.string(), error.message());
  std::ranges::sort(files);
  return files;
}

}  // namespace

std::vector<Transaction> read_transactions(const Path& path, Notes& notes) {
  Merger merger;
  const RowVisitor add = [&](TransactionRow row) { merger.add(std::move(row)); };
  std::error_code ignored;
  for (const Path& file :
       std::filesystem::is_directory(path, ignored) ? exports_in(path, notes) : std::vector{path}) {
    in_file(file, [&] {
      const std::string text = read_text(file);
      if (trim(text).empty()) refuse("it is empty");
      const bool is_json = trim(text).find_first_of("{[") == 0;
      is_json ? read_transaction_json(text, add) : read_transaction_csv(text, add);
    });
  }
  return in_file(path, notes, [&](Notes& found) { return merger.finish(found); });
}

}  // namespace interpol
