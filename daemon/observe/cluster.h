// The clock and the cluster, which a simulation replaces.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "agent/protocol/copies.h"
#include "agent/protocol/reports.h"
#include "classifier/workload.h"
#include "daemon/state/disk_key.h"
#include "swift/conf/ring_id.h"
#include "swift/nodes/probe.h"
#include "swift/nodes/recon.h"
#include "swift/telemetry/routing_watch.h"
#include "swift/telemetry/telemetry.h"

namespace bacos::daemon {

struct Moment {
  double unix_s = 0;
  double steady_s = 0;
};

// Thread-safe.
class Clock {
 public:
  virtual ~Clock() = default;
  // May jump: for records, allowed hours and leases.
  virtual double unix_seconds() const = 0;
  // Never jumps: for every wait.
  virtual double steady_seconds() const = 0;

  Moment now() const { return {unix_seconds(), steady_seconds()}; }
};

struct Node {
  std::string host;
  std::set<int> ports;  // of its object servers; none on a proxy
  bool is_proxy = false;
  std::set<int> database_ports = {};  // of its account and container servers
};

// The rings' hosts and the configured proxies, each once.
std::vector<Node> nodes_of(const std::vector<const ring::Ring*>& rings,
                           const std::vector<std::string>& proxies,
                           const std::vector<const ring::Ring*>& database_rings = {});

struct DiskStatus {
  bool mounted = false;
  double capacity_bytes = 0;
  double used_bytes = 0;
  std::optional<agent::DiskActivity> activity;  // since the last survey
};

struct NodeStatus {
  std::string error;  // why its agent, or every one of its object servers, did not answer
  std::map<int, std::string> silent_ports;  // the same for single servers
  std::uint64_t fence = 0;
  std::map<std::string, std::string> ring_md5s;    // by ring name
  std::map<std::string, std::string> ring_faults;  // the same, for unsound rings only
  std::optional<std::string> read_weights_md5;     // none without an agent
  std::map<std::string, DiskStatus> disks;
  // Changes whenever a replicator or reconstructor there ends a pass.
  double pass_mark = 0;
};

// By host.
using Survey = std::map<std::string, NodeStatus>;

// By host, for the hosts where something failed: why.
using Failures = std::map<std::string, std::string>;

// A ring's builder, and the ring file beside it.
struct RingFiles {
  std::string builder;
  std::string ring;          // empty if there is none
  std::string component_of;  // the composite ring that uses the builder, if any
};

inline constexpr const char* kDataIsLeft = "data is left on it";

struct DiskPartition {
  DiskKey disk;
  ring::Partition partition = 0;
};

// A node that fails is a value, not an exception. Calls may block for long, and so are for workers,
// but for the three about telemetry. Any may run beside any other, but not beside itself, unless it
// is about another ring.
class Cluster {
 public:
  virtual ~Cluster() = default;

  virtual Survey survey(const std::vector<Node>& nodes) = 0;
  // The same for nodes that may be in no ring yet. It may run beside itself.
  virtual Survey survey_once(const std::vector<Node>& nodes) = 0;
  // What each proxy with live routing has seen in about that many seconds.
  virtual std::vector<swift::RoutingWindow> ask_proxies(double seconds) = 0;
  // What this daemon's proxy served since the last call.
  virtual classifier::TrafficTotals drain_traffic() = 0;
  virtual std::vector<swift::ObjectAccess> drain_accesses() = 0;
  // Why a proxy log cannot be read, one sentence for each.
  virtual std::vector<std::string> telemetry_problems() = 0;

  // Nothing if neither file changed since the last call, unless `always`. Throws InputError.
  virtual std::optional<RingFiles> read_files(const swift::RingId& ring_id, bool always) = 0;
  // Backs up and replaces the builder, and the ring too if `with_ring`. Throws Refusal unless the
  // builder on disk still has `expected_digest`.
  virtual void write_files(const swift::RingId& ring_id, const ring::Builder& builder,
                           bool with_ring, const std::string& expected_digest) = 0;
  // Beside the builder, for those who deploy the step.
  virtual void write_summary(const swift::RingId& ring_id, const std::string& text) = 0;

  // Nodes refuse all four from a caller with a lower `fence` than they have seen.
  virtual Failures raise_fence(const std::vector<std::string>& hosts, std::uint64_t fence) = 0;
  virtual Failures publish_ring(const swift::RingId& ring_id, const std::string& ring_file,
                                const std::vector<std::string>& hosts, std::uint64_t fence,
                                const std::stop_token& stop) = 0;
  virtual Failures publish_read_weights(const std::string& document,
                                        const std::vector<std::string>& hosts,
                                        std::uint64_t fence) = 0;
  // By host.
  virtual std::map<std::string, swift::Answer<std::vector<agent::CopyReport>>> order_copies(
      const std::map<std::string, agent::CopyOrders>& orders, std::uint64_t fence) = 0;

  virtual std::vector<swift::Answer<swift::SuffixHashes>> probe(
      const std::vector<swift::PartitionPlace>& places) = 0;
  virtual std::vector<swift::Answer<swift::DatabasePass>> database_passes(
      const swift::RingId& ring_id, const std::vector<swift::Server>& servers) = 0;
  // These three ask agents, which costs a disk far less than a probe. Nothing where none can tell.
  virtual std::vector<std::optional<bool>> may_hold_data(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places) = 0;
  virtual std::vector<std::optional<agent::ObjectVersions>> list_objects(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places,
      const std::string& suffix, double recent_seconds) = 0;
  virtual std::vector<std::optional<agent::Databases>> list_databases(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places) = 0;
  // Why the disk is still needed, if it is: a ring that bacos does not hold uses it, data is
  // left on it, or that cannot be told. Empty otherwise. A disk that `is_gone` is not read.
  virtual std::string why_in_use(const DiskKey& disk, bool is_gone) = 0;

  // Starts fio on the disk, or asks after the run that an earlier call started.
  virtual agent::FioJob measure(const DiskKey& disk) = 0;
};

}  // namespace bacos::daemon
