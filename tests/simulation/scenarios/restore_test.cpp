#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using Restore = Scenario;

TEST_F(Restore, AnOldSnapshotOfEtcdDoesNotSetTheDaemonsBack) {
  start(2);
  const std::int64_t id = start_rollout();
  run_to_step(1);
  const SimEtcd snapshot = sim_->etcd;
  run_to_step(2);
  sim_->etcd = snapshot;
  sim_->tick();
  EXPECT_GE(rollout().steps.size(), 2);
  run_to_rest();
  EXPECT_EQ(rollout().id, id);
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

}  // namespace
}  // namespace bacos::simulation
