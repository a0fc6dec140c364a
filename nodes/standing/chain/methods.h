#pragma once

#include "nodes/standing/chain/json_rpc.h"
#include "nodes/standing/chain/table_reader.h"

namespace interpol {

/// The methods that only read. Their replies and their errors are as geth's.
RpcMethods reading_methods(LiveChain& chain, TableReader& table);
/// The methods by which a consensus client brings blocks and chooses the head.
RpcMethods engine_methods(LiveChain& chain);

}  // namespace interpol
