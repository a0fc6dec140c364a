#pragma once

#include "formats/io/files.h"
#include "nodes/scenario/value.h"

// A scenario as JSON, before it is understood.
namespace interpol {

constexpr uint64_t kMaxScenarioBytes = uint64_t{256} << 20;

/// The file with `overrides` applied and its paths made absolute.
Json read_document(const Path& path, const Names& overrides);

/// The same of a document that is already read. Its paths count from `folder`.
Json adapt_document(Json document, const Names& overrides, const Path& folder);

/// With a record of where it is saved, so that it finds its files after all have moved together.
Json saved_in(const Path& folder, Json document);

Names paths_in(Json document);

/// `keep_as_private_as` the scenario at `source` and every file that it names.
void keep_results_private(const Json& document, const Path& source, const Path& folder);

/// KEY is a dotted path, in which a number picks from a list. VALUE is JSON, or else plain text;
/// null removes the key. A key replaces those that it is an alternative to.
void apply_override(Json& document, const std::string& assignment);

/// The VALUE of such an assignment.
Json parse_setting(const std::string& text);
/// Says which of `overrides` would take away what an earlier one set. Empty if none would.
std::string find_override_conflict(Json document, const Names& overrides);

/// Without the paths of its files, which may differ between machines that have the same data.
Json without_paths(Json document);

/// As a scenario file: one line for each key, and for each adversary.
std::string format_document(const Json& document);

/// Makes the paths in a typed KEY=VALUE relative to the shell's folder, unless the file is beside
/// the `scenario`. Throws `InputError` if there is a different file in each place.
std::string with_typed_paths(const std::string& assignment, const Path& scenario);

}  // namespace interpol
