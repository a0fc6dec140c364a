#pragma once

#include <functional>
#include <map>
#include <optional>
#include "formats/text/csv.h"
#include "formats/text/json.h"
#include "support/error.h"
#include "support/text.h"

namespace interpol {

/// A row of a CSV export, or an object of a JSON one, with its cells under their `plain_name`. Both
/// are read through this, so they know the same names.
class Record {
 public:
  using Names = std::initializer_list<std::string_view>;
  using Columns = std::multimap<std::string, size_t, std::less<>>;

  /// From the names as they are written. ethers has "_type" for an object's class, and
  /// "_difficulty" beside "difficulty", so such a name gives way to the plain one.
  static Columns columns_named(const CsvRow& names);

  /// Only JSON can leave a key out, where a table would have an empty cell.
  Record(const Columns& columns, const CsvRow& cells, bool may_omit)
      : columns_(columns), cells_(cells), may_omit_(may_omit) {}

  bool has(Names names) const;
  /// The cell under the first of `names` that is a column. A list or an object is its JSON text.
  std::optional<std::string_view> find(Names names) const;
  /// The same, but also empty for a blank cell.
  std::optional<std::string_view> filled(Names names) const;
  std::vector<std::string_view> names() const;
  bool may_omit() const { return may_omit_; }

  /// Throws `InputError`, naming `what`, if the cell is missing or `parse` refuses it.
  template <class Parse>
  auto get(std::string_view what, Names names, const Parse& parse) const {
    const std::optional<std::string_view> cell = filled(names);
    if (!cell) refuse("the {} is missing", what);
    return located([&] { return what; }, [&] { return parse(*cell); });
  }

 private:
  const Columns& columns_;
  const CsvRow& cells_;
  bool may_omit_;
};

enum class RecordKind : uint8_t {
  kTransaction,
  kBlock,
  kReceipt,
  kTokenTransfer,
  kTrace,
  kOther,
  kUnknown
};

RecordKind kind_of(const Record& record);

using RecordVisitor = std::function<void(RecordKind, const Record&)>;

/// These return the kind of the first record, or of the heading.
RecordKind read_csv_records(std::string_view text, const RecordVisitor& visit);
/// Any number of documents: transactions, blocks, replies of JSON-RPC or Etherscan, or arrays of
/// these.
RecordKind read_json_records(std::string_view text, const RecordVisitor& visit);

inline const Record::Names kSenderNames{"fromaddress", "from", "sender", "senderaddress",
                                        "fromaddr"};
inline const Record::Names kBlockNames{"blocknumber", "blockno", "block", "blockheight",
                                       "blocknum"};
inline const Record::Names kHashNames{"hash", "txhash", "transactionhash", "txnhash"};

/// Throws `InputError` for what a server or an explorer's API says in place of a result.
void expect_no_failure(const Json& reply);

constexpr std::string_view kOnlyHashes =
    "the block has only transaction hashes; ask eth_getBlockByNumber for full transactions, "
    "with true as its second parameter";

}  // namespace interpol
