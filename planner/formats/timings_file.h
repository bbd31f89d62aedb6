// The file that `bacos timings --json` prints and `bacos plan --timings` reads.
#pragma once

#include <string>
#include <string_view>

#include "planner/steps/pace.h"

namespace bacos::planner {

inline constexpr int kTimingsVersion = 1;

// Throws InputError, also for a file without a step.
StepHistory parse_timings(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
