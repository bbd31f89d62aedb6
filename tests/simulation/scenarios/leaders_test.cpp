#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using Leaders = Scenario;

TEST_F(Leaders, AnotherTakesOverInMidRollout) {
  start(2);
  const std::int64_t id = start_rollout();
  run_to_step(2);
  sim_->frozen.insert(sim_->leader());
  ASSERT_TRUE(sim_->run_until([&] { return sim_->leader() != nullptr; }, 30));
  run_to_rest();
  EXPECT_EQ(rollout().id, id);
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
  EXPECT_EQ(builder_on_disk(1).table, sim_->swift.newest_ring(0).table);
}

TEST_F(Leaders, AFormerLeaderCanChangeNothing) {
  start(2);
  SimDaemon& former = *sim_->leader();
  const std::uint64_t old_fence = sim_->swift.nodes.at(kProxy).fence;
  sim_->frozen.insert(&former);
  sim_->run(30);
  EXPECT_ERROR(former.execute({.verb = Verb::kRebalance}), Refusal, "proxy-2 leads");
  for (const auto& [host, node] : sim_->swift.nodes) EXPECT_GT(node.fence, old_fence) << host;
}

TEST_F(Leaders, AnArrivalThatEtcdRecordedWithoutReplyingIsNotAwaitedAgain) {
  start(2);
  start_rollout(1);
  run_to_step(1);
  SimDaemon& leader = *sim_->leader();
  sim_->on_tick = [&] { leader.etcd_link.loses_replies_to_commits = sim_->swift.is_settled(); };
  ASSERT_TRUE(sim_->run_until([&] { return has_alert("cycle_failed"); }, 1800)) << gate();
  sim_->on_tick = nullptr;
  leader.etcd_link.loses_replies_to_commits = false;
  sim_->run(10);
  EXPECT_TRUE(rollout().steps.front().arrived_s);
  EXPECT_EQ(policy().replicas_in_flight, 0U);
}

TEST_F(Leaders, LosingEtcdStopsChangesOnly) {
  start(2);
  start_rollout();
  run_to_step(1);
  sim_->etcd.down = true;
  sim_->run(900);
  EXPECT_EQ(rollout().steps.size(), 1);
  EXPECT_EQ(sim_->snapshot()->leader_name, "");
  sim_->etcd.down = false;
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(Leaders, AnEmptiedEtcdIsFilledFromTheLeadersDatabase) {
  start(2);
  const std::int64_t id = start_rollout();
  run_to_step(1);
  sim_->etcd.entries.clear();
  sim_->etcd.leases.clear();
  run_to_rest();
  EXPECT_EQ(rollout().id, id);
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(Leaders, ALeaderThatCannotWriteHandsOver) {
  start(2);
  start_rollout();
  run_to_step(1);
  sim_->leader()->disk_full = true;
  run_to_rest();
  EXPECT_EQ(sim_->snapshot()->daemon_name, "proxy-2");
}

TEST_F(Leaders, AFollowerAnswersReadsAndSeesAllProxiesTraffic) {
  start(2);
  start_rollout();
  run_to_step(1);
  sim_->tick();
  const auto seen = sim_->daemons.back().controller().snapshot();
  EXPECT_FALSE(seen->is_leader);
  EXPECT_EQ(word_for(seen->policies.at(0).gate.value().kind), gate());
  EXPECT_EQ(seen->disks.at(0).class_name, "fast");
  EXPECT_NEAR(seen->workload.clients, 25, 1);
}

}  // namespace
}  // namespace bacos::simulation
