#include "planner/model/steering.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "base/stop.h"
#include "base/text.h"
#include "planner/model/model.h"
#include "planner/model/read_balance.h"
#include "planner/rules/bisect.h"

namespace bacos::planner {
namespace {

// The share of peak throughput that may be given up for shorter queues at the slow disks.
constexpr double kPeakForLatency = 0.03;
constexpr double kSteepestTilt = 0.5;
constexpr double kWorthSteering = 1.01;
constexpr std::size_t kMostAffinityTiers = 8;

// The tilt that costs this share of the disks' summed speed.
double tilt_costing(const ring::Ring& ring, const Conditions& conditions, double share) {
  std::vector<double> speeds;
  for (const Service& service : services_of(ring, conditions)) {
    if (service.measured) speeds.push_back(1 / service.read_seconds);
  }
  const double fastest = std::ranges::max(speeds);
  return bisect(0, kSteepestTilt, 12, [&](double tilt) {
    double spare = 0;
    for (const double speed : speeds)
      spare += speed * (std::pow(speed / fastest, tilt) - 1 + share);
    return spare > 0;
  });
}

// Four digits around a median of 1, the weight of a device that joins later.
ReadWeights publishable(const ring::Ring& ring, const std::vector<double>& weights,
                        const std::set<DeviceId>& avoid) {
  const Counts counts = counts_of(ring);
  std::vector<double> usual;
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (counts[id] > 0 && !avoid.contains(id)) usual.push_back(weights[id]);
  }
  if (usual.empty()) return {};
  std::ranges::sort(usual);
  ReadWeights published;
  for (const auto& device : ring.devices) {
    if (!device || (counts[device->id] == 0 && !avoid.contains(device->id))) continue;
    const double weight = weights[device->id] / usual[(usual.size() - 1) / 2];
    published[device->id] = parse_number(fmt::format("{:.4g}", weight)).value_or(1);
  }
  return published;
}

struct AffinityZone {
  std::string name;
  std::vector<DeviceId> devices;
  double speed_per_replica = 0;
};

std::vector<AffinityZone> zones_fastest_first(const ring::Ring& ring,
                                              const Conditions& conditions) {
  const std::vector<Service> services = services_of(ring, conditions);
  const Counts counts = counts_of(ring);
  std::map<std::string, std::vector<DeviceId>> members;
  for (const auto& device : ring.devices) {
    if (!device || counts[device->id] == 0) continue;
    members[fmt::format("r{}z{}", device->region, device->zone)].push_back(device->id);
  }
  std::vector<AffinityZone> zones;
  for (const auto& [name, devices] : members) {
    double speed = 0;
    double replicas = 0;
    for (const DeviceId id : devices) {
      speed += 1 / services[id].read_seconds;
      replicas += static_cast<double>(counts[id]);
    }
    zones.push_back({name, devices, speed / replicas});
  }
  std::ranges::stable_sort(zones, std::greater<>(), &AffinityZone::speed_per_replica);
  return zones;
}

}  // namespace

ReadWeights best_read_weights(const ring::Ring& ring, const Conditions& conditions,
                              const std::set<DeviceId>& avoid, const std::stop_token& stop) {
  // An avoided disk's rating no longer holds, and must not decide between the candidates.
  Conditions judged = conditions;
  for (const DeviceId id : avoid) {
    constexpr double kNeverBinds = 1e12;
    judged.disks[id] = {.read_iops = kNeverBinds, .write_iops = kNeverBinds};
  }
  Conditions trusted = conditions;
  trusted.disks.insert(judged.disks.begin(), judged.disks.end());

  ReadBalanceOptions options{.avoid = avoid, .stop = stop};
  options.start = balance_reads(ring, trusted, options).weights;
  ReadWeights best = publishable(ring, options.start, avoid);
  Prediction best_prediction = predict(ring, judged, best);
  const double least_peak = best_prediction.peak_requests_per_second * (1 - kPeakForLatency);
  // The steeper tilt is free where writes, not reads, set the peak.
  for (const double tilt : {tilt_costing(ring, trusted, 0.8 * kPeakForLatency), kSteepestTilt}) {
    options.tilt = tilt;
    options.start = balance_reads(ring, trusted, options).weights;
    const ReadWeights weights = publishable(ring, options.start, avoid);
    const Prediction prediction = predict(ring, judged, weights);
    if (prediction.peak_requests_per_second < least_peak) break;
    if (speedup(best_prediction, prediction, conditions.workload) > 1) {
      best = weights;
      best_prediction = prediction;
    }
  }
  if (!avoid.empty()) return best;
  const Prediction shuffled = predict(ring, conditions);
  const bool gains =
      speedup(shuffled, best_prediction, conditions.workload) > kWorthSteering ||
      best_prediction.peak_requests_per_second > kWorthSteering * shuffled.peak_requests_per_second;
  return gains ? best : ReadWeights{};
}

ReadAffinity best_read_affinity(const ring::Ring& ring, const Conditions& conditions,
                                const std::stop_token& stop) {
  const Prediction shuffled = predict(ring, conditions);
  Prediction best_prediction = shuffled;
  std::string best_setting;
  const std::vector<AffinityZone> zones = zones_fastest_first(ring, conditions);
  // The fastest few zones, either as equals or in strict order.
  for (std::size_t listed = 1; listed < std::min(zones.size(), kMostAffinityTiers); ++listed) {
    for (const bool ordered : {false, true}) {
      if (ordered && listed == 1) continue;
      throw_if_stopped(stop);
      ReadWeights weights;
      std::vector<std::string> parts;
      for (std::size_t rank = 0; rank < listed; ++rank) {
        const std::size_t priority = ordered ? rank + 1 : 1;
        parts.push_back(fmt::format("{}={}", zones[rank].name, 100 * priority));
        for (const DeviceId id : zones[rank].devices) {
          weights[id] = std::pow(1e4, static_cast<double>(listed + 1 - priority));
        }
      }
      const Prediction prediction = predict(ring, conditions, weights);
      if (speedup(best_prediction, prediction, conditions.workload) > kWorthSteering &&
          prediction.peak_requests_per_second >=
              shuffled.peak_requests_per_second * (1 - kPeakForLatency)) {
        best_prediction = prediction;
        best_setting = join(parts, ", ");
      }
    }
  }
  return {best_setting, best_prediction.requests_per_second, best_prediction.response_seconds};
}

}  // namespace bacos::planner
