// What a step is made from, and what it is.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/rules/inputs.h"
#include "ring/diff.h"
#include "ring/ring.h"

namespace bacos::planner {

struct StepRequest {
  std::size_t max_moves = 1;  // 0 counts as 1; replicas of dead devices come on top
  Disks disks;  // as full as they are now; only space counts, and unlisted disks have no limit
  Policy policy;
  Limits limits;
  std::set<DeviceId> dead;  // hold no copy: never a destination, and replaced first
  std::int64_t now_s = 0;
  // May come back. They take no replica, and their partitions move only what is dead.
  std::set<DeviceId> down;
  std::vector<ring::Partition> held;  // in order; none of their replicas may move
  bool only_lost_copies = false;
  std::stop_token stop;  // once it is set, the work soon throws Cancelled
};

enum class StepStatus : std::uint8_t {
  kReady,    // `builder` is the next step
  kDone,     // the target is reached
  kWaiting,  // for min_part_hours
  kBlocked,  // no move that is left may be made
};

// What blocks a step. If several things do, a hold is named first, and then a disk that cannot take
// its replica.
enum class Obstacle : std::uint8_t {
  kNone,
  kFillLimit,      // a destination has no room
  kDeadDisk,       // a destination is dead
  kFailureDomain,  // each move would cost a partition a domain or a second copy
  kHeld,           // a partition is held, or touches a device that is down
  kEndlessLock,    // min_part_hours is more than a builder can count
};

struct Step {
  StepStatus status = StepStatus::kDone;
  Obstacle obstacle = Obstacle::kNone;  // if kBlocked
  ring::Partition held_partition = 0;   // if kHeld: the first that is,
  std::optional<DeviceId> down_device;  // and the device that it waits for, if any
  std::string reason;
  ring::Builder builder;          // the current one, unless kReady
  std::vector<ring::Move> moves;  // by partition; empty if only weights change
  std::size_t moves_left = 0;     // after this step
  std::int64_t wait_seconds = 0;  // if kWaiting
};

}  // namespace bacos::planner
