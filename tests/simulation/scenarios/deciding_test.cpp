#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using Deciding = Scenario;

TEST_F(Deciding, AProposalMovesNothingUntilItIsApproved) {
  start();
  sim_->run(1200);
  EXPECT_EQ(policy().outcome, planner::Outcome::kRebalance);
  EXPECT_TRUE(is_first_ring_again());
  const double before = sim_->traffic.requests_per_second();
  sim_->command(
      {.verb = Verb::kApprove, .actor = "ops", .id = policy().proposal.value().proposal.id});
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
  EXPECT_GE(rollout().steps.size(), 4);
  EXPECT_EQ(rollout().steps.front().verdict, daemon::Verdict::kGood);
  EXPECT_GT(sim_->traffic.requests_per_second(), 2.5 * before);
  EXPECT_TRUE(audited("approve", "ops"));
  sim_->run(1200);
  EXPECT_EQ(policy().outcome, planner::Outcome::kNothingToDo);
}

TEST_F(Deciding, AutoModeWaitsForTheWorkloadToLast) {
  config_.balance.automatic = true;
  start();
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  EXPECT_GE(sim_->swift.now_s(), config_.balance.lasting_seconds);
}

TEST_F(Deciding, AutoModeWaitsLongerForAMoveThatCostsMore) {
  config_.balance.automatic = true;
  topology_.fill = 0.05;
  start();
  sim_->run(3 * config_.balance.lasting_seconds);
  EXPECT_THAT(policy().reason, testing::HasSubstr("waits for the workload to last"));
}

TEST_F(Deciding, AnAlternatingWorkloadMovesNoData) {
  config_.balance.automatic = true;
  start();
  for (int phase = 0; phase < 20; ++phase) {
    sim_->traffic.clients.read_share = phase % 2 == 0 ? 0.3 : 0.98;
    sim_->run(180);
  }
  EXPECT_TRUE(policy().rollouts.empty());
  EXPECT_THAT(policy().reason, testing::HasSubstr("swings"));
  EXPECT_FALSE(sim_->swift.nodes.at(kProxy).read_weights.at(0).empty());
}

TEST_F(Deciding, EqualDisksGetNoProposal) {
  for (DiskSpec& spec : topology_.disks) spec = {spec.host, spec.name, spec.zone, 40, 20};
  start();
  sim_->run(600);
  EXPECT_FALSE(policy().proposal);
}

TEST_F(Deciding, AFullSaturatedClusterNeedsHardware) {
  topology_.fill = 0.86;
  sim_.emplace(topology_, config_);
  sim_->traffic.clients.read_share = 0.1;
  sim_->run(600);
  EXPECT_EQ(policy().outcome, planner::Outcome::kAddHardware);
  EXPECT_TRUE(has_alert("add_hardware"));
}

TEST_F(Deciding, TheMatrixStrategyTakesTheTrainedWeights) {
  config_.balance.use_matrix = true;
  start();
  sim_->daemons.front().store.save_training_rows(
      0, {{25, 80, {{"slow", 0.25}, {"fast", 0.75}}, 100, 0},
          {25, 80, {{"slow", 0.5}, {"fast", 0.5}}, 300, 0}});
  sim_->tick();
  start_rollout();
  run_to_rest();
  EXPECT_EQ(view(key(0)).rings.front().replicas, 16);
  EXPECT_EQ(view(key(1)).rings.front().replicas, 48);
}

TEST_F(Deciding, ARejectedProposalIsNotMadeAgain) {
  start();
  sim_->command({.verb = Verb::kReject, .id = policy().proposal.value().proposal.id});
  sim_->run(1200);
  EXPECT_FALSE(policy().proposal);
}

TEST_F(Deciding, ARepeatedRequestStartsNoSecondRollout) {
  start();
  const daemon::Command request{.verb = Verb::kRebalance, .idempotency_key = "k"};
  const std::int64_t first = sim_->command(request).subject_id;
  sim_->daemons.front().kill();
  EXPECT_EQ(sim_->command(request).subject_id, first);
  EXPECT_ERROR(start_rollout(), Refusal, "is under way");
  EXPECT_EQ(policy().rollouts.size(), 1);
}

TEST_F(Deciding, ASlowDiskLosesItsReadsAndRegainsThem) {
  start();
  start_rollout(1);
  run_to_rest();
  const auto reads = [&] {
    return sim_->traffic.activity(key(1)).read_iops / sim_->traffic.requests_per_second();
  };
  const double usual = reads();
  disk(1).speed = 0.1;
  ++sim_->swift.changes;
  EXPECT_TRUE(sim_->run_until([&] { return reads() < usual / 10; }, 30));
  EXPECT_TRUE(has_alert("slow_disk"));
  disk(1).speed = 1;
  ++sim_->swift.changes;
  EXPECT_TRUE(sim_->run_until([&] { return reads() > 0.9 * usual; }, 30));
}

TEST_F(Deciding, ADiskIsSparedReadsUntilItsDataHasArrived) {
  start();
  start_rollout(1);
  run_to_step(1);
  sim_->command({.verb = Verb::kPause, .id = rollout().id});
  const ring::Table& before = sim_->swift.first_builder_of(0).table;
  const ring::Table after = sim_->swift.newest_ring(0).table;
  const planner::ReadWeights filling = sim_->swift.nodes.at(kProxy).read_weights.at(0);
  ASSERT_TRUE(sim_->run_until([&] { return policy().replicas_in_flight == 0; }));
  sim_->run(10);
  const planner::ReadWeights& filled = sim_->swift.nodes.at(kProxy).read_weights.at(0);
  const ring::DeviceId receiver = ring::moves_between(before, after).at(0).to;
  EXPECT_LT(filling.at(receiver), filled.contains(receiver) ? filled.at(receiver) : 1);
}

}  // namespace
}  // namespace bacos::simulation
