// What `bacos load` prints.
#pragma once

#include <optional>
#include <string>

#include "cli/core/output.h"
#include "swift/load/load.h"

namespace bacos::cli {

// Returns the exit code. Only an open loop has `offered_per_second`.
int report_load(const Output& output, const swift::LoadResult& result,
                std::optional<double> offered_per_second, const std::string& writes_label);

}  // namespace bacos::cli
