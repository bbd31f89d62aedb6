// Chooses the part of a solution that one round may carry out. Internal to ring/.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "ring/rebalance/placement.h"

namespace bacos::ring {

// Refers to its arguments, which must outlive it.
class RoundChooser {
 public:
  struct Step {
    std::size_t row = 0;
    DeviceId device = kNoDevice;
  };

  RoundChooser(const Task& task, const Table& goal);

  // All of the partition's homeless replicas; failing those, one move unless it is locked.
  // Valid until the next call.
  std::span<const Step> steps_for(Partition partition);

  // Moves that the calls so far have left for later rounds.
  std::size_t moves_waiting() const { return moves_waiting_; }

 private:
  struct Merit {
    bool keeps_domains = false;
    bool is_on_the_way = false;  // no tier's count leaves the range between its present and goal
    bool drains = false;
    int domains_gained = 0;

    auto rank() const { return std::tie(keeps_domains, is_on_the_way, drains, domains_gained); }
  };
  struct Counts {
    int present = 0;
    int goal = 0;
  };

  void tally(DeviceId device, int Counts::*count, int by);
  Merit merit(DeviceId from, DeviceId to) const;
  void choose_step(Partition partition, bool only_homeless);
  void choose_steps(Partition partition, std::size_t homeless);

  const Task& task_;
  const Table& goal_;
  std::vector<Counts> counts_;  // by TierId; all 0 between calls
  std::vector<std::size_t> leaving_rows_;
  std::vector<DeviceId> arriving_;
  std::vector<Step> steps_;
  std::size_t moves_waiting_ = 0;
};

}  // namespace bacos::ring
