#pragma once

#include <string>

// Each section measures us beside something else in the same run, and prints rows of one table.
namespace interpol::bench {

void print_row(const std::string& work, const std::string& measured, const std::string& detail);

void against_peers();
void against_blas();
void against_memory();
void keys_and_threads();
void checking();

void cluster_overhead();
void small_round();
void cluster_speedup();
void after_evictions();
void node_memory();
void many_processes();

void relaying_simulated();
void relaying_growth();
void relaying_processes();
void simulator_scale();
void simulator_fidelity();
void calibrated_times();
void ledger_costs();
void ledger_scale();
void mainnet_size();
void state_roots();
void live_blocks();
void live_memory();
void newcomer();
void withheld_shards();
void disk_writes();
void large_opening();
void standing_cluster();
void million_queries();
void many_workers();

}  // namespace interpol::bench
