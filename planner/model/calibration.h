// Fits the model to live traffic.
#pragma once

#include <map>
#include <optional>
#include <stop_token>
#include <vector>

#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

struct UsedIops {
  double reads = 0;
  double writes = 0;
  double busy_share = 0;  // of the time; too low on a disk that a cgroup holds back
};

// One window of one policy's traffic, best taken while no data moves.
struct Observation {
  double requests_per_second = 0;
  double response_seconds = 0;
  std::map<DeviceId, UsedIops> disks;  // may be empty, or cover only some disks
};

// `conditions.calibration`, moved towards what explains the observation; the first observations
// count most. Clients are taken from the observation, by Little's law. An idle window changes
// nothing.
Calibration calibrate(const ring::Ring& ring, const Conditions& conditions,
                      const ReadWeights& read_weights, const Observation& observation,
                      const std::stop_token& stop = {});

struct MeasuredRun {
  double read_share = 0;
  Observation observation;
};

// The calibration that explains all these unsteered runs together, in whatever order they come.
Calibration calibrate_on_runs(const ring::Ring& ring, const Conditions& conditions,
                              const std::vector<MeasuredRun>& runs);

}  // namespace bacos::planner
