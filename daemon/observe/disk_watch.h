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
  // `rating` is null for a disk that has not been measured. The reading covers `window_share` of a
  // window of traffic.
  void observe(const agent::DiskActivity& activity, const classifier::Measurement* rating,
               double window_share, double steady_s);
  // The mean since the last call. None without a reading.
  std::optional<planner::UsedIops> end_window();

  // A running mean.
  const planner::UsedIops& used_iops() const { return used_; }
  bool slow() const { return slow_; }

 private:
  planner::UsedIops used_;
  planner::UsedIops in_window_;
  double window_share_ = 0;
  bool observed_ = false;
  bool slow_ = false;
  int slow_probes_ = 0;  // in a row
  double changed_s_ = 0;
  double hold_seconds_ = 0;
};

}  // namespace bacos::daemon
