#include "planner/advice/hardware.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/stop.h"

namespace bacos::planner {
namespace {

std::array<double, 3> measures_of(const Design& design) {
  return {design.response_seconds, design.downtime_hours, design.cost};
}

bool beats(const Design& one, const Design& other) {
  // Differences in the last digits are rounding.
  const auto no_worse = [](const Design& left, const Design& right) {
    return std::ranges::equal(
        measures_of(left), measures_of(right),
        [](double ours, double theirs) { return ours <= theirs * (1 + 1e-4); });
  };
  return no_worse(one, other) && !no_worse(other, one);
}

}  // namespace

bool over_budget(const Design& design, const Goals& goals) {
  return goals.budget && design.cost > *goals.budget;
}

std::vector<Design> rank_designs(std::vector<Design> designs, const Goals& goals,
                                 const std::stop_token& stop) {
  std::erase_if(designs, [&](const Design& design) {
    return over_budget(design, goals) ||
           design.response_seconds > goals.response_seconds.value_or(HUGE_VAL) ||
           design.downtime_hours > goals.downtime_hours.value_or(HUGE_VAL);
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
  std::ranges::stable_sort(designs, {}, &Design::distance);
  return designs;
}

}  // namespace bacos::planner
