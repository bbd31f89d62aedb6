// All that the mover knows: a value, which a worker makes the next of. It may be lost at any time,
// since the queue comes from the awaited partitions and the agents end what nobody renews.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "agent/protocol/copies.h"
#include "daemon/mover/errands.h"
#include "daemon/mover/throttle.h"
#include "daemon/state/blob.h"

namespace bacos::daemon {

enum class CopyRole : std::uint8_t {
  kSupply,    // a primary sends; a leaver, if there is one, still has to hand over
  kMove,      // a leaver sends and deletes
  kHandOver,  // the same after a supply, so that it only checks and deletes
};

struct Copy {
  agent::CopyRun run;
  RingId ring;
  DiskKey sender;
  std::set<DiskKey> receivers;
  CopyRole role = CopyRole::kMove;
  bool restores = false;
  // At full speed: the share of its time in which it keeps each disk busy, and its bandwidth.
  std::map<DiskKey, double> loads;
  double bytes_per_second = 0;
  double far_bytes_per_second = 0;  // between regions
};

// What has been tried for one move of a partition. Times are on the steady clock.
struct Attempt {
  std::vector<ring::DeviceId> receivers;
  bool repairs = false;
  int tries = 0;
  bool is_supplied = false;
  double ended_s = 0;
  double again_s = 0;
};

struct RingCopying {
  std::map<ring::Partition, Attempt> attempts;
  double seconds_per_partition = 0;  // of a run that sends data; 0 until one has ended
  double busy_s = 0;                 // when it last had a copy
};

// A node whose mover cannot be used for now.
struct MoverSetback {
  std::string error;
  double again_s = 0;
};

struct Copying {
  std::vector<Copy> copies;
  std::map<RingId, RingCopying> rings;
  std::map<std::string, MoverSetback> setbacks;  // by host
  DiskLimits limits;
  LatencyBudget budget;
  double disturbed_s = -1e18;  // when copies were last more than a trickle
  std::int64_t judged_cycle = 0;
  std::uint64_t last_id = 0;
};

struct CopyRound {
  const std::vector<RingWork>& rings;  // those that may be copied now
  const RolloutConfig& config;
  std::string id_prefix;  // that no other leader uses
  double now_s = 0;
  double cycle_seconds = 0;
};

}  // namespace bacos::daemon
