#include "planner/advice/hardware.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "base/stop.h"

namespace bacos::planner {
namespace {

std::array<double, 3> measures_of(const Design& design) {
  return {design.response_seconds, design.downtime_hours, design.cost};
}

bool beats(const Design& one, const Design& other) {
  // Nobody pays for a hundredth of the response time, or for a minute of downtime a year.
  const auto no_worse = [](const Design& left, const Design& right) {
    return left.cost <= right.cost && left.response_seconds <= 1.01 * right.response_seconds &&
           left.downtime_hours <= right.downtime_hours + 1.0 / 60;
  };
  return no_worse(one, other) && !no_worse(other, one);
}

}  // namespace

bool meets_goals(const Design& design, const Goals& goals) {
  return design.holds_data && design.overload == 0 &&
         design.response_seconds <= goals.response_seconds.value_or(HUGE_VAL) &&
         design.downtime_hours <= goals.downtime_hours.value_or(HUGE_VAL);
}

std::vector<Design> rank_designs(std::vector<Design> designs, const Goals& goals,
                                 const std::stop_token& stop) {
  std::erase_if(designs, [&](const Design& design) {
    return design.cost > goals.budget.value_or(HUGE_VAL) || !meets_goals(design, goals);
  });
  for (std::size_t axis = 0; axis < 3 && !designs.empty(); ++axis) {
    const auto measure = [&](const Design& design) { return measures_of(design)[axis]; };
    const double least = measure(std::ranges::min(designs, {}, measure));
    const double range = measure(std::ranges::max(designs, {}, measure)) - least;
    if (range <= 1e-4 * least) continue;
    for (Design& design : designs)
      design.distance = std::hypot(design.distance, (measure(design) - least) / range);
  }
  for (Design& design : designs) {
    throw_if_stopped(stop);
    design.unbeaten =
        std::ranges::none_of(designs, [&](const Design& other) { return beats(other, design); });
  }
  std::ranges::stable_sort(designs, {}, [](const Design& design) {
    return std::tuple(design.cost, !design.unbeaten, design.response_seconds);
  });
  return designs;
}

}  // namespace bacos::planner
