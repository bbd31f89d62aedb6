// Which replicas one step moves. steps.h makes the step of them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "planner/rules/safety.h"
#include "planner/steps/step.h"

namespace bacos::planner {

// count_moves() for one partition.
std::size_t moves_of(const Replicas& now, const Replicas& goal, const Policy& policy);

// The dead devices, and the removed ones, whose data Swift never pushes.
std::set<DeviceId> lost_devices(const ring::Builder& builder, const StepRequest& request);

struct PendingPartition {
  ring::Partition partition = 0;
  std::uint16_t moves = 0;
  bool has_dead = false;
};

// Holds references to its arguments.
class StepChooser {
 public:
  StepChooser(const ring::Builder& current, const ring::Builder& target,
              const StepRequest& request);

  // Lost copies first; then partitions that need the most steps; then a scatter over the ring, so
  // that every disk takes its share of each step.
  std::vector<PendingPartition> pending() const;

  // None if every move would break a rule.
  std::optional<ring::Move> best_move(ring::Partition partition);
  // Whether a rebalance would leave the move alone, given those that are reserved.
  bool keeps_even(const ring::Move& move) const;
  // Takes the room for a move. Aborts if there is none.
  void reserve(const ring::Move& move);

  // For when best_move() found none, with `moves` left.
  Obstacle obstacle() const;
  std::string why_blocked(std::size_t moves) const;
  struct Wait {
    ring::Partition partition = 0;
    std::optional<DeviceId> down_device;
  };
  const std::optional<Wait>& first_wait() const { return first_wait_; }

 private:
  bool overshoots(const Replicas& now, const Replicas& goal, std::size_t row, DeviceId to) const;
  bool is_held(const ring::Move& move, const Replicas& now);
  bool has_dead(const Replicas& replicas) const;

  const ring::Builder& current_;
  const ring::Builder& target_;
  const StepRequest& request_;
  DomainRules rules_;
  Evenness evenness_;
  Counts room_;
  std::optional<DeviceId> full_device_;
  std::optional<Wait> first_wait_;
};

}  // namespace bacos::planner
