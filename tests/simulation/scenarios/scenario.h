// A fixture for tests that tell one story each on a simulated cluster.
#pragma once

#include <algorithm>
#include <optional>

#include "base/log.h"
#include "ring/formats/format.h"
#include "tests/base/throws.h"
#include "tests/simulation/simulation.h"

namespace bacos::simulation {

using daemon::RolloutKind;
using daemon::RolloutPhase;
using daemon::Verb;

class Scenario : public testing::Test {
 protected:
  Scenario() {
    log::set_level(log::Level::kOff);
    topology_.part_power = 6;
  }

  // Runs until a window of traffic has been seen.
  void start(int daemons = 1) {
    sim_.emplace(topology_, config_, 1, daemons);
    sim_->run(70);
  }

  std::int64_t start_rollout(double alpha = 0.25) {
    return sim_->command({.verb = Verb::kRebalance, .alpha = alpha}).subject_id;
  }

  daemon::PolicyView policy(std::size_t index = 0) { return sim_->snapshot()->policies.at(index); }
  daemon::Rollout rollout() { return policy().rollouts.back(); }
  std::string gate() { return policy().gate ? word_for(policy().gate->kind) : "none"; }
  SimDisk& disk(std::size_t index) { return sim_->swift.disks.at(key(index)); }
  daemon::DiskKey key(std::size_t index) {
    return {topology_.disks.at(index).host, topology_.disks.at(index).name};
  }

  daemon::DiskView view(const daemon::DiskKey& disk) {
    const auto seen = sim_->snapshot();
    return *std::ranges::find(seen->disks, disk, &daemon::DiskView::key);
  }

  bool has_alert(const std::string& kind) {
    const auto seen = sim_->snapshot();
    return std::ranges::count(seen->alerts, daemon::meaning_of<daemon::AlertKind>(kind).value(),
                              &daemon::Alert::kind) > 0;
  }

  bool audited(const std::string& action, const std::string& actor) {
    return std::ranges::any_of(sim_->daemons.front().store.audit(1000, {}), [&](const auto& entry) {
      return entry.action == action && entry.actor == actor;
    });
  }

  void run_to_step(std::size_t steps) {
    ASSERT_TRUE(sim_->run_until([&] { return rollout().steps.size() >= steps; })) << gate();
  }

  void run_to_rest() {
    ASSERT_TRUE(sim_->run_until([&] { return sim_->at_rest(); })) << gate();
  }

  ring::Builder builder_on_disk(std::size_t daemon = 0) {
    return ring::parse_builder(sim_->daemons.at(daemon).files.at(0).builder, "the builder");
  }

  void save_by_hand(const ring::Builder& builder) {
    sim_->daemons.front().files.at(0).builder = ring::serialize_builder(builder);
  }

  // Replicated rings that differ only in the order of a partition's replicas are the same.
  bool is_first_ring_again() {
    const ring::Table& now = sim_->swift.newest_ring(0).table;
    const ring::Table& first = sim_->swift.first_builder_of(0).table;
    for (ring::Partition partition = 0; partition < now.front().size(); ++partition) {
      if (!std::ranges::is_permutation(ring::replicas_of(now, partition),
                                       ring::replicas_of(first, partition)))
        return false;
    }
    return true;
  }

  Topology topology_ = mixed_topology();
  daemon::Config config_ = simulated_config(topology_);
  std::optional<Simulation> sim_;
};

}  // namespace bacos::simulation
