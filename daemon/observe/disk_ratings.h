// The disks' speeds and classes.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "classifier/classes.h"
#include "daemon/state/measurements.h"
#include "planner/rules/inputs.h"

namespace bacos::daemon {

class DiskRatings {
 public:
  DiskRatings() = default;
  // Flags identical disks that disagree. Without `classes`, finds them from the gaps.
  DiskRatings(Measurements measurements, const std::vector<classifier::DeviceClass>& classes);

  const std::vector<classifier::DeviceClass>& classes() const { return classes_; }
  // Null if the disk was never measured.
  const StoredMeasurement* find(const DiskKey& disk) const;
  bool knows(const DiskKey& disk) const;
  // The same, and not just from traffic.
  bool has_measured(const DiskKey& disk) const;
  // Empty unless the measurement is believable. A disk below every threshold is in the slowest.
  std::string class_name(const DiskKey& disk) const;

  // Speed and class of each of the ring's devices; 0 IOPS where they are not known.
  planner::Disks disks_of(const ring::Ring& ring) const;

 private:
  Measurements measurements_;
  std::vector<classifier::DeviceClass> classes_;
};

}  // namespace bacos::daemon
