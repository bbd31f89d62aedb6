// Asks the servers once whether a ring is deployed and its data is in place. It needs no daemon and
// no agent, and changes nothing.
#pragma once

#include <chrono>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/arrival.h"
#include "swift/conf/swift_conf.h"

namespace bacos::daemon {

struct ArrivalQuery {
  swift::RingId ring;
  swift::StoragePolicy policy;  // of an object ring
  std::string ring_file;        // the bytes that every server should have
  // Arrival().after_change(before, live, 0) awaits a step; with() adds partitions that must be
  // whole before they move.
  Arrival awaited;
  std::set<DiskKey> dead;
  // For how long every server has surely used the ring. Databases have arrived only after a pass
  // that began within that time, so a caller notes when it first saw the ring everywhere.
  double loaded_seconds = 0;
  std::chrono::milliseconds timeout{5000};  // of a call to recon
};

struct ArrivalReport {
  // Those that answer, hold data or have some to hand over, and have another ring file. If there
  // is any, nothing is probed.
  std::vector<std::string> hosts_without_ring;
  std::map<ring::DeviceId, std::string> down;  // and why; the dead are not among them
  Arrival left;
};

// Throws InputError if the ring file is unsound.
ArrivalReport check_arrival(const ArrivalQuery& query);

}  // namespace bacos::daemon
