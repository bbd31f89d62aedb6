// One safe step from a builder towards a target.
#pragma once

#include <cstddef>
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

// The replicas that must be copied to turn one table into the other. Under replication the order of
// a partition's replicas does not matter.
std::size_t count_moves(const ring::Table& from, const ring::Table& to, const Policy& policy);

// The share alpha of a whole move, rounded up. Throws InputError unless 0 < alpha <= 1.
std::size_t move_budget(std::size_t total_moves, double alpha);

// Trusts nothing about the target. A step moves at most one replica of a partition, honours
// min_part_hours, keeps fragments in their rows, and takes no disk past the fill limit although
// nothing has left it yet. No partition loses a failure domain unless the limits allow it: to roll
// back exactly to a less dispersed ring, allow it. Weights advance by the share of the moves made.
// The previous step's data must have arrived. Throws Refusal if `current` is frozen, or if the two
// differ in shape or in which disk an id names.
Step next_step(const ring::Builder& current, const ring::Builder& target,
               const StepRequest& request);

}  // namespace bacos::planner
