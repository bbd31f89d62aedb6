#include "base/json.h"
#include "daemon/storage/stored_state.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

class Durations : public Scenario {
 protected:
  double estimate_over_truth() {
    const daemon::Rollout done = rollout();
    return done.estimated_seconds.value_or(0) / (done.ended_s.value_or(0) - done.started_s);
  }

  void roll_out_and_back() {
    const std::int64_t id = start_rollout();
    run_to_rest();
    sim_->command({.verb = Verb::kRollback, .id = id});
    run_to_rest();
  }
};

TEST_F(Durations, EarlierRolloutsCalibrateAProposalAndItsRollout) {
  start();
  roll_out_and_back();
  const std::int64_t id = sim_->command({.verb = Verb::kPlan}).subject_id;
  const planner::Forecast proposed = policy().proposal.value().forecast.value();
  EXPECT_EQ(proposed.timed_steps, policy().rollouts[0].steps.size() + rollout().steps.size());
  sim_->command({.verb = Verb::kApprove, .id = id});
  EXPECT_NEAR(rollout().estimated_seconds.value_or(0), proposed.seconds, 1);
  run_to_rest();
  EXPECT_EQ(rollout().steps.size(), proposed.steps.size());
  EXPECT_NEAR(estimate_over_truth(), 1, 0.25);
}

TEST_F(Durations, TimingsAreStoredAndOlderStatesStillLoad) {
  daemon::State state;
  state.rings[{}].step_history.add({3, 40, 5});
  state.rings[{}].rollouts.push_back(
      {.steps = {{.work = planner::CopyWork{3, 4}, .estimated_seconds = 30}},
       .outline = planner::Outline{.steps = {{.moves = 9}}}});
  const std::string bytes = daemon::serialize_state(state);
  const daemon::RingState loaded = daemon::parse_state(bytes, "state").rings.at({});
  EXPECT_EQ(loaded.step_history.steps.at(0).seconds, 40);
  EXPECT_EQ(loaded.rollouts.at(0).steps.at(0).work.value().busiest_bytes, 4);
  EXPECT_EQ(loaded.rollouts.at(0).outline.value().steps.at(0).moves, 9U);
  Json older = Json::parse(bytes);
  older["rings"][0][1]["calibration"].erase("ios_per_read");
  EXPECT_EQ(daemon::parse_state(older.dump(), "state").rings.at({}).calibration,
            planner::Calibration());
  older["rings"][0][1].erase("step_history");
  EXPECT_TRUE(daemon::parse_state(older.dump(), "state").rings.at({}).step_history.steps.empty());
}

TEST_F(Durations, TheEstimateFallsWithProgressAndRisesWhenStuck) {
  start();
  roll_out_and_back();
  start_rollout();
  run_to_step(1);
  const double at_first_step = policy().forecast.value().seconds;
  run_to_step(2);
  const double at_second_step = policy().forecast.value().seconds;
  EXPECT_LT(at_second_step, at_first_step);
  for (auto& [key, stuck] : sim_->swift.disks) stuck.replication_stuck = true;
  sim_->run(10 * at_first_step);
  EXPECT_GT(policy().forecast.value().seconds, at_first_step);
}

TEST_F(Durations, AStepArrivesAlthoughItsRolloutWasReplaced) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  ASSERT_FALSE(rollout().steps.at(0).arrived_s);
  sim_->command({.verb = Verb::kRollback, .id = id});
  run_to_rest();
  EXPECT_TRUE(policy().rollouts.at(0).steps.at(0).arrived_s);
}

TEST_F(Durations, APauseIsNotLearntAsTheTimeOfChecks) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  sim_->command({.verb = Verb::kPause, .id = id});
  sim_->run(3000);
  sim_->command({.verb = Verb::kResume, .id = id});
  run_to_step(3);
  EXPECT_EQ(policy().step_history.steps.at(0).checks_seconds, std::nullopt);
  EXPECT_LT(policy().step_history.steps.at(1).checks_seconds.value(), 200);
}

TEST_F(Durations, ALeaseDrainsByTheTimedPaceAndNotByTheConfiguredRate) {
  // At this rate the drain would have to begin at once.
  config_.rollout.move_bytes_per_second = 1;
  start();
  start_rollout();
  run_to_rest();
  const daemon::DiskKey leased{"127.1.0.9", "new"};
  sim_->swift.add_disk({leased.host, leased.device, 4, 40, 80});
  const double expires_s = sim_->snapshot()->time_s + 3 * 3600;
  sim_->command({.verb = Verb::kJoin,
                 .devices = {"r1z4-127.1.0.9:6200/new"},
                 .weight = 30,
                 .lease_expires_s = expires_s});
  ASSERT_TRUE(sim_->run_until([&] { return view(leased).state == daemon::DiskState::kDraining; }));
  const double began_s = sim_->snapshot()->time_s;
  ASSERT_TRUE(
      sim_->run_until([&] { return view(leased).state == daemon::DiskState::kSafeToUnplug; }));
  // It begins when twice the estimate is left.
  EXPECT_NEAR((sim_->snapshot()->time_s - began_s) / (expires_s - began_s), 0.5, 0.2);
}

}  // namespace
}  // namespace bacos::simulation
