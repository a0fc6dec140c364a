#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

/// One page that needs no network. Its size is bounded, however many nodes and rounds there are.
std::string format_report(const Run& run, const Judgement& judgement);

/// In the Trace Event format, which Perfetto opens: a track for each node and an arrow for each
/// message.
std::string format_trace(const Run& run);

/// For a page's timeline.
Json describe_partitions(const Scenario& scenario);

/// A page from nodes/report/page: the module `script`, with those that it imports, draws `data`,
/// which is JSON.
std::string format_page(std::string_view script, std::string_view data);

}  // namespace interpol
