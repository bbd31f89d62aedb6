#include "daemon/situation/step_hours.h"

#include <fmt/core.h>

#include <numeric>

#include "planner/plan/profile_plan.h"

namespace bacos::daemon {

std::optional<std::string> quiet_span(const RingSituation& ring, RolloutKind kind,
                                      const std::string& actor) {
  constexpr double kQuiet = 0.7;  // of the day's mean traffic
  const RolloutConfig& config = ring.config().rollout;
  if (kind != RolloutKind::kBalance || config.quiet_hours == 0 ||
      config.allowed_hours.share() < 1 || (actor != kSelf && !config.quiet_hours_when_approved) ||
      !ring.memory().modelling.advice_basis ||
      !ring.memory().modelling.advice_basis->profile.covers_the_day()) {
    return std::nullopt;
  }
  // Of all policies, since they share the disks.
  std::vector<double> rates(24);
  for (const auto& [id, memory] : ring.all.memory.rings) {
    const std::shared_ptr<const AdviceBasis>& basis = memory.modelling.advice_basis;
    for (std::size_t hour = 0; basis && hour < rates.size(); ++hour) {
      const auto& [totals, seconds] = basis->profile.hours.at(hour);
      rates[hour] += classifier::rates_of(totals, seconds).requests_per_second;
    }
  }
  const int first =
      planner::quietest_hours({.requests_per_second_by_hour = rates}, config.quiet_hours)
          .value_or(0);
  double quiet_mean = 0;
  for (int hour = 0; hour < config.quiet_hours; ++hour)
    quiet_mean += rates[(first + hour) % 24] / config.quiet_hours;
  if (quiet_mean > kQuiet * std::reduce(rates.begin(), rates.end()) / 24) return std::nullopt;
  return fmt::format("{:02}:00-{:02}:00", first, (first + config.quiet_hours) % 24);
}

AllowedHours step_hours(const RingSituation& ring, RolloutKind kind, const std::string& actor) {
  const std::optional<std::string> span = quiet_span(ring, kind, actor);
  if (!span) return ring.config().rollout.allowed_hours;
  AllowedHours hours;
  hours.allow(*span);
  return hours;
}

}  // namespace bacos::daemon
