// A model of Swift: nodes with rings, disks with objects, push replication, and agents.
#pragma once

#include <bitset>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "daemon/observe/cluster.h"
#include "planner/rules/inputs.h"
#include "tests/simulation/chaos.h"
#include "tests/simulation/topology.h"

namespace bacos::simulation {

inline constexpr double kStartUnixSeconds = 1'800'000'000;
inline constexpr const char* kProxy = "127.2.0.1";

using Objects = std::bitset<64>;  // of one partition, by number

struct Slot {
  int policy = 0;
  ring::Partition partition = 0;
  int fragment = swift::kNoFragment;

  auto operator<=>(const Slot&) const = default;
};

struct SimRing {
  ring::Ring ring;
  std::string md5;
};
using SharedRing = std::shared_ptr<const SimRing>;

struct SimCopy {
  agent::CopyRun run;
  std::uint64_t fence = 0;
  agent::CopyReport report;
  int policy = 0;
  SharedRing ring;
  std::size_t done = 0;
  double earned_seconds = 0;
};

struct SimNode {
  bool down = false;
  std::uint64_t fence = 0;
  std::map<int, SharedRing> files;   // by policy, on disk
  std::map<int, SharedRing> loaded;  // what the servers use, up to 15 s behind
  double passes = 0;
  double next_database_pass_s = 0;
  std::map<int, swift::DatabasePass> database_passes;
  std::string read_weights_md5;
  std::map<int, planner::ReadWeights> read_weights;
  bool has_mover = true;
  std::vector<SimCopy> copies;
  double copy_lease_end_s = 0;
};

struct SimDisk {
  DiskSpec spec;
  double speed = 1;  // the share of its IOPS that it still delivers
  double foreign_bytes = 0;
  bool unmounted = false;
  bool destroyed = false;
  bool replication_stuck = false;
  bool fio_fails = false;
  bool has_work = false;
  double next_pass_s = 0;
  std::vector<Slot> pass_left;  // of a timed pass, as is the next
  double earned_seconds = 0;
  std::map<Slot, Objects> slots;
};

class SimSwift {
 public:
  SimSwift(Topology topology, Chaos& chaos);

  void advance(double seconds);
  double now_s() const { return now_s_; }
  const Topology& topology() const { return topology_; }
  const ring::Builder& first_builder_of(int policy) const { return first_builders_.at(policy); }

  // As the agent does. Gives why it refuses, if it does; throws Violation for an unsound ring.
  std::string install_ring(const std::string& host, int policy, const std::string& file,
                           std::uint64_t fence);
  swift::Answer<std::vector<agent::CopyReport>> order_copies(const std::string& host,
                                                             const agent::CopyOrders& orders,
                                                             std::uint64_t fence);
  swift::Answer<swift::SuffixHashes> probe(const swift::PartitionPlace& place);
  bool holds(const daemon::DiskKey& disk, int policy, ring::Partition partition) const;
  agent::ObjectVersions list_objects(const daemon::DiskPartition& place, int policy,
                                     std::size_t suffix, double recent_seconds) const;
  // A database has the rows of one suffix.
  agent::Databases list_databases(const daemon::DiskPartition& place, int policy) const;

  // A client's write, which counts as acknowledged if every primary that still exists took it.
  void write_object(int policy);

  void add_disk(const DiskSpec& spec);
  void destroy(const daemon::DiskKey& key);
  bool is_up(const SimDisk& disk) const;
  double used_bytes(const SimDisk& disk) const;
  SimDisk& disk_of(const ring::Device& device);
  const ring::Ring& newest_ring(int policy) const { return newest_.at(policy)->ring; }

  // Throws Violation if an acknowledged object cannot be read through the proxy's ring or the
  // newest, or if two of a partition's replicas are incomplete.
  void check_safety();
  bool is_whole(int policy, ring::Partition partition, bool but_for_destroyed = false);
  // The proxy uses the newest ring, and every object is on its primaries and nowhere else.
  bool is_settled();

  std::map<std::string, SimNode> nodes;
  std::map<daemon::DiskKey, SimDisk> disks;
  // Of policy 0. An object in each one's first suffix is overwritten faster than it can be probed.
  std::set<ring::Partition> overwritten;
  // While it is set, a new ring that loses a failure domain or fills a disk beyond it is a
  // Violation.
  std::optional<double> fill_limit;
  std::int64_t probes = 0;
  double copy_load = 0;      // the most copies that one disk took part in of late
  std::int64_t changes = 0;  // grows when a proxy's ring, its read weights or a disk's speed does

 private:
  bool is_coded(int policy) const {
    return policy >= 0 && topology_.policies.at(policy).storage.erasure_coded;
  }
  Slot slot_for(int policy, ring::Partition partition, std::size_t row) const;
  Objects held(const ring::Ring& ring, int policy, ring::Partition partition, std::size_t row);
  Objects readable(const ring::Ring& ring, int policy, ring::Partition partition);
  void check_placement(int policy, const ring::Ring& before, const ring::Ring& after);
  bool is_on_some_disk(int policy, ring::Partition partition, const Objects& objects) const;
  void reload_rings(SimNode& node);
  void run_pass(SimDisk& disk);
  void run_database_pass(const std::string& host, SimNode& node, int policy);
  bool push(const SimDisk& disk, const ring::Ring& ring, const Slot& slot, const Objects& objects,
            bool& is_primary);
  // sim_copies.cpp
  void advance_copies(double seconds);
  void advance_timed_pass(SimDisk& disk, double seconds);
  SimDisk* receiver_of(const SimDisk& disk, const ring::Ring& ring, int policy,
                       ring::Partition partition);
  void replicate(SimDisk& disk, const ring::Ring& ring, int policy, ring::Partition partition);

  Topology topology_;
  Chaos& chaos_;
  double now_s_ = 0;
  double next_reload_s_ = 0;
  double bytes_per_replica_ = 0;
  std::vector<SimDisk*> last_found_;  // by device id; the safety check looks disks up all the time
  std::map<int, ring::Builder> first_builders_;
  std::map<std::string, SharedRing> rings_by_md5_;
  std::map<int, SharedRing> newest_;
  std::map<int, std::vector<Objects>> acknowledged_;  // by policy and partition
  // Those that a primary missed when they were written, until all have them.
  std::map<std::pair<int, ring::Partition>, Objects> missed_;
  std::map<std::tuple<int, ring::Partition, std::size_t>, double> written_s_;
};

}  // namespace bacos::simulation
