#include "ring/diff.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

class Gates : public Scenario {
 protected:
  // While `setting` is `faulty`, no second step starts and the status names the gate.
  template <typename Value>
  void expect_held(Value& setting, Value faulty, const std::string& name) {
    start_rollout();
    run_to_step(1);
    const Value usual = std::exchange(setting, faulty);
    sim_->run(900);
    EXPECT_EQ(gate(), name);
    EXPECT_EQ(rollout().steps.size(), 1);
    setting = usual;
    run_to_step(2);
  }
};

TEST_F(Gates, ANodeThatIsDown) {
  start();
  expect_held(sim_->swift.nodes.at(key(0).host).down, true, "nodes");
}

TEST_F(Gates, AProxyThatIsDown) {
  start();
  expect_held(sim_->swift.nodes.at(kProxy).down, true, "nodes");
}

TEST_F(Gates, AnUnmountedDisk) {
  start();
  expect_held(disk(1).unmounted, true, "disks");
}

TEST_F(Gates, ReplicationThatReportsPassesButMovesNothing) {
  start();
  expect_held(disk(0).replication_stuck, true, "arrival");
}

TEST_F(Gates, ADiskThatWasSwappedForAnEmptyOne) {
  start();
  disk(0).slots.clear();
  for (auto& [name, one] : sim_->swift.disks) one.replication_stuck = true;
  start_rollout();
  sim_->run(600);
  ASSERT_EQ(rollout().steps.size(), 1);
  const ring::Table& first = sim_->swift.first_builder_of(0).table;
  for (const ring::Move& move : ring::moves_between(first, sim_->swift.newest_ring(0).table))
    EXPECT_THAT(ring::replicas_of(first, move.partition), testing::Not(testing::Contains(0)));
  for (auto& [name, one] : sim_->swift.disks) {
    one.replication_stuck = false;
    one.has_work = true;
  }
  run_to_rest();
}

TEST_F(Gates, SilentTelemetry) {
  config_.rollout.stale_seconds = 30;
  start();
  expect_held(sim_->daemons.front().telemetry_lost, true, "telemetry");
}

TEST_F(Gates, Errors) {
  start();
  sim_->traffic.clients.error_rate = 0.05;
  sim_->run(70);
  start_rollout();
  sim_->run(900);
  EXPECT_EQ(gate(), "errors");
  EXPECT_TRUE(rollout().steps.empty());
  sim_->traffic.clients.error_rate = 0;
  run_to_step(1);
}

TEST_F(Gates, ResponseTime) {
  config_.rollout.max_response_seconds = 2;
  start();
  expect_held(sim_->traffic.clients.count, 250.0, "response_time");
}

TEST_F(Gates, TheAllowedHours) {
  config_.rollout.allowed_hours.allow("07:00-09:00");  // the simulation begins at 08:00
  start();
  expect_held(sim_->daemons.front().clock_error_s, 7200.0, "hours");
}

TEST_F(Gates, DisksThatFillUp) {
  start();
  start_rollout();
  run_to_step(1);
  for (auto& [name, one] : sim_->swift.disks) one.foreign_bytes = 0.85e9 * one.spec.gigabytes;
  sim_->run(900);
  EXPECT_EQ(gate(), "fill");
  EXPECT_EQ(rollout().steps.size(), 1);
  sim_->run(7200);
  EXPECT_EQ(rollout().phase, daemon::RolloutPhase::kCancelled);
  EXPECT_EQ(rollout().steps.size(), 1);
}

TEST_F(Gates, MinPartHours) {
  topology_.min_part_hours = 2;
  start();
  start_rollout(1);
  ASSERT_TRUE(sim_->run_until([&] { return gate() == "min_part_hours"; }));
  run_to_step(2);
  EXPECT_GE(rollout().steps[1].started_s - rollout().steps[0].started_s, 3600);
}

TEST_F(Gates, AClockThatJumpedAheadDoesNotLockPartitionsUntilThen) {
  topology_.min_part_hours = 1;
  start();
  start_rollout(1);
  sim_->daemons.front().clock_error_s = 365 * 86400;
  run_to_step(1);
  sim_->daemons.front().clock_error_s = 0;
  run_to_step(2);
}

TEST_F(Gates, AStallIsAnAlert) {
  config_.rollout.stalled_seconds = 600;
  start();
  disk(0).replication_stuck = true;
  start_rollout();
  EXPECT_TRUE(sim_->run_until([&] { return has_alert("stalled_rollout"); }, 1200));
}

TEST_F(Gates, EachPolicyWaitsOnItsOwn) {
  topology_ = generated_topology(5, 1, 1);
  topology_.policies.push_back(erasure_coded_policy(1));
  config_ = simulated_config(topology_);
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  sim_->tick();
  sim_->command({.verb = Verb::kPause, .id = rollout().id});
  ASSERT_TRUE(
      sim_->run_until([&] { return policy(1).rollouts.back().phase == RolloutPhase::kDone; }));
  EXPECT_EQ(gate(), "paused");
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kDraining);
}

}  // namespace
}  // namespace bacos::simulation
