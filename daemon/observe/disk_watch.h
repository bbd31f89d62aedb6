// Follows one disk's use, and notices when it turns slow.
#pragma once

#include "agent/protocol/reports.h"
#include "classifier/measurement.h"
#include "planner/model/calibration.h"

namespace bacos::daemon {

// The share of a disk's measured speed that these rates take up.
double utilisation_of(const planner::UsedIops& used, const classifier::Measurement& rating);

class DiskWatch {
 public:
  // `rating` is null for a disk that has not been measured. `new_share` is the weight of this
  // reading in the running mean.
  void observe(const agent::DiskActivity& activity, const classifier::Measurement* rating,
               double new_share, double steady_s);

  const planner::UsedIops& used_iops() const { return used_; }
  bool slow() const { return slow_; }

 private:
  planner::UsedIops used_;
  bool observed_ = false;
  bool slow_ = false;
  int slow_probes_ = 0;  // in a row
  double changed_s_ = 0;
  double hold_seconds_ = 0;
};

}  // namespace bacos::daemon
