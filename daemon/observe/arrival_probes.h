// Finds out, from the nodes themselves, whether partitions have arrived.
#pragma once

#include <functional>
#include <limits>
#include <map>
#include <set>
#include <string>

#include "daemon/observe/arrival.h"
#include "daemon/observe/cluster.h"
#include "swift/conf/swift_conf.h"

namespace bacos::daemon {

struct ProbeRound {
  const swift::StoragePolicy& policy;
  const ring::Ring& live;
  const Survey& survey;
  std::set<ring::DeviceId> dead;
  std::map<ring::DeviceId, std::string> down;  // and why; an answer of theirs would mean nothing
  int probes_per_disk = 1;                     // the most in this round
  std::function<double()> now_s;               // on the steady clock
  std::function<bool()> has_time;
  std::set<ring::Partition> just_copied;  // by the mover, and so worth asking about at once
  // Since when every node has used the live ring. Older passes say nothing of its databases.
  double ring_loaded_s = -std::numeric_limits<double>::infinity();
};

// A partition has arrived when its old holder has none of it left, which Swift deletes only after
// every primary took it, and its primaries agree on all that was written before the move.
// Precondition: every node that answers has loaded the live ring.
Arrival probe_arrival(const Arrival& awaited, Cluster& cluster, const ProbeRound& round);

}  // namespace bacos::daemon
