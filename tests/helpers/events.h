#pragma once

#include <sstream>

#include "helpers/program.h"

namespace interpol::test {

inline std::vector<Json> events_in(const Path& log, const std::string& kind) {
  std::vector<Json> events;
  std::istringstream lines(content_of(log));
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    if (Json event = Json::parse(line); event["event"] == kind) events.push_back(std::move(event));
  }
  return events;
}

}  // namespace interpol::test
