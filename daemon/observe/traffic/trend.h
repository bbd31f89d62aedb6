// How fast data and traffic grow, from hourly sums of the workload's samples.
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "daemon/state/workload_sample.h"
#include "planner/advice/growth.h"

namespace bacos::daemon {

class Trend {
 public:
  static constexpr int kWeeks = 4;

  // Oldest first.
  void add(const WorkloadSample& sample);

  // Data counts as growing once it was seen for a day, and traffic after two whole weeks: within
  // less, a weekend would pass for a trend.
  planner::Growth growth(int policy) const;

 private:
  struct Hour {
    std::map<int, double> requests;  // by policy
    double seconds = 0;
    std::optional<double> used_bytes;
  };

  std::optional<double> weekly_rate(int policy, std::int64_t last_hour) const;

  std::map<std::int64_t, Hour> hours_;  // since 1970
};

}  // namespace bacos::daemon
