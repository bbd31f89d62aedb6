// The work of copying replicas from disk to disk.
#pragma once

#include <optional>
#include <set>
#include <span>
#include <vector>

#include "planner/model/demand.h"
#include "ring/diff.h"

namespace bacos::planner {

// The least time that the busiest disk needs to copy these replicas, with no clients to serve, if
// stored objects are of the workload's size. Unknown if no disk reports its use. Throws as
// predict() does.
std::optional<double> copy_seconds(const ring::Ring& ring, const Conditions& conditions,
                                   std::span<const ring::Move> moves);

struct CopyWork {
  double rated_seconds = 0;  // of the busiest disk
  double busiest_bytes = 0;  // that one disk sends or receives
  bool receiving = false;    // the busiest disk spends more of its time on that than on sending

  CopyWork times(double factor) const {
    return {factor * rated_seconds, factor * busiest_bytes, receiving};
  }
  bool operator==(const CopyWork&) const = default;
};

// A yardstick by which steps months apart can be compared, so it rests on the disks' ratings alone,
// and not on the traffic or on a calibration. A disk without a rating counts as the slowest. Holds
// a reference to the ring, which must have a table.
class CopyRater {
 public:
  CopyRater(const ring::Ring& ring, const Disks& disks, const Policy& policy, double object_bytes,
            std::set<DeviceId> dead = {});

  CopyWork rate(std::span<const ring::Move> moves) const;
  // Of emptying the device, without a plan: its replicas go to the others by weight, and stay in
  // its zone where each zone must keep its share.
  CopyWork rate_drain(DeviceId device) const;

 private:
  CopyWork work_of(const std::vector<double>& sent, const std::vector<double>& received) const;

  const ring::Ring& ring_;
  std::set<DeviceId> dead_;
  Counts counts_;
  std::vector<Service> services_;
  double replica_bytes_ = 0;
  double copy_bytes_ = 0;  // of one object on one disk
};

}  // namespace bacos::planner
