#pragma once

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"

namespace interpol {

/// The text of result.json.
std::string format_result(const Run& run, const Judgement& judgement);

Summary summarise(const Run& run, const Judgement& judgement);

/// The verdict and the summary, for a terminal.
std::string format_summary(const Run& run, const Judgement& judgement);

}  // namespace interpol
