#pragma once

#include "nodes/scenario/scenario.h"

// The larger parts of a scenario, each read on its own.
namespace interpol {

NetworkModel parse_network(const Value& section, size_t nodes, size_t participants);

/// From the keys from_round and to_round.
RoundRange parse_rounds(const Value& section);

/// A JSON Schema for the scenarios whose work is a ledger's table, which has defaults of its own.
Json schema_of_tables();

}  // namespace interpol
