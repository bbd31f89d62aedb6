// The loop goes on deciding while its workers do not come back.
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

class HungWorkers : public Scenario {
 protected:
  SimDaemon& process() { return sim_->daemons.front(); }
};

TEST_F(HungWorkers, PauseAndCancelAreAnsweredAndCommitted) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  process().workers_hang = true;
  sim_->run(60);
  sim_->command({.verb = Verb::kPause, .id = id});
  EXPECT_EQ(gate(), "paused");
  EXPECT_TRUE(process().store.load_state().value().rings.at({}).paused);
  sim_->command({.verb = Verb::kCancel, .id = id});
  EXPECT_EQ(rollout().phase, RolloutPhase::kCancelled);
}

TEST_F(HungWorkers, AStepThatWasWorkedOutBeforeAPauseIsNotTaken) {
  start();
  // Every job takes cycles, so the pause finds the step with a worker.
  sim_->chaos.rates.slow_job = 1;
  const std::int64_t id = start_rollout();
  run_to_step(1);
  ASSERT_TRUE(sim_->run_until([&] { return gate() == "none"; }));
  const std::size_t steps = rollout().steps.size();
  sim_->command({.verb = Verb::kPause, .id = id});
  sim_->run(600);
  EXPECT_EQ(rollout().steps.size(), steps);
  sim_->command({.verb = Verb::kResume, .id = id});
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(HungWorkers, NothingIsPublishedThatCouldNotBeCommitted) {
  start();
  start_rollout();
  run_to_step(1);
  sim_->run(10);
  const std::int64_t version = sim_->swift.newest_ring(0).version;
  process().disk_full = true;
  sim_->run(1800);
  EXPECT_EQ(sim_->swift.newest_ring(0).version, version);
  EXPECT_TRUE(has_alert("cycle_failed"));
  process().disk_full = false;
  run_to_rest();
  EXPECT_FALSE(has_alert("cycle_failed"));
}

}  // namespace
}  // namespace bacos::simulation
