// Fits read weights to a table, so that all disks that can trade reads end up equally loaded.
#pragma once

#include <set>
#include <stop_token>
#include <vector>

#include "planner/model/demand.h"

namespace bacos::planner {

// All by device id.
struct ReadBalance {
  std::vector<double> weights;  // the largest is 1
  std::vector<double> reading;  // seconds per client request, spent on reads
  std::vector<double> load;     // the same for reads and writes together

  double peak_load() const { return *std::ranges::max_element(load); }
};

struct ReadBalanceOptions {
  // A disk that is n times slower is loaded n^-tilt as much. Its queue costs more time.
  double tilt = 0;
  std::set<DeviceId> avoid;
  std::vector<double> start;  // earlier weights, if any, to converge sooner
  std::stop_token stop;
};

// The peak load if reads are shuffled.
double unsteered_load(const ring::Ring& ring, const Conditions& conditions);

ReadBalance balance_reads(const ring::Ring& ring, const Conditions& conditions,
                          const ReadBalanceOptions& options = {});

}  // namespace bacos::planner
