#pragma once

#include <functional>
#include "formats/text/json.h"

namespace interpol {

/// Shows each of any number of JSON documents to `visit`, one after another or one on each line. If
/// there are several, complaints get the line put in front.
void for_each_json(std::string_view text, const std::function<void(const Json&)>& visit,
                   size_t first_line = 1);

/// The length of the string that a text starts with, quotes included, as far as the text goes.
size_t json_string_length(std::string_view text);
/// The length of the comment that a text starts with, or 0.
size_t json_comment_length(std::string_view text);

}  // namespace interpol
