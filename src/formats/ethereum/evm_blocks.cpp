#include <set>

#include "formats/ethereum/ethereum.h"
#include "formats/ethereum/evm_files.h"
#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/record.h"
#include "formats/io/archives.h"
#include "formats/text/json_documents.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

// A block is a long list. No text starts so, with a byte-order mark or without.
bool is_rlp(std::string_view content) {
  const ByteSpan bytes = as_bytes(content);
  return !bytes.empty() && bytes[0] >= 0xf8 && bytes[0] <= 0xfd;
}

bool is_test(const Json& value) { return value.contains("pre") && value.contains("blocks"); }

const Json& choose_test(const Json& tests, const std::string& name) {
  if (is_test(tests)) return tests;
  std::vector<std::string> names;
  for (const auto& entry : tests.items()) names.push_back(entry.key());
  if (name.empty() && names.size() > 1)
    refuse("it holds {} tests, such as {}; name one in ledger.fixture", names.size(),
           names.front());
  if (!name.empty() && !tests.contains(name))
    refuse("it has no test {}; {}", quote(name), suggest(name, names));
  return name.empty() ? tests.front() : tests[name];
}

std::string text_at(const Json& object, const std::string& key) {
  return object.contains(key) && object[key].is_string() ? lower_case(scalar_text(object[key]))
                                                         : "";
}

// Spaces around a value are the file's, and no fault of the block.
void trim_texts(Json& value) {
  if (value.is_string()) {
    auto& text = value.get_ref<std::string&>();
    if (trim(text).size() != text.size()) text = std::string(trim(text));
  } else if (value.is_structured()) {
    for (Json& part : value) trim_texts(part);
  }
}

class BlockReader {
 public:
  BlockReader(EvmRequest& request, const std::string& fixture)
      : request_(request), fixture_(fixture) {}

  void read(const Path& file, Member member) {
    file_ = file;
    if (is_rlp(member.content)) return add_chain(std::move(member.content));
    const std::string text = decode_text(std::move(member.content));
    if (trim(text).empty()) refuse("it is empty; {}", kWanted);
    if (trim(text).find_first_of("{[/\"") == 0)
      return for_each_json(text, [&](const Json& document) { walk(document); });
    for (Lines lines(text); lines.advance_to_data();) {
      const std::string line = lower_case(trim(lines.text()));
      if (!line.starts_with("0xf") && !line.starts_with("f9") && !line.starts_with("fa"))
        refuse("it is neither JSON nor RLP; {}", kWanted);
      at_line(lines.number(), [&] { add_hex(line); });
    }
  }

  // Uncles, and the parent of the first block, are there only for their headers.
  void finish(bool is_from_many_files) && {
    std::set<std::string> uncles;
    std::set<std::string> parents;
    for (Found& each : found_) {
      if (each.source.contains("rpc")) trim_texts(each.source["rpc"]);
      const Json& block = each.source.contains("rpc") ? each.source["rpc"] : each.source;
      parents.insert(text_at(block, "parentHash"));
      for (const Json& uncle : block.value("uncles", Json()))
        uncles.insert(uncle.is_string() ? lower_case(scalar_text(uncle)) : "");
    }
    request_.json["needs_sorting"] = is_from_many_files;
    Json& blocks = request_.json["blocks"] = Json::array();
    for (Found& each : found_) {
      const Json& block = each.source.contains("rpc") ? each.source["rpc"] : each.source;
      const std::string hash = text_at(block, "hash");
      const Json* list = block.contains("transactions") ? &block["transactions"] : nullptr;
      const bool is_whole =
          !each.source.contains("rpc") ||
          (list != nullptr && list->is_array() && (list->empty() || !list->front().is_string()));
      if (!hash.empty() && (uncles.contains(hash) || (!is_whole && parents.contains(hash)))) {
        request_.json["headers"].push_back(block);
      } else if (!is_whole) {
        refuse("{}: {}", each.file.string(),
               list != nullptr && list->is_array() ? kOnlyHashes
                                                   : "a header is no uncle and no parent of any "
                                                     "block, and has no list of transactions");
      } else {
        blocks.push_back(std::move(each.source));
      }
    }
  }

 private:
  static constexpr std::string_view kWanted =
      "\"rules\": \"evm\" needs whole blocks, from eth_getBlockByNumber, geth export or a "
      "blockchain test";

  struct Found {
    Path file;
    Json source;
  };

  void add_chain(std::string rlp) {
    request_.chains.push_back(std::move(rlp));
    found_.push_back({file_, {{"chain", {{"file", file_.string()}}}}});
  }

  // A result of debug_getRawBlock or debug_getRawHeader.
  void add_hex(const Json& text) {
    const std::optional<Bytes> rlp = from_hex(hex_digits(text, 2, SIZE_MAX));
    if (!rlp) refuse("it is cut short: it has an odd number of hex digits");
    add_chain(std::string(as_text(*rlp)));
  }

  void walk(const Json& value) {
    if (value.is_array()) {
      for (size_t i = 0; i < value.size(); ++i)
        located([&] { return fmt::format("item {}", i); }, [&] { walk(value[i]); });
      return;
    }
    if (value.is_string()) return add_hex(value);
    if (value.is_object()) expect_no_failure(value);
    if (value.contains("result")) return walk(value["result"]);
    if (value.contains("alloc")) refuse("it is a genesis file, which belongs under \"opening\"");
    if (is_test(value) || (value.is_object() && !value.empty() && is_test(value.front())))
      return add_test(choose_test(value, fixture_));
    if (!value.contains("parentHash")) refuse("it is no block; {}", kWanted);
    if (value.contains("number") && value["number"].is_null())
      refuse("the block is pending, so it has no number yet");
    found_.push_back({file_, {{"rpc", value}}});
  }

  void add_test(const Json& test) {
    if (!found_.empty()) refuse("a test is a chain of its own, so it cannot follow other blocks");
    for (const char* key : {"network", "genesisRLP"}) {
      if (text_at(test, key).empty()) refuse("the test has no \"{}\"", key);
    }
    Json& json = request_.json;
    json["opening_file"] = file_.string();
    json["fixture"] = {{"network", test["network"]},
                       {"config", test.value("config", Json())},
                       {"genesis", test["genesisRLP"]}};
    add_accounts(test, json["accounts"] = Json::object());
    for (const Json& block : test["blocks"])
      found_.push_back({file_, {{"hex", text_at(block, "rlp")}}});
  }

  EvmRequest& request_;
  const std::string& fixture_;
  Path file_;
  std::vector<Found> found_;
};

}  // namespace

void EvmRequest::add_blocks(const Path& path, const std::string& fixture, Notes& notes) {
  BlockReader reader(*this, fixture);
  std::error_code ignored;
  const bool is_folder = std::filesystem::is_directory(path, ignored);
  size_t files = 0;
  for (const Path& file : is_folder ? exports_in(path, notes) : std::vector{path}) {
    in_file(file, [&] {
      for (Member& member : read_members(file)) {
        if (is_fixture()) refuse("a test is a chain of its own, so nothing can follow it");
        reader.read(file, std::move(member));
        ++files;
      }
    });
  }
  std::move(reader).finish(files > 1);
  if (json["blocks"].empty()) refuse("{}: it has no block", path.string());
  if (!fixture.empty() && !is_fixture())
    refuse("{}: it is no file of blockchain tests, so ledger.fixture means nothing", path.string());
}

}  // namespace interpol
