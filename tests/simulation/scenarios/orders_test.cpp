#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

class Orders : public Scenario {
 protected:
  void join(std::optional<double> lease_seconds = {}) {
    sim_->swift.add_disk({joiner_.host, joiner_.device, 4, 40, 80});
    if (lease_seconds) expires_s_ = kStartUnixSeconds + sim_->swift.now_s() + *lease_seconds;
    sim_->command({.verb = Verb::kJoin,
                   .devices = {"r1z4-127.1.0.9:6200/new"},
                   .weight = 30,
                   .lease_expires_s = expires_s_});
  }

  bool run_to_state(const daemon::DiskKey& disk, const std::string& state) {
    return sim_->run_until([&] { return word_for(view(disk).state) == state; });
  }

  daemon::DiskKey joiner_{"127.1.0.9", "new"};
  std::optional<double> expires_s_;
};

TEST_F(Orders, ANewServerIsMeasuredAndRampedIn) {
  start();
  join();
  ASSERT_TRUE(run_to_state(joiner_, "active"));
  EXPECT_EQ(view(joiner_).measurement.value().iops(), 80);
  EXPECT_GE(rollout().steps.size(), 4);
  EXPECT_NEAR(view(joiner_).rings.front().replicas, 192.0 * 30 / 210, 1);
}

TEST_F(Orders, ADrainedDiskCanBeUnplugged) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {"d0"}});
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(0)).rings.front().replicas == 0 && sim_->at_rest(); }));
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kSafeToUnplug);
  sim_->swift.destroy(key(0));
  sim_->run(60);
  EXPECT_FALSE(has_alert("dead_disk"));
}

TEST_F(Orders, ADiskThatWasNeverMeasuredCanBeDrained) {
  sim_.emplace(topology_, config_);
  disk(0).fio_fails = true;
  sim_->run(70);
  sim_->command({.verb = Verb::kDrain, .devices = {"d0"}});
  ASSERT_TRUE(run_to_state(key(0), "safe_to_unplug"));
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
  EXPECT_EQ(rollout().steps.back().verdict, daemon::Verdict::kNotJudged);
  EXPECT_FALSE(has_alert("cycle_failed"));
}

TEST_F(Orders, ADrainThatWouldCostAFailureDomainIsAnAlert) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).host}});
  sim_->run(600);
  EXPECT_TRUE(has_alert("order_blocked"));
  EXPECT_TRUE(is_first_ring_again());
}

TEST_F(Orders, BadRequestsChangeNothing) {
  start();
  EXPECT_ERROR(sim_->command({.verb = Verb::kDrain, .devices = {"d99"}}), daemon::NotFound,
               "no device");
  EXPECT_ERROR(sim_->command({.verb = Verb::kDrain, .devices = {""}}), InputError, "at least one");
  EXPECT_ERROR(sim_->command({.verb = Verb::kDrain, .devices = {"r1"}}), Refusal, "needs 3 disks");
  EXPECT_ERROR(
      sim_->command({.verb = Verb::kJoin, .devices = {"r1z1-127.1.0.1:6200/slow"}, .weight = 1}),
      Refusal, "already");
  sim_->run(600);
  EXPECT_TRUE(policy().rollouts.empty());
}

TEST_F(Orders, ADiskThatDiesInMidStepAlertsAndCanBeEvacuated) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  sim_->command({.verb = Verb::kPause, .id = id});
  sim_->swift.destroy(key(1));
  sim_->traffic.clients.error_rate = 0.2;
  sim_->run(300);
  EXPECT_TRUE(has_alert("dead_disk"));
  sim_->command({.verb = Verb::kEvacuate, .devices = {key(1).text()}});
  ASSERT_TRUE(run_to_state(key(1), "safe_to_unplug"));
  run_to_rest();
}

TEST_F(Orders, TheLastCopyIsNeverEvacuated) {
  topology_ = paper_topology();
  start();
  EXPECT_ERROR(sim_->command({.verb = Verb::kEvacuate, .devices = {key(3).host}}), Refusal,
               "could not be rebuilt");
}

TEST_F(Orders, ADiskWithOtherDataOnItIsNotSafeToUnplug) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {"d0"}});
  sim_->on_tick = [&] {
    const bool handed_over = disk(0).slots.empty();
    if (handed_over) disk(0).slots[{.policy = 7}] = 1;
    disk(0).replication_stuck |= handed_over;
  };
  ASSERT_TRUE(sim_->run_until([&] { return has_alert("order_blocked"); }));
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kDraining);
}

TEST_F(Orders, ALeasedDiskIsUsedAndEmptyAtExpiry) {
  start();
  join(3 * 3600);
  ASSERT_TRUE(run_to_state(joiner_, "active"));
  sim_->run(3600);
  EXPECT_GT(view(joiner_).rings.front().replicas, 20);
  ASSERT_TRUE(run_to_state(joiner_, "safe_to_unplug"));
  EXPECT_LT(sim_->snapshot()->time_s, *expires_s_);
  EXPECT_TRUE(sim_->swift.disks.at(joiner_).slots.empty());
}

TEST_F(Orders, ALeaseThatWillBeLateAlertsBeforeItEnds) {
  start();
  join(3 * 3600);
  ASSERT_TRUE(run_to_state(joiner_, "draining"));
  sim_->swift.disks.at(joiner_).replication_stuck = true;
  ASSERT_TRUE(sim_->run_until([&] { return has_alert("lease_late"); }));
  EXPECT_LT(sim_->snapshot()->time_s, *expires_s_);
}

}  // namespace
}  // namespace bacos::simulation
