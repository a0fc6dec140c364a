#include "nodes/cli/conclusion.h"

#include "nodes/record/result.h"
#include "nodes/report/run_folder.h"
#include "nodes/system/exit_code.h"

namespace interpol {

int conclude(const Path& folder, const Run& run, bool as_json) {
  const Judgement judgement = judge(run);
  const std::string result = save_conclusions(folder, run, judgement);
  const std::string place = fmt::format("{:<13}{}", "Report", (folder / "report.html").string());
  if (as_json) tell(judgement.verdict + "\n" + place);
  print(as_json ? result : format_summary(run, judgement) + place + "\n");
  return judgement.failures.empty() ? kExitDone : kExitFailed;
}

void release_if_unused(const Path& folder) {
  std::error_code ignored;
  if (!std::filesystem::remove(folder / "logs", ignored)) return;
  std::filesystem::remove(folder / "scenario.json", ignored);
  std::filesystem::remove(folder, ignored);
}

Path take_run_folder(const std::string& out, const std::string& scenario) {
  const Path folder = out.empty()
                          ? make_dated_folder(scenario == "-" ? "scenario" : Path(scenario).stem())
                          : Path(out);
  claim_run_folder(folder);
  return folder;
}

}  // namespace interpol
