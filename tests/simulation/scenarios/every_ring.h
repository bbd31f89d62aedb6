// A fixture with an account, a container and an object ring on the same disks.
#pragma once

#include "ring/metrics.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {

class EveryRing : public Scenario {
 protected:
  EveryRing() {
    topology_ = generated_topology(4, 2, 0);
    topology_.part_power = 5;
    topology_.has_databases = true;
    config_ = simulated_config(topology_);
    config_.rollout.alpha = 0.5;
  }

  // In the newest ring that any node has; none if the disk is not in it.
  std::optional<std::size_t> replicas_on(const daemon::DiskKey& disk, int ring_number) {
    const ring::Ring& newest = sim_->swift.newest_ring(ring_number);
    for (const std::optional<ring::Device>& device : newest.devices) {
      if (device && daemon::key_of(*device) == disk)
        return ring::replica_counts(newest)[device->id];
    }
    return std::nullopt;
  }

  void run_until_removed(const daemon::DiskKey& disk) {
    ASSERT_TRUE(sim_->run_until([&] {
      return std::ranges::none_of(topology_.rings(), [&](const PolicySpec& ring) {
        return replicas_on(disk, ring.storage.index).has_value();
      });
    })) << gate();
    EXPECT_TRUE(sim_->swift.disks.at(disk).slots.empty());
    run_to_rest();
  }

  std::size_t moves_made(std::size_t policy_index = 0) {
    std::size_t moves = 0;
    for (const daemon::Rollout& one : policy(policy_index).rollouts) moves += one.moves_made();
    return moves;
  }

  std::size_t moves_needed(int number = 0) {
    return planner::count_moves(sim_->swift.first_builder_of(number).table,
                                sim_->swift.newest_ring(number).table,
                                daemon::planner_policy(config_.policy(number)));
  }

  daemon::DiskKey add_disk(const std::string& host, const std::string& name, int zone) {
    sim_->swift.add_disk({host, name, zone, 4000, 120});
    return {host, name};
  }
};

}  // namespace bacos::simulation
