#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

/// The text of result.json.
std::string format_result(const Run& run, const Judgement& judgement);

/// A few lines, each with a label unless it goes on from the one before.
using Summary = std::vector<std::pair<std::string, std::string>>;
Summary summarise(const Run& run, const Judgement& judgement);

/// The verdict and the summary, for a terminal.
std::string format_summary(const Run& run, const Judgement& judgement);

}  // namespace interpol
