// The partitions whose data has not been seen in place, and what is known of each.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/state/awaited.h"
#include "daemon/state/words.h"
#include "ring/diff.h"

namespace bacos::daemon {

struct WatchedPartition : AwaitedPartition {
  double since_s = 0;  // on the steady clock; later writes do not count against it
  Hold hold = Hold::kNone;
  std::string finding;  // what was wrong when it was last asked about
  int setbacks = 0;     // findings in a row that are not just data on its way
  // Probes cost disk I/O, so one is repeated only after a replication pass has ended on a node that
  // should send the data, or some rounds later.
  double pass_mark = 0;
  int rounds_to_skip = 0;
  int rounds_skipped_last = 0;
  // The suffixes on which the primaries have never agreed, with their last hashes. Clients keep
  // writing, so all may not agree at any one moment.
  std::optional<std::map<std::string, std::vector<std::string>>> disputed;
};

// A value, which probe_arrival() makes the next of.
class Arrival {
 public:
  Arrival() = default;
  // Precondition: they are in order.
  explicit Arrival(std::vector<WatchedPartition> waiting, ring::Partition resume_at = 0);
  Arrival(const std::vector<AwaitedPartition>& awaited, double now_s);

  // Also awaits that these partitions' primaries agree.
  Arrival with(const std::vector<ring::Partition>& partitions, double now_s) const;
  Arrival without(const std::set<ring::Partition>& partitions) const;
  // Also awaits all that differs between the two rings, which have one part power.
  Arrival after_change(const ring::Ring& from, const ring::Ring& to, double now_s) const;

  const std::vector<WatchedPartition>& waiting() const { return waiting_; }
  std::vector<AwaitedPartition> awaited() const { return {waiting_.begin(), waiting_.end()}; }
  // Null if it is not awaited.
  const WatchedPartition* find(ring::Partition partition) const;
  std::size_t remaining() const { return waiting_.size(); }
  // Those that do not wait alone.
  std::size_t moving() const { return moving_; }
  // Replicas on their way, by the device that receives them.
  const std::map<ring::DeviceId, std::size_t>& incoming() const { return incoming_; }
  bool is_leaving(ring::DeviceId device) const { return leavers_.contains(device); }
  // What is wrong with one partition: one that is moving, while there is any. May be empty.
  const std::string& finding() const { return finding_; }
  // Where the last round of probes ran out of time.
  ring::Partition resume_at() const { return resume_at_; }

 private:
  std::vector<WatchedPartition> waiting_;
  ring::Partition resume_at_ = 0;
  std::size_t moving_ = 0;
  std::map<ring::DeviceId, std::size_t> incoming_;
  std::set<ring::DeviceId> leavers_;
  std::string finding_;
};

// The first that has fewer than `needed` copies or fragments outside the dead disks.
std::optional<ring::Partition> partition_beyond_rebuilding(const ring::Ring& ring,
                                                           const std::set<ring::DeviceId>& dead,
                                                           const Arrival& awaited, int needed);

}  // namespace bacos::daemon
