// Reads what `fio --output-format=json` wrote.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "classifier/measurement.h"

namespace bacos::classifier {

// Is told of each job that does not count.
using FioWarn = std::function<void(std::string_view)>;

// Takes any version's report, with any text around it. Jobs that ran together are added up.
// Throws InputError, naming `origin`, for what is no report, measured nothing, or measured several
// disks.
Measurement parse_fio_report(std::string_view text, const std::string& origin,
                             const FioWarn& warn = {});

Measurement load_fio_report(const std::filesystem::path& file, const FioWarn& warn = {});

}  // namespace bacos::classifier
