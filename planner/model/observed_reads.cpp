#include "planner/model/observed_reads.h"

#include <algorithm>
#include <numeric>

#include "base/stop.h"
#include "planner/model/demand.h"

namespace bacos::planner {
namespace {

constexpr int kFittingRounds = 20;
constexpr double kReadsTakenOnTrust = 5;  // for each device, spread as chance would
constexpr double kWidestFittedWeight = 1e3;

}  // namespace

ReadWeights weights_behind(const ring::Ring& ring, const Conditions& conditions,
                           const std::map<DeviceId, double>& reads, const std::stop_token& stop) {
  std::vector<double> weights = dense_weights(ring, {});
  std::vector<double> wanted = read_chances(ring.table, weights, conditions);
  const double all_chances = std::reduce(wanted.begin(), wanted.end());
  const double trusted = kReadsTakenOnTrust * static_cast<double>(wanted.size()) / all_chances;
  for (double& share : wanted) share *= trusted;
  for (const auto& [id, count] : reads) {
    if (wanted.at(id) > 0) wanted[id] += count;
  }
  const double scale = all_chances / std::reduce(wanted.begin(), wanted.end());
  for (int round = 0; round < kFittingRounds; ++round) {
    throw_if_stopped(stop);
    const std::vector<double> chances = read_chances(ring.table, weights, conditions);
    for (std::size_t id = 0; id < weights.size(); ++id) {
      if (chances[id] == 0) continue;
      weights[id] = std::clamp(weights[id] * scale * wanted[id] / chances[id],
                               1 / kWidestFittedWeight, kWidestFittedWeight);
    }
  }
  ReadWeights fitted;
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (device) fitted[device->id] = weights[device->id];
  }
  return fitted;
}

}  // namespace bacos::planner
