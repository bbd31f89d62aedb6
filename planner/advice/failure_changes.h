// A change of one failure or repair time, to see what it would do.
#pragma once

#include <string_view>

#include "planner/model/availability.h"

namespace bacos::planner {

// `changes` is "PART=HOURS", or several with commas between them. `time` is &Part::mttf_hours or
// &Part::mttr_hours. Throws InputError.
void change_times(FailureTimes& times, double Part::*time, std::string_view changes);

}  // namespace bacos::planner
