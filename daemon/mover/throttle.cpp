#include "daemon/mover/throttle.h"

#include <algorithm>
#include <cmath>

#include "agent/protocol/copies.h"

namespace bacos::daemon {
namespace {

constexpr double kLateShare = 0.01;
constexpr double kReadsForABaseline = 100;
constexpr double kBudgetOverBaseline = 1.5;
constexpr double kLeastAllowanceSeconds = 0.005;
constexpr double kFailuresByChance = 2;
// Late reads must be made up for before the limits rise again, or each rise would add to them.
constexpr double kCyclesOfDebt = 24;

std::optional<double> baseline_seconds(const WorkloadLog& traffic) {
  const classifier::LatencyHistogram reads = traffic.recent_latencies(std::nullopt).reads;
  if (reads.count() < kReadsForABaseline) return std::nullopt;
  return reads.quantile_seconds(1 - kLateShare);
}

double next_limit(Pressure pressure, double limit, double load, double most) {
  constexpr double kStepBelowOne = 0.125;
  constexpr double kStep = 0.5;
  switch (pressure) {
    case Pressure::kNoClients:
      return most;
    case Pressure::kWithinBudget:
      return load + 1 <= limit ? limit : limit + (limit < 1 ? kStepBelowOne : kStep);
    case Pressure::kOverBudget:
      return std::min(limit, std::max(load, 1.0)) / 2;
    case Pressure::kUnknown:
      return std::min(limit, 1.0);
    case Pressure::kNearBudget:
      break;
  }
  return limit;
}

}  // namespace

void LatencyBudget::take_baseline(const WorkloadLog& traffic) {
  baseline_s_ = baseline_seconds(traffic);
  late_reads_ = 0;
}

std::optional<double> LatencyBudget::seconds(const RolloutConfig& config) const {
  if (config.mover.budget_seconds > 0) return config.mover.budget_seconds;
  if (!baseline_s_) return std::nullopt;
  return std::max(kBudgetOverBaseline * *baseline_s_, *baseline_s_ + kLeastAllowanceSeconds);
}

Pressure LatencyBudget::judge(const WorkloadLog& traffic, const RolloutConfig& config) {
  const classifier::TrafficTotals& cycle = traffic.last_cycle();
  const classifier::RequestTotals requests = cycle.all_policies();
  if (requests.errors > kFailuresByChance + config.max_error_rate * requests.requests())
    return Pressure::kOverBudget;
  const std::optional<double> budget_s = seconds(config);
  if (!budget_s) {
    // Clients that came after the copying began get a baseline once it has all but stopped.
    if (baseline_seconds(traffic)) return Pressure::kOverBudget;
    const double recent =
        traffic.recent(std::nullopt).requests_per_second * traffic.recent_seconds();
    return recent < kReadsForABaseline ? Pressure::kNoClients : Pressure::kUnknown;
  }
  classifier::LatencyHistogram reads;
  for (const auto& [policy, latencies] : cycle.latencies) reads.add(latencies.reads);
  const double allowed = kLateShare * reads.count();
  const double chance = 1 + std::sqrt(allowed);
  const double excess = reads.count_above(*budget_s) - allowed;
  late_reads_ = std::clamp(late_reads_ + excess, -chance, chance + kCyclesOfDebt * allowed);
  if (excess > 0 && late_reads_ > chance) return Pressure::kOverBudget;
  return late_reads_ <= 0 ? Pressure::kWithinBudget : Pressure::kNearBudget;
}

double DiskLimits::of(const DiskKey& disk) const {
  const auto found = limits_.find(disk);
  return found == limits_.end() ? first_limit_ : found->second;
}

void DiskLimits::follow(Pressure pressure, const std::map<DiskKey, double>& loads, double most) {
  const auto bounded = [&](double limit) {
    return std::clamp(limit, agent::kLeastCopyShare, most);
  };
  for (const auto& [disk, load] : loads)
    limits_[disk] = bounded(next_limit(pressure, of(disk), load, most));
  first_limit_ = pressure == Pressure::kNoClients
                     ? most
                     : bounded(std::min(1.0, next_limit(pressure, first_limit_, 1, most)));
  // One that has rested must not come back with what it was allowed in better times.
  if (pressure != Pressure::kWithinBudget && pressure != Pressure::kNearBudget)
    std::erase_if(limits_, [&](const auto& limit) { return !loads.contains(limit.first); });
}

bool DiskLimits::are_all_at_their_least() const {
  return first_limit_ == agent::kLeastCopyShare &&
         std::ranges::all_of(
             limits_, [](const auto& limit) { return limit.second == agent::kLeastCopyShare; });
}

}  // namespace bacos::daemon
