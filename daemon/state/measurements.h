// The disks' measured speeds.
#pragma once

#include <map>

#include "classifier/measurement.h"
#include "daemon/state/disk_key.h"

namespace bacos::daemon {

struct StoredMeasurement {
  classifier::Measurement measurement;
  double time_s = 0;

  bool operator==(const StoredMeasurement&) const = default;
};
using Measurements = std::map<DiskKey, StoredMeasurement>;

}  // namespace bacos::daemon
