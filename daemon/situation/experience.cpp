#include "daemon/situation/experience.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bacos::daemon {
namespace {

constexpr double kRequestsToJudge = 50;
constexpr double kRequestsForAMedian = 25;
constexpr double kRequestsForATail = 200;
constexpr double kTailRank = 0.95;
constexpr double kLeastHarmSeconds = 0.005;  // a median moves as much with the page cache's luck
constexpr double kToleratedErrorGrowth = 2;

std::optional<double> quantile_of(const classifier::LatencyHistogram& waits, double rank,
                                  double least_requests) {
  if (waits.count() < least_requests) return std::nullopt;
  return waits.quantile_seconds(rank);
}

std::optional<std::string> longer_wait(const char* what, std::optional<double> before_s,
                                       std::optional<double> now_s, double slowdown,
                                       double tolerance) {
  if (!before_s || !now_s) return std::nullopt;
  const double expected_s = slowdown * *before_s;
  if (*now_s <= std::max(tolerance * expected_s, expected_s + kLeastHarmSeconds))
    return std::nullopt;
  return fmt::format("{} {:.0f} ms, not {:.0f} ms", what, 1000 * *now_s, 1000 * expected_s);
}

}  // namespace

std::optional<ClientExperience> client_experience(const RingSituation& ring) {
  const WorkloadLog& log = ring.observed().traffic;
  const classifier::TrafficRates traffic = ring.traffic();
  if (traffic.requests_per_second * log.recent_seconds() < kRequestsToJudge) return std::nullopt;
  const classifier::Latencies waits = log.recent_latencies(ring.id().policy);
  return ClientExperience{.requests_per_second = traffic.requests_per_second,
                          .read_share = traffic.read_share,
                          .error_rate = traffic.error_rate,
                          .mean_s = traffic.response_seconds,
                          .read_median_s = quantile_of(waits.reads, 0.5, kRequestsForAMedian),
                          .read_tail_s = quantile_of(waits.reads, kTailRank, kRequestsForATail),
                          .write_median_s = quantile_of(waits.writes, 0.5, kRequestsForAMedian)};
}

ClientExperience baseline_of(const StepRecord& step) {
  const planner::Workload& workload = step.workload_before;
  const double mean_s = step.response_before_s.value();
  return step.baseline.value_or(
      ClientExperience{.requests_per_second = workload.clients / (mean_s + workload.think_seconds),
                       .read_share = workload.read_share,
                       .mean_s = mean_s});
}

planner::Workload workload_behind(const ClientExperience& experience, double object_bytes) {
  const double read_s = experience.read_median_s.value_or(experience.mean_s);
  const double typical_s =
      std::lerp(experience.write_median_s.value_or(read_s), read_s, experience.read_share);
  return {.clients = std::max(1.0, experience.requests_per_second * typical_s),
          .read_share = experience.read_share,
          .object_bytes = object_bytes};
}

std::optional<std::string> harm_between(const ClientExperience& before, const ClientExperience& now,
                                        double slowdown, const RolloutConfig& config) {
  if (now.error_rate > std::max(config.max_error_rate, kToleratedErrorGrowth * before.error_rate)) {
    return fmt::format("{:.1f}% of requests fail, not {:.1f}%", 100 * now.error_rate,
                       100 * before.error_rate);
  }
  const double tolerance = 1 + config.max_harm;
  if (auto harm =
          longer_wait("reads wait", before.read_median_s, now.read_median_s, slowdown, tolerance))
    return harm;
  if (auto harm = longer_wait("writes take", before.write_median_s, now.write_median_s, slowdown,
                              tolerance))
    return harm;
  // A tail is noisier than a median.
  if (auto harm = longer_wait("one read in twenty waits", before.read_tail_s, now.read_tail_s,
                              slowdown, tolerance * tolerance))
    return harm;
  if (before.read_median_s && now.read_median_s) return std::nullopt;
  if (before.write_median_s && now.write_median_s && now.read_share < 0.5) return std::nullopt;
  return longer_wait("requests take", before.mean_s, now.mean_s, slowdown, tolerance);
}

}  // namespace bacos::daemon
