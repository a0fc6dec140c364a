#pragma once

#include "formats/ethereum/genesis_keys.h"
#include "formats/ethereum/opening_builder.h"
#include "helpers/program.h"
#include "nodes/standing/chain/candidate.h"

namespace interpol::test {

struct RlpItem {
  ByteSpan whole;
  ByteSpan content;
};

/// The items that follow one another in some well-formed RLP.
inline std::vector<RlpItem> rlp_items(ByteSpan rest) {
  std::vector<RlpItem> items;
  while (!rest.empty()) {
    const size_t mark = rest[0] < 0x80 ? 1 : rest[0] - (rest[0] < 0xc0 ? 0x80 : 0xc0);
    const size_t heading = rest[0] < 0x80 ? 0 : 1 + (mark > 55 ? mark - 55 : 0);
    size_t length = heading > 1 ? 0 : mark;
    for (size_t i = 1; i < heading; ++i) length = length << 8 | rest[i];
    items.push_back({rest.first(heading + length), rest.subspan(heading, length)});
    rest = rest.subspan(heading + length);
  }
  return items;
}

/// A synthetic chain under Cancun, in each form that a ledger takes. Its block `invalid` spends too
/// much, and the next block has the same parent. Two chains that differ only in that place share
/// the blocks before it.
struct DrawnChain {
  DrawnChain(size_t blocks, size_t invalid, size_t per_block = 3, size_t accounts = 40) {
    const Json shape{{"seed", 1},
                     {"accounts", accounts},
                     {"blocks", blocks},
                     {"per_block", per_block},
                     {"inject", Json::array({Json::array({invalid, "overspend"})})}};
    drawn = evm::prepare(to_text(Json{{"synthetic", shape}}), {});
  }

  /// The scenario's `ledger`, with no transactions. Its opening is written in the folder.
  Json ledger_in(const Folder& folder) const {
    const Json origin =
        Json::parse(Json::parse(drawn.report)["setup"].get<std::string>())["parent"];
    Opening opening;
    cut_opening(evm::entries_in(drawn.lists.at(0)), {}, opening);
    const Json config{{"chainId", 1}, {"terminalTotalDifficulty", 0}, {"cancunTime", 0}};
    opening.facts = {
        {"listed", {{"root", to_hex(opening.root)}}},
        {"genesis", standard_genesis({{"config", config}, {"gasLimit", origin["gasLimit"]}})}};
    OutputFile file(folder / "packed");
    write_opening(opening, file);
    return {{"rules", "evm"}, {"opening", {{"file", folder / "packed"}}}};
  }

  RlpItem rlp(size_t index) const {
    const RlpItem offer = rlp_items(drawn.blocks.at(index)).front();
    return rlp_items(rlp_items(offer.content).front().content).front();
  }

  /// As a JSON-RPC server has it.
  Json block(size_t index, bool is_full = false) const {
    return EvmAnswer({{"show", {{"is_full", is_full}}}}, drawn.blocks.at(index)).json;
  }
  std::string hash(size_t index) const { return block(index)["hash"]; }

  /// The parameters of `engine_newPayloadV3`.
  Json payload(size_t index) const {
    const Json header = block(index);
    Json payload{{"feeRecipient", header["miner"]},
                 {"prevRandao", header["mixHash"]},
                 {"blockNumber", header["number"]},
                 {"blockHash", header["hash"]}};
    for (const char* key :
         {"parentHash", "stateRoot", "receiptsRoot", "logsBloom", "gasLimit", "gasUsed",
          "timestamp", "extraData", "baseFeePerGas", "withdrawals", "blobGasUsed", "excessBlobGas"})
      payload[key] = header[key];
    for (const RlpItem& transaction : rlp_items(rlp_items(rlp(index).content).at(1).content))
      payload["transactions"].push_back(hex_of(transaction.content));
    return {payload, Json::array(), header["parentBeaconBlockRoot"]};
  }

  evm::Results drawn;
};

}  // namespace interpol::test
