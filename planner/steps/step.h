// What a step is made from, and what it is.
#pragma once

#include <cstdint>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/rules/inputs.h"
#include "ring/diff.h"
#include "ring/ring.h"

namespace bacos::planner {

struct StepRequest {
  std::size_t max_moves = 1;  // 0 counts as 1
  Disks disks;  // as full as they are now; only space counts, and unlisted disks have no limit
  Policy policy;
  Limits limits;
  std::set<DeviceId> dead;  // hold no copy: never a destination, and replaced first
  std::int64_t now_s = 0;
  std::stop_token stop;  // once it is set, the work soon throws Cancelled
};

enum class StepStatus : std::uint8_t {
  kReady,    // `builder` is the next step
  kDone,     // the target is reached
  kWaiting,  // for min_part_hours
  kBlocked,  // no move that is left may be made
};

// What blocks a step. If several things do, a disk that cannot take its replica is named first.
enum class Obstacle : std::uint8_t {
  kNone,
  kFillLimit,      // a destination has no room
  kDeadDisk,       // a destination is dead
  kFailureDomain,  // each move would cost a partition a domain or a second copy
  kEndlessLock,    // min_part_hours is more than a builder can count
};

struct Step {
  StepStatus status = StepStatus::kDone;
  Obstacle obstacle = Obstacle::kNone;  // if kBlocked
  std::string reason;
  ring::Builder builder;          // the current one, unless kReady
  std::vector<ring::Move> moves;  // by partition; empty if only weights change
  std::size_t moves_left = 0;     // after this step
  std::int64_t wait_seconds = 0;  // if kWaiting
};

}  // namespace bacos::planner
