#pragma once

#include "formats/io/files.h"
#include "support/text.h"
#include "workload/function.h"

namespace interpol {

struct FunctionRequest {
  Path path;
  /// One of `function_formats()`, or empty to detect it.
  std::string format = {};
  /// If null: a packed file's own field, bls12-381 for a blob, and otherwise goldilocks.
  FieldPtr field = nullptr;
  /// If empty, whichever the file looks like.
  std::optional<Form::Kind> kind = std::nullopt;
};

std::vector<std::string> function_formats();

bool is_packed_file(const Path& path);

/// Throws `InputError`, naming the file, the place and the cause.
Function read_function(const FunctionRequest& request, Notes& notes);

/// One row for each input in a file of points or vectors.
Matrix read_inputs(const Path& path, const Form& form, ElementParser& parser, Notes& notes);

/// One input, written with commas.
void parse_input(std::string_view text, const Form& form, ElementParser& parser, View input);

/// Throws `InputError` unless an input to `form` has `count` numbers.
void expect_input_width(const Form& form, size_t count);

/// Adds a note, under the name `source`, if `parser` has had to reduce numbers.
void note_reductions(const ElementParser& parser, const std::string& source, Notes& notes);

}  // namespace interpol
