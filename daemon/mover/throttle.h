// How many copies each disk takes part in, so that clients stay within their budget.
#pragma once

#include <map>
#include <optional>

#include "daemon/observe/traffic/workload_log.h"
#include "daemon/state/config.h"
#include "daemon/state/disk_key.h"

namespace bacos::daemon {

enum class Pressure : std::uint8_t {
  kNoClients,
  kWithinBudget,
  kNearBudget,
  kOverBudget,
  kUnknown,  // the telemetry is silent
};

// The budget is for the 99th percentile of reads' waits. A few seconds hold too few reads for that,
// so it counts the late ones, and how many the others have earned.
class LatencyBudget {
 public:
  // For a window in which next to nothing was copied.
  void take_baseline(const WorkloadLog& traffic);
  // On the last cycle's traffic.
  Pressure judge(const WorkloadLog& traffic, const RolloutConfig& config);
  std::optional<double> seconds(const RolloutConfig& config) const;

 private:
  std::optional<double> baseline_s_;
  double late_reads_ = 0;  // more than one in a hundred
};

// A limit below 1 is the share of the time in which a single copy may work.
class DiskLimits {
 public:
  // Restoring copies may always do this much.
  static constexpr double kFloorOfRestores = 1;

  double of(const DiskKey& disk) const;
  // `loads` has the disks that take part in copies, and in how many. Only one that uses its limit
  // gets more.
  void follow(Pressure pressure, const std::map<DiskKey, double>& loads, double most);
  bool are_all_at_their_least() const;

 private:
  std::map<DiskKey, double> limits_;
  double first_limit_ = 1;  // of a disk that joins in
};

}  // namespace bacos::daemon
