// What an agent reports, as values and as JSON.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"
#include "classifier/measurement.h"

namespace bacos::agent {

inline constexpr std::uint16_t kDefaultAgentPort = 7481;

struct RingReport {
  std::string name;                     // "object", "object-1"
  std::string md5;                      // of the file, as recon gives it
  std::optional<std::int64_t> version;  // the builder's counter; old rings have none
  // Empty for a sound ring. Else why not: truncated, invalid, missing, or older than one that this
  // agent installed.
  std::string fault;
};

// The kernel's counters for a block device, cumulative since boot. They start below any cgroup
// limit: a throttled disk shows few I/Os, each of them quick, and is hardly ever busy.
struct IoCounters {
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
  std::uint64_t read_bytes = 0;
  std::uint64_t write_bytes = 0;
  std::uint64_t read_ms = 0;  // summed over requests
  std::uint64_t write_ms = 0;
  std::uint64_t busy_ms = 0;    // with at least one request in flight
  std::uint64_t in_flight = 0;  // at this moment
};

// Every few seconds the agent times one uncached 4 KiB read per disk. It waits in every queue that
// a client's read waits in, a cgroup's included, provided that the agent shares the object
// servers' cgroup. A disk with slow probes has a backlog, so the IOPS that it then delivers are
// all that it can do.
struct ProbeCounters {
  std::uint64_t count = 0;  // cumulative since the agent started, as are the next two
  std::uint64_t failures = 0;
  double total_seconds = 0;
  double last_seconds = 0;
  double pending_seconds = 0;  // how long the probe under way has waited; grows on a hung disk
};

struct DiskReport {
  std::string name;  // the ring's "device"
  bool mounted = false;
  std::uint64_t size_bytes = 0;
  std::uint64_t used_bytes = 0;
  std::uint64_t available_bytes = 0;
  std::optional<IoCounters> io;        // none without a block device
  std::optional<ProbeCounters> probe;  // none if probes are off or the disk is not writable
};

struct AgentStatus {
  double uptime_seconds = 0;  // monotonic: the time base for rates. It restarts with the agent.
  std::uint64_t fence = 0;    // the highest fencing number seen
  std::vector<RingReport> rings;
  std::string read_weights_md5;  // empty without the file
  std::vector<DiskReport> disks;
  std::string run_id;       // changes when the agent restarts
  bool mount_check = true;  // else any folder counts as a mounted disk

  // Null if there is none of that name.
  const RingReport* find_ring(std::string_view name) const;
  const DiskReport* find_disk(std::string_view name) const;
};

// What a disk did between two reports.
struct DiskActivity {
  double read_iops = 0;
  double write_iops = 0;
  // The mean probe, or the pending one if that is longer. None if no probe fell in between.
  std::optional<double> probe_seconds;
  double busy_share = 0;  // of the time
};

// None if either report lacks the disk's counters, or the agent or the counters restarted.
std::optional<DiskActivity> disk_activity(const AgentStatus& earlier, const AgentStatus& later,
                                          std::string_view disk);

// The objects of one suffix of a partition, by the hash of their name: the timestamp of the newest
// whole data or tombstone, or kRecentObject.
using ObjectVersions = std::map<std::string, std::string>;
inline constexpr const char* kRecentObject = "recent";

// The account or container databases of one partition, by the hash of their name.
using Databases = std::set<std::string>;

struct AgentProblem {
  std::string what;
  std::string fix;
};

// The agent's own view of whether it can do its work.
struct AgentChecks {
  std::string fio_version;  // empty if fio cannot be run
  std::vector<AgentProblem> problems;
};

struct FioJob {
  enum class State { kQueued, kRunning, kDone, kFailed };

  std::string id;
  std::string disk;
  State state = State::kQueued;
  std::optional<classifier::Measurement> measurement;  // when done
  std::string error;                                   // when failed

  bool finished() const { return state == State::kDone || state == State::kFailed; }
};

void to_json(Json& document, const AgentStatus& status);
void from_json(const Json& document, AgentStatus& status);
void to_json(Json& document, const AgentProblem& problem);
void from_json(const Json& document, AgentProblem& problem);
void to_json(Json& document, const AgentChecks& checks);
void from_json(const Json& document, AgentChecks& checks);
void to_json(Json& document, const FioJob& job);
void from_json(const Json& document, FioJob& job);

}  // namespace bacos::agent
