// The traffic of one window. Times are Unix seconds.
#pragma once

#include <optional>

#include "classifier/workload.h"

namespace bacos::daemon {

struct WorkloadSample {
  double end_s = 0;
  double seconds = 0;
  classifier::TrafficTotals traffic;      // classifier::rates_of(traffic.all_policies(), seconds)
  std::optional<double> used_bytes = {};  // on all disks; unknown while a node is silent
};

}  // namespace bacos::daemon
