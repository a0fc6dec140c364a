#include <set>
#include "nodes/report/report.h"
#include "nodes/resources.h"

namespace interpol {

namespace {

// A page is one file, so its modules are joined into one script, each after those that it imports.
void append_module(std::string_view name, std::set<std::string_view>& included,
                   std::string& script) {
  if (!included.insert(name).second) return;
  for (std::string_view line : split(resource(name), '\n')) {
    if (line.starts_with("import ")) {
      line = line.substr(line.rfind('/') + 1);
      append_module(line.substr(0, line.find('"')), included, script);
    } else {
      script.append(line.substr(line.starts_with("export ") ? std::string_view("export ").size()
                                                            : 0)) += '\n';
    }
  }
}

}  // namespace

std::string format_page(std::string_view script, std::string_view data) {
  // In JSON a < can only be inside a string, and escaped it cannot end the element.
  std::string safe_data;
  for (const char letter : data) safe_data += letter == '<' ? "\\u003c" : std::string(1, letter);
  std::set<std::string_view> included;
  std::string modules = "\"use strict\";\n";
  append_module(script, included, modules);
  std::string_view library = resource("chart.min.js");
  library = library.substr(0, library.rfind("//# sourceMappingURL"));
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'">
<title>interpol report</title><link rel="icon" href="data:,">
<style>{}</style></head>
<body><main></main><noscript>This page needs JavaScript. The same figures are in the files beside it.</noscript>
<script type="application/json" id="data">{}</script>
<script>/* Chart.js, by the Chart.js contributors, under the MIT licence. */
{}
</script>
<script>{}</script></body></html>
)",
                     resource("style.css"), safe_data, library, modules);
}

}  // namespace interpol
