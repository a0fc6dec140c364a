#pragma once

#include <functional>
#include "formats/text/json.h"

namespace interpol {

/// Shows each of any number of JSON documents to `visit`, one after another or one on each line. If
/// there are several, complaints get the line put in front.
void for_each_json(std::string_view text, const std::function<void(const Json&)>& visit);

}  // namespace interpol
