#include "planner/advice/failure_changes.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/csv.h"
#include "base/text.h"

namespace bacos::planner {

void change_times(FailureTimes& times, double Part::*time, std::string_view changes) {
  for (const std::string_view change : split(changes, ',')) {
    const std::vector<std::string_view> sides = split(change, '=');
    const std::string key = heading_key(sides.front());
    const auto part =
        std::ranges::find(times, key, [](const Part& known) { return heading_key(known.name); });
    const double hours = parse_number(trim(sides.back())).value_or(-1);
    if (part == times.end() || hours < 0 || (hours == 0 && time == &Part::mttf_hours)) {
      std::vector<std::string> names;
      for (const Part& known : times) names.push_back(known.name);
      throw InputError(fmt::format("\"{}\" is not PART=HOURS, as in disk=24; the parts are {}",
                                   change, join(names, ", ")));
    }
    (*part).*time = hours;
  }
}

}  // namespace bacos::planner
