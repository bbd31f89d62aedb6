// Reads what `fio --output-format=json` wrote.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "classifier/measurement.h"

namespace bacos::classifier {

// Takes any version's report, with any text around it. Jobs that ran together are added up.
// Throws InputError, naming `origin`, for what is no report or measured nothing.
Measurement parse_fio_report(std::string_view text, const std::string& origin);

Measurement load_fio_report(const std::filesystem::path& file);

}  // namespace bacos::classifier
