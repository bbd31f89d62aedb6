// Finds out, from the object servers themselves, whether moved partitions have arrived.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/cluster.h"
#include "ring/diff.h"
#include "swift/conf/swift_conf.h"

namespace bacos::daemon {

// A partition has arrived when its primaries agree on its content and its old holder has none of it
// left: Swift deletes that copy only after every primary took it. Progress is not stored, so a
// restart checks again.
class Arrival {
 public:
  Arrival() = default;
  // Awaits all that differs between the two rings.
  Arrival(const ring::Ring& settled, const ring::Ring& live);
  // Awaits only that these partitions' primaries agree.
  explicit Arrival(const std::vector<ring::Partition>& partitions);
  // Without an earlier ring: awaits the partitions that the builder moved in the last week.
  Arrival(ring::Builder builder, double unix_seconds);

  struct Round {
    const swift::StoragePolicy& policy;
    const ring::Ring& live;
    const Survey& survey;
    std::function<bool(const DiskKey&)> is_dead;
    std::function<bool()> has_time;
  };
  // Precondition: every node has loaded the live ring.
  void check(Cluster& cluster, const Round& round);

  // Partitions not yet seen in place.
  std::size_t remaining() const { return waiting_.size(); }
  // Replicas on their way, by the device that receives them.
  std::map<ring::DeviceId, std::size_t> incoming() const;
  // What was wrong with the last partition found wanting.
  const std::string& finding() const { return finding_; }

 private:
  struct Transit {
    ring::Partition partition = 0;
    std::vector<ring::DeviceId> leavers;  // ids of the settled ring
    std::vector<ring::DeviceId> receivers;
    // Probes cost disk I/O, so one that found data left behind is repeated only after a replication
    // pass has ended on that node, or many rounds later.
    double pass_mark = 0;
    int rounds_to_skip = 0;
    // The suffixes on which the primaries have never agreed. Clients keep writing, so all may not
    // agree at any one moment.
    std::optional<std::set<std::string>> disputed;
  };
  struct Question;

  Question question_about(Transit transit, const Round& round) const;
  bool is_due(Transit& transit, const Round& round) const;
  void check_batch(Cluster& cluster, std::vector<Question> batch, const Round& round);
  void postpone(Transit transit, const Round& round, int rounds, std::string finding);
  double pass_mark_of(const Transit& transit, const Round& round) const;

  ring::Devices old_devices_;
  std::deque<Transit> waiting_;
  std::string finding_;
};

}  // namespace bacos::daemon
