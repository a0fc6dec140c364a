#pragma once

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"

namespace interpol {

/// The text of result.json.
std::string format_result(const Run& run, const Judgement& judgement);

Summary summarise(const Run& run, const Judgement& judgement);

constexpr size_t kSummaryLabelWidth = 13;

/// The verdict and the summary, for a terminal.
std::string format_summary(const Run& run, const Judgement& judgement);

/// A NumPy file with the agreed outputs, up to the first that is missing.
std::string format_output_array(const Run& run, const Judgement& judgement);

}  // namespace interpol
