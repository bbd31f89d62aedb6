#include "classifier/profile.h"

#include <algorithm>

namespace bacos::classifier {

double Profile::weight_share(const Phase& phase) const {
  double sum = 0;
  for (const Phase& one : phases) sum += one.weight();
  return sum > 0 ? phase.weight() / sum : 0;
}

bool Profile::covers_the_day() const {
  return std::ranges::all_of(hours, [](const HourOfDay& hour) { return hour.seconds > 1800; });
}

}  // namespace bacos::classifier
