#pragma once

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"

// How far each lie got under `relay`, going by the honest nodes' own verdicts.
namespace interpol {

/// Such as "512 first groups of about 20 nodes, joined by 8, 8 and 8".
std::string describe_groups(const Scenario& scenario);
/// Adds a line to the summary, if some honest node was lied to.
void add_lies(const Run& run, const Judgement& judgement, Sheet& sheet);
/// Returns the report's figures of the same.
Json figures_of_lies(const Run& run, const Judgement& judgement);

}  // namespace interpol
