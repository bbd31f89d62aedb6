// The "observe" of each cycle: nodes, disks, traffic and measurements.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "daemon/observe/disk_watch.h"
#include "daemon/observe/heat_log.h"
#include "daemon/observe/workload_log.h"
#include "daemon/state/cluster.h"
#include "daemon/state/config.h"
#include "daemon/storage/coordinator.h"
#include "daemon/storage/disk_ratings.h"
#include "daemon/storage/store.h"

namespace bacos::daemon {

class Observer {
 public:
  // All must outlive the observer.
  Observer(const Config& config, const Clock& clock, Cluster& cluster, Store& store,
           Coordinator& coordinator);

  // `part_powers` is by policy.
  void observe(std::vector<Node> nodes, const std::map<int, int>& part_powers);
  // Runs fio on those of `disks` that have no believable figure, one per node at a time.
  void measure_unknown(const std::set<DiskKey>& disks);
  // After the configured classes changed.
  void forget_catalogue() { knowledge_version_ = -1; }

  const std::vector<Node>& nodes() const { return nodes_; }
  const Survey& survey() const { return survey_; }
  double survey_age_seconds() const { return clock_.steady_seconds() - surveyed_s_; }
  // Never null: a host that was not asked has an error.
  const NodeStatus& node(const std::string& host) const;
  // Null while its node does not answer, or does not know the disk.
  const DiskStatus* disk(const DiskKey& key) const;
  // Null without an agent.
  const DiskWatch* watch(const DiskKey& key) const;
  const std::set<DiskKey>& slow_disks() const { return slow_disks_; }
  // Why the last fio run failed, by disk.
  const std::map<DiskKey, std::string>& fio_failures() const { return fio_failures_; }

  const WorkloadLog& workload() const { return workload_; }
  bool window_just_ended() const { return window_just_ended_; }
  bool telemetry_fresh() const;
  const std::vector<std::string>& telemetry_problems() const { return telemetry_problems_; }
  // By policy, for those whose objects a log has named.
  const std::map<int, HeatLog>& heat() const { return heat_; }

  const DiskRatings& catalogue() const { return catalogue_; }
  std::int64_t knowledge_version() const { return knowledge_version_; }

 private:
  void observe_traffic(double seconds);
  void observe_heat(const std::map<int, int>& part_powers);
  std::optional<double> used_bytes() const;
  void observe_disks(double seconds);
  void reload_catalogue();

  const Config& config_;
  const Clock& clock_;
  Cluster& cluster_;
  Store& store_;
  Coordinator& coordinator_;
  std::vector<Node> nodes_;
  Survey survey_;
  double surveyed_s_;
  std::map<DiskKey, DiskWatch> watches_;
  std::set<DiskKey> slow_disks_;
  WorkloadLog workload_;
  bool window_just_ended_ = false;
  std::vector<std::string> telemetry_problems_;
  std::map<int, HeatLog> heat_;
  DiskRatings catalogue_;
  std::int64_t knowledge_version_ = -1;
  std::map<DiskKey, double> measure_again_s_;
  std::map<DiskKey, std::string> fio_failures_;
};

}  // namespace bacos::daemon
