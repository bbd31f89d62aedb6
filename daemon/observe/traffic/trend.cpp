#include "daemon/observe/traffic/trend.h"

#include <set>

namespace bacos::daemon {
namespace {

constexpr std::int64_t kHoursOfAWeek = std::int64_t{7} * 24;
constexpr double kLeastShareOfAWeek = 0.9;

double day_of_hour(std::int64_t hour) {
  return static_cast<double>(hour) / 24;
}

}  // namespace

void Trend::add(const WorkloadSample& sample) {
  const auto now = static_cast<std::int64_t>(sample.end_s / 3600);
  hours_.erase(hours_.upper_bound(now), hours_.end());  // the clock went back
  hours_.erase(hours_.begin(), hours_.upper_bound(now - kWeeks * kHoursOfAWeek));
  Hour& hour = hours_[now];
  hour.seconds += sample.seconds;
  for (const auto& [policy, totals] : sample.traffic.policies) {
    if (totals.requests() > 0) hour.requests[policy] += totals.requests();
  }
  if (sample.used_bytes) hour.used_bytes = sample.used_bytes;
}

// A day without any request is taken for lost telemetry.
std::optional<double> Trend::weekly_rate(int policy, std::int64_t last_hour) const {
  double requests = 0;
  double seconds = 0;
  std::set<std::int64_t> busy_days;
  const auto end = hours_.upper_bound(last_hour);
  for (auto hour = hours_.upper_bound(last_hour - kHoursOfAWeek); hour != end; ++hour) {
    seconds += hour->second.seconds;
    if (!hour->second.requests.contains(policy)) continue;
    requests += hour->second.requests.at(policy);
    busy_days.insert((last_hour - hour->first) / 24);
  }
  if (busy_days.size() < 7 || seconds < kLeastShareOfAWeek * kHoursOfAWeek * 3600)
    return std::nullopt;
  return requests / seconds;
}

planner::Growth Trend::growth(int policy) const {
  if (hours_.empty()) return {};
  std::vector<planner::DatedValue> data;
  for (const auto& [hour, sums] : hours_) {
    if (sums.used_bytes) data.push_back({day_of_hour(hour), *sums.used_bytes});
  }
  std::vector<planner::DatedValue> traffic;
  for (int weeks_ago = 0; weeks_ago < kWeeks; ++weeks_ago) {
    const std::int64_t last_hour = hours_.rbegin()->first - weeks_ago * kHoursOfAWeek;
    if (const std::optional<double> rate = weekly_rate(policy, last_hour))
      traffic.push_back({day_of_hour(last_hour), *rate});
  }
  const bool seen_for_a_day = !data.empty() && data.back().day - data.front().day >= 1;
  return {.data = seen_for_a_day ? planner::daily_growth(data) : 0,
          .traffic = planner::daily_growth(traffic)};
}

}  // namespace bacos::daemon
