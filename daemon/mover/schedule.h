// One queue for the cluster: which copies start, and how fast each may go.
#pragma once

#include <string>
#include <vector>

#include "daemon/mover/copying.h"

namespace bacos::daemon {

// Drops the copies that may not go on, starts new ones where disks and links have room, the
// partitions at most risk first, and gives each its share of the time.
void schedule_copies(Copying& copying, const CopyRound& round);

// Takes what a node's agent said. Returns whether a copy has ended.
bool take_reports(Copying& copying, const std::string& host,
                  const std::vector<agent::CopyReport>& reports, const CopyRound& round);

// Forgets the node's copies, which its agent ends by itself, and leaves it alone for a while.
void take_failure(Copying& copying, const std::string& host, std::string error,
                  const CopyRound& round);

// The number of copies that each disk takes part in, at full speed.
std::map<DiskKey, double> disk_loads(const std::vector<Copy>& copies);

}  // namespace bacos::daemon
