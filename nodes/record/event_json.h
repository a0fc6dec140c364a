#pragma once

#include <nlohmann/json_fwd.hpp>

#include "protocol/events.h"

// An event as the fields of one line in a log.
namespace interpol {

std::string_view name_of(const Event& event);

/// Appends an event's fields, apart from its name and its outputs, each with a comma in front.
void append_fields(const Event& event, std::string& line);

/// Throws `InputError`, or one of the JSON library's exceptions.
Event parse_event(const nlohmann::json& line);

/// As one more field of a line, with its comma. A line that has none counts nothing.
std::string format_intake(const Intake& intake);
Intake parse_intake(const nlohmann::json& line);

}  // namespace interpol
