#include "experiments/replay_phases.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"

namespace bacos::experiments {
namespace {

// Logs miss the moments between a client's requests, and count its last in the next window.
constexpr double kClientSlack = 0.1;

void require_playable(const planner::WorkloadPhase& phase, std::size_t number) {
  const planner::Workload& workload = phase.workload;
  if (!(phase.seconds > 0 && phase.requests > 0 && std::isfinite(phase.requests) &&
        phase.weight_share >= 0 && phase.weight_share <= 1 && workload.read_share >= 0 &&
        workload.read_share <= 1 && workload.object_bytes >= 0)) {
    throw InputError(fmt::format(
        "phase {}: it needs seconds and requests above 0, shares from 0 to 1, and a size", number));
  }
}

planner::Workload whole_clients(const planner::WorkloadPhase& phase) {
  planner::Workload played = phase.workload;
  played.head_share = played.miss_share = played.bodiless_share = 0;  // it plays GETs and PUTs
  played.clients = std::max(1.0, std::ceil(phase.workload.clients - kClientSlack));
  played.object_bytes = std::round(played.object_bytes);
  // By Little's law, those not waiting for an answer are pausing.
  played.think_seconds =
      std::max(0.0, played.clients - phase.workload.clients) * phase.seconds / phase.requests;
  return played;
}

double unlikeness(const planner::Workload& one, const planner::Workload& other) {
  constexpr double kSmallObjectBytes = 64 * 1024;  // below it, size hardly changes the cost
  constexpr double kPerReadShare = 4;
  return std::abs(std::log(one.clients / other.clients)) +
         kPerReadShare * std::abs(one.read_share - other.read_share) +
         std::abs(std::log((one.object_bytes + kSmallObjectBytes) /
                           (other.object_bytes + kSmallObjectBytes)));
}

// Only the time spent waiting for answers changes with the cluster, not the clients' pauses.
double pausing_seconds(const ReplayPhase& phase) {
  return phase.logged.requests * phase.played.think_seconds / phase.played.clients;
}

double measured_seconds(const ReplayPhase& phase) {
  return phase.logged.requests / *phase.measured_requests_per_second;
}

double slowdown_of(const ReplayPhase& phase) {
  const double pausing = pausing_seconds(phase);
  return std::max(0.0, measured_seconds(phase) - pausing) /
         std::max(1e-9, phase.logged.seconds - pausing);
}

}  // namespace

std::vector<ReplayPhase> choose_replay(const planner::WorkloadProfile& profile, double weight_share,
                                       double scale) {
  std::vector<ReplayPhase> phases;
  for (planner::WorkloadPhase logged : profile.phases) {
    require_playable(logged, phases.size() + 1);
    logged.workload.clients *= scale;
    logged.requests *= scale;
    phases.push_back({.logged = logged, .played = whole_clients(logged)});
  }
  std::ranges::stable_sort(phases, std::greater<>(),
                           [](const ReplayPhase& phase) { return phase.logged.weight_share; });
  double covered = 0;
  for (ReplayPhase& phase : phases) {
    phase.chosen = weight_share >= 1 || covered < weight_share - 1e-9;
    covered += phase.logged.weight_share;
  }
  return phases;
}

ReplayEstimate estimate_replay(std::vector<ReplayPhase>& phases) {
  ReplayEstimate estimate;
  double played_seconds = 0;
  for (ReplayPhase& phase : phases) {
    if (phase.measured_requests_per_second) {
      phase.estimated_seconds = measured_seconds(phase);
      played_seconds += phase.estimated_seconds;
      estimate.played_weight_share += phase.logged.weight_share;
    } else {
      const auto nearest = std::ranges::min_element(phases, {}, [&](const ReplayPhase& other) {
        return other.measured_requests_per_second
                   ? unlikeness(phase.logged.workload, other.logged.workload)
                   : HUGE_VAL;
      });
      const double pausing = pausing_seconds(phase);
      phase.estimated_seconds = pausing + (phase.logged.seconds - pausing) * slowdown_of(*nearest);
    }
    estimate.requests += phase.logged.requests;
    estimate.logged_seconds += phase.logged.seconds;
    estimate.seconds += phase.estimated_seconds;
  }
  estimate.played_time_share = played_seconds / estimate.seconds;
  return estimate;
}

}  // namespace bacos::experiments
