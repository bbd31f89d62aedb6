#include "daemon/observe/traffic/workload_log.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace bacos::daemon {
namespace {

constexpr std::size_t kShownSamples = std::size_t{24} * 60;
constexpr double kMaxSteadySpread = 0.2;  // of the read share, from the 10th to the 90th percentile
constexpr double kMaxGapSeconds = 3600;   // what came before a longer outage says little about now

classifier::RequestTotals totals_of(const WorkloadSample& sample, std::optional<int> policy) {
  if (!policy) return sample.traffic.all_policies();
  const auto found = sample.traffic.policies.find(*policy);
  return found == sample.traffic.policies.end() ? classifier::RequestTotals() : found->second;
}

// Percentiles are by busy time, so that idle minutes do not count and slow writes do.
double read_share_spread(std::vector<classifier::RequestTotals> windows) {
  const auto share = [](const auto& totals) { return totals.reads / totals.requests(); };
  const auto busy_seconds = [](const auto& totals) {
    return totals.read_seconds + totals.write_seconds;
  };
  std::ranges::sort(windows, {}, share);
  double whole = 0;
  for (const auto& totals : windows) whole += busy_seconds(totals);
  const auto percentile = [&](double rank) {
    double passed = 0;
    for (const auto& totals : windows) {
      passed += busy_seconds(totals);
      if (passed >= rank * whole) return share(totals);
    }
    return 0.0;
  };
  return percentile(0.9) - percentile(0.1);
}

}  // namespace

WorkloadLog::WorkloadLog(const std::vector<WorkloadSample>& stored) {
  keep(stored);
}

void WorkloadLog::keep(const std::vector<WorkloadSample>& samples) {
  Past past = *past_;
  for (const WorkloadSample& sample : samples) {
    past.trend.add(sample);
    past.samples.push_back(sample);
    if (past.samples.size() > kMaxSamples) past.samples.pop_front();
  }
  const auto shown = static_cast<std::ptrdiff_t>(std::min(past.samples.size(), kShownSamples));
  history_ =
      std::make_shared<std::vector<WorkloadSample>>(past.samples.end() - shown, past.samples.end());
  past_ = std::make_shared<const Past>(std::move(past));
}

std::optional<WorkloadSample> WorkloadLog::add(const WorkloadSample& cycle, double window_seconds) {
  since_start_ += cycle.traffic;
  if (cycle.traffic.lines > cycle.traffic.unreadable_lines) {
    silent_seconds_ = 0;
  } else if (silent_seconds_) {
    *silent_seconds_ += cycle.seconds;
  }
  cycles_.push_back(cycle);
  while (recent_seconds() - cycles_.front().seconds >= window_seconds) cycles_.pop_front();

  open_sample_.traffic += cycle.traffic;
  open_sample_.seconds += cycle.seconds;
  open_sample_.end_s = cycle.end_s;
  open_sample_.used_bytes = cycle.used_bytes;
  if (open_sample_.seconds < window_seconds) return std::nullopt;
  open_sample_.traffic.latencies.clear();  // too large to keep for weeks
  keep({std::exchange(open_sample_, {})});
  return past_->samples.back();
}

classifier::TrafficRates WorkloadLog::recent(std::optional<int> policy) const {
  classifier::RequestTotals totals;
  for (const WorkloadSample& cycle : cycles_) totals += totals_of(cycle, policy);
  return classifier::rates_of(totals, recent_seconds());
}

classifier::Latencies WorkloadLog::recent_latencies(std::optional<int> policy) const {
  classifier::Latencies sum;
  for (const WorkloadSample& cycle : cycles_) {
    for (const auto& [index, latencies] : cycle.traffic.latencies) {
      if (policy.value_or(index) == index) sum.add(latencies);
    }
  }
  return sum;
}

double WorkloadLog::recent_gap_seconds() const {
  double longest = 0;
  double gap = 0;
  for (const WorkloadSample& cycle : cycles_) {
    gap = cycle.traffic.lines > cycle.traffic.unreadable_lines ? 0 : gap + cycle.seconds;
    longest = std::max(longest, gap);
  }
  return longest;
}

double WorkloadLog::recent_seconds() const {
  double seconds = 0;
  for (const WorkloadSample& cycle : cycles_) seconds += cycle.seconds;
  return seconds;
}

LastingWorkload WorkloadLog::lasting(int policy, double span_seconds) const {
  LastingWorkload result = summarise(policy, span_seconds);
  while (!result.swings) {
    const LastingWorkload longer = summarise(policy, 2 * result.seconds);
    if (longer.swings || longer.seconds <= result.seconds) break;
    result.seconds = longer.seconds;
  }
  return result;
}

LastingWorkload WorkloadLog::summarise(int policy, double span_seconds) const {
  classifier::RequestTotals sum;
  std::vector<classifier::RequestTotals> windows;
  double seconds = 0;
  double later_start_s = open_sample_.end_s - open_sample_.seconds;
  for (auto sample = past_->samples.rbegin(); sample != past_->samples.rend(); ++sample) {
    if (later_start_s - sample->end_s > kMaxGapSeconds) break;
    later_start_s = sample->end_s - sample->seconds;
    const classifier::RequestTotals totals = totals_of(*sample, policy);
    if (totals.requests() > 0) windows.push_back(totals);
    sum += totals;
    seconds += sample->seconds;
    if (seconds >= span_seconds) break;
  }
  return {classifier::rates_of(sum, seconds), seconds,
          read_share_spread(std::move(windows)) > kMaxSteadySpread};
}

// Before the first request, and on a day without any, it is the telemetry that was silent.
classifier::Profile WorkloadLog::profile(int policy) const {
  const auto hour_of = [](const WorkloadSample& sample) {
    return static_cast<std::uint64_t>(std::max(0.0, sample.end_s - sample.seconds / 2) / 3600);
  };
  std::set<std::uint64_t> busy_days;
  for (const WorkloadSample& sample : past_->samples) {
    if (totals_of(sample, policy).requests() > 0) busy_days.insert(hour_of(sample) / 24);
  }
  classifier::Profile profile;
  std::vector<classifier::Window> windows;
  for (const WorkloadSample& sample : past_->samples) {
    const classifier::RequestTotals totals = totals_of(sample, policy);
    double start_s = sample.end_s - sample.seconds;
    // Durations are on one clock and ends on another, so neighbours seldom meet exactly.
    if (std::abs(start_s - profile.span.end_s) < sample.seconds / 2) start_s = profile.span.end_s;
    if (totals.requests() > 0) windows.push_back({{start_s, sample.end_s}, totals});
    if (windows.empty() || !busy_days.contains(hour_of(sample) / 24)) continue;
    profile.span = {windows.front().time.start_s, sample.end_s};
    profile.totals += {{{policy, totals}}, sample.traffic.lines, sample.traffic.unreadable_lines};
    classifier::HourOfDay& hour = profile.hours.at(hour_of(sample) % 24);
    hour.totals += totals;
    hour.seconds += sample.seconds;
  }
  profile.phases = classifier::find_phases(windows);
  return profile;
}

}  // namespace bacos::daemon
