#include "nodes/cli/conclusion.h"

#include "nodes/record/journal.h"
#include "nodes/record/result.h"
#include "nodes/record/state_folder.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/system/exit_code.h"

namespace interpol {
namespace {

void tell_record_kept(const Path& folder) {
  tell("What was recorded is kept. To report on it: interpol report " + folder.string());
}

}  // namespace

int conclude(const Path& folder, const Run& run, bool as_json) {
  const Judgement judgement = judge(run);
  std::string result;
  try {
    result = save_conclusions(folder, run, judgement);
  } catch (const EnvironmentError&) {
    tell(format_summary(run, judgement));
    tell_record_kept(folder);
    throw;
  }
  const std::string place = fmt::format("{:<{}}{}", "Report", kSummaryLabelWidth,
                                        one_line((folder / "report.html").string()));
  if (as_json) tell(judgement.verdict + "\n" + place);
  print(as_json ? result : format_summary(run, judgement) + place + "\n");
  return judgement.failures.empty() ? kExitDone : kExitFailed;
}

void leave_after_failure(const Path& folder) {
  std::error_code ignored;
  if (is_present(state_folder(folder) / "head") &&
      !std::filesystem::is_empty(state_folder(folder) / "head", ignored))
    return tell_record_kept(folder);
  if (!std::filesystem::remove(folder / "logs", ignored)) return tell_record_kept(folder);
  std::filesystem::remove_all(journal_folder(folder), ignored);
  // With no log, no round has begun, and so there is no state to keep.
  std::filesystem::remove_all(state_folder(folder), ignored);
  std::filesystem::remove(live_rounds_path(folder), ignored);
  std::filesystem::remove(folder / "scenario.json", ignored);
  std::filesystem::remove(folder, ignored);
}

Path take_run_folder(const std::string& out, const Scenario& scenario) {
  const Path source = scenario.source;
  keep_results_private(*scenario.document, source, out.empty() ? "runs" : out);
  const Path folder =
      out.empty() ? make_dated_folder(source == "-" ? "scenario" : source.stem()) : Path(out);
  claim_run_folder(folder);
  return folder;
}

}  // namespace interpol
