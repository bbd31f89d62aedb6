// One machine that runs the real controller: its files, its database, its clock and its network.
#pragma once

#include <map>
#include <memory>
#include <set>

#include "daemon/loop/controller.h"
#include "tests/simulation/sim_etcd.h"
#include "tests/simulation/sim_traffic.h"

namespace bacos::simulation {

class SimDaemon : public daemon::Cluster, public daemon::Clock {
 public:
  // `traffic_share` is the part of all requests that its own proxy serves.
  SimDaemon(daemon::Config settings, SimSwift& swift, SimTraffic& traffic, SimEtcd& etcd,
            Chaos& chaos, double traffic_share);

  // Starts the process if it is not running.
  daemon::Controller& controller();
  bool running() const { return controller_ != nullptr; }
  void kill();
  // Both return once nothing is left to do. A cycle may leave some jobs for a later one.
  void run_cycle();
  daemon::CommandResult execute(const daemon::Command& command);

  double unix_seconds() const override {
    return kStartUnixSeconds + swift_.now_s() + clock_error_s;
  }
  double steady_seconds() const override { return swift_.now_s(); }

  daemon::Survey survey(const std::vector<daemon::Node>& nodes) override;
  daemon::Survey survey_once(const std::vector<daemon::Node>& nodes) override {
    return survey(nodes);
  }

  std::vector<swift::RoutingWindow> ask_proxies(double seconds) override {
    return traffic_.routing(seconds);
  }
  classifier::TrafficTotals drain_traffic() override;
  std::vector<swift::ObjectAccess> drain_accesses() override { return traffic_.logged_each_cycle; }
  std::vector<std::string> telemetry_problems() override { return {}; }
  std::optional<daemon::RingFiles> read_files(const swift::RingId& ring_id, bool always) override;
  void write_files(const swift::RingId& ring_id, const ring::Builder& builder, bool with_ring,
                   const std::string& expected_digest) override;
  void write_summary(const swift::RingId& ring_id, const std::string& text) override {
    summaries[number_of(ring_id)] = text;
  }
  daemon::Failures raise_fence(const std::vector<std::string>& hosts, std::uint64_t fence) override;
  daemon::Failures publish_ring(const swift::RingId& ring_id, const std::string& ring_file,
                                const std::vector<std::string>& hosts, std::uint64_t fence,
                                const std::stop_token& stop) override;
  daemon::Failures publish_read_weights(const std::string& document,
                                        const std::vector<std::string>& hosts,
                                        std::uint64_t fence) override;
  std::map<std::string, swift::Answer<std::vector<agent::CopyReport>>> order_copies(
      const std::map<std::string, agent::CopyOrders>& orders, std::uint64_t fence) override;
  std::vector<swift::Answer<swift::SuffixHashes>> probe(
      const std::vector<swift::PartitionPlace>& places) override;
  std::vector<std::optional<bool>> may_hold_data(
      const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places) override;
  std::vector<std::optional<agent::ObjectVersions>> list_objects(
      const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places,
      const std::string& suffix, double recent_seconds) override;
  std::vector<swift::Answer<swift::DatabasePass>> database_passes(
      const swift::RingId& ring_id, const std::vector<swift::Server>& servers) override;
  std::vector<std::optional<agent::Databases>> list_databases(
      const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places) override;
  std::string why_in_use(const daemon::DiskKey& disk, bool is_gone) override;
  agent::FioJob measure(const daemon::DiskKey& disk) override;

  daemon::Config config;
  daemon::Store store{daemon::Store::kInMemory};
  SimEtcdLink etcd_link;
  std::map<int, daemon::RingFiles> files;  // by policy
  std::map<int, std::string> summaries;
  double clock_error_s = 0;
  bool disk_full = false;
  bool telemetry_lost = false;
  bool agents_read_partitions = true;  // those of the first release do not
  std::set<daemon::DiskKey> in_container_ring;
  std::set<ring::Partition> unreadable;  // Swift cannot hash one of their suffixes
  // While it is set, no job is done, as if every worker hung.
  bool workers_hang = false;
  // Switches the arrival gate off: every probe says that all is in place.
  bool blind_to_arrival = false;

 private:
  void before_disk_write();
  bool agent_can_read(const daemon::DiskKey& disk) const;
  void launch(std::function<void()> job);
  std::vector<daemon::Reply> work_until_idle(double jobs_due_s);

  SimSwift& swift_;
  SimTraffic& traffic_;
  Chaos& chaos_;
  double traffic_share_;
  double drained_s_ = 0;
  std::map<int, daemon::RingFiles> last_read_;
  std::multimap<double, std::function<void()>> slow_jobs_;  // by when they end
  std::int64_t last_ticket_ = 0;
  std::unique_ptr<daemon::Controller> controller_;
};

// What fio finds on a simulated disk.
classifier::Measurement measurement_of(const DiskSpec& disk);

}  // namespace bacos::simulation
