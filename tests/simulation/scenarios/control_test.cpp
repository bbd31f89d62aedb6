#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using Control = Scenario;

TEST_F(Control, PauseSurvivesARestart) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  sim_->command({.verb = Verb::kPause, .id = id});
  sim_->daemons.front().kill();
  sim_->run(900);
  EXPECT_EQ(rollout().steps.size(), 1);
  sim_->command({.verb = Verb::kResume, .id = id});
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(Control, AutoModeDoesNotRestartWhatWasCancelled) {
  config_.balance.automatic = true;
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  sim_->command({.verb = Verb::kCancel, .id = id});
  sim_->run(3600);
  EXPECT_EQ(rollout().id, id);
  EXPECT_TRUE(sim_->at_rest());
}

TEST_F(Control, ARollbackInMidStepIsANewGatedMove) {
  start();
  const std::int64_t id = start_rollout();
  run_to_step(2);
  const std::int64_t version = policy().ring_version;
  sim_->command({.verb = Verb::kRollback, .id = id});
  sim_->tick();
  EXPECT_EQ(gate(), "arrival");
  run_to_rest();
  EXPECT_TRUE(is_first_ring_again());
  EXPECT_GT(policy().ring_version, version);
}

TEST_F(Control, AutomaticAlphaFollowsTheLatencyBudget) {
  config_.rollout.max_response_seconds = 2;
  start();
  sim_->command({.verb = Verb::kRebalance, .automatic_alpha = true});
  run_to_step(2);
  sim_->traffic.clients.slowdown = 5;
  ASSERT_TRUE(sim_->run_until([&] { return rollout().steps[1].arrived_s.has_value(); }));
  sim_->traffic.clients.slowdown = 1;
  run_to_step(3);
  EXPECT_GT(rollout().steps[1].alpha, rollout().steps[0].alpha);
  EXPECT_LT(rollout().steps[2].alpha, rollout().steps[1].alpha);
}

TEST_F(Control, AHarmfulStepIsUndoneAndNotProposedAgain) {
  config_.balance.automatic = true;
  start();
  start_rollout();
  sim_->on_tick = [&] { sim_->traffic.clients.slowdown = is_first_ring_again() ? 1 : 3; };
  run_to_rest();
  sim_->run(3600);
  ASSERT_EQ(policy().rollouts.size(), 2);
  EXPECT_EQ(policy().rollouts[0].phase, RolloutPhase::kUndone);
  EXPECT_EQ(policy().rollouts[0].steps.at(0).verdict, daemon::Verdict::kHarmful);
  EXPECT_TRUE(is_first_ring_again());
  EXPECT_FALSE(policy().proposal);
}

TEST_F(Control, MoreClientsAreNotMistakenForHarm) {
  start();
  start_rollout();
  run_to_step(1);
  sim_->traffic.clients.count = 200;
  run_to_step(2);
  EXPECT_EQ(rollout().steps[0].verdict, daemon::Verdict::kGood);
}

using HandEdits = Scenario;

TEST_F(HandEdits, MakeAProposalStaleAtOnce) {
  start();
  const std::int64_t id = policy().proposal.value().proposal.id;
  ring::Builder builder = builder_on_disk();
  ring::set_overload(builder, 0.1);
  save_by_hand(builder);
  EXPECT_ERROR(sim_->command({.verb = Verb::kApprove, .id = id}), Refusal, "stale");
  sim_->tick();
  EXPECT_GT(policy().proposal.value().proposal.id, id);
}

TEST_F(HandEdits, AWeightSetInMidRolloutIsKept) {
  config_.balance.automatic = true;
  start();
  const std::int64_t id = start_rollout();
  run_to_step(1);
  ring::Builder builder = builder_on_disk();
  ring::set_weight(builder, 0, 17);
  builder.devices[2]->meta = "note";
  save_by_hand(builder);
  ASSERT_TRUE(sim_->run_until([&] { return rollout().id != id && sim_->at_rest(); }));
  EXPECT_EQ(builder_on_disk().devices[0]->weight, 17);
  EXPECT_EQ(builder_on_disk().devices[2]->meta, "note");
  EXPECT_TRUE(audited("hand_edit", "operator"));
}

TEST_F(HandEdits, AnEditThatOverwroteAStepIsMergedWithIt) {
  start();
  ring::Builder loaded_before_the_step = builder_on_disk();
  start_rollout();
  run_to_step(1);
  const ring::Builder stepped = builder_on_disk();
  ring::set_weight(loaded_before_the_step, 0, 17);
  save_by_hand(loaded_before_the_step);
  sim_->tick();
  EXPECT_EQ(builder_on_disk().table, stepped.table);
  EXPECT_EQ(builder_on_disk().devices[0]->weight, 17);
  EXPECT_EQ(builder_on_disk().devices[1]->weight, stepped.devices[1]->weight);
}

TEST_F(HandEdits, ARingMadeByHandIsTheOperatorsToDistribute) {
  start();
  ring::Builder builder = builder_on_disk();
  ring::set_weight(builder, 0, 30);
  ring::rebalance(builder, {.now_s = static_cast<std::int64_t>(kStartUnixSeconds)});
  save_by_hand(builder);
  const std::string file = sim_->daemons.front().files.at(0).ring = ring::serialize_ring(builder);
  start_rollout();
  sim_->run(600);
  EXPECT_THAT(policy().gate.value().reason, testing::HasSubstr("distribute its ring"));
  EXPECT_TRUE(is_first_ring_again());
  for (const auto& [host, node] : sim_->swift.nodes)
    sim_->swift.install_ring(host, 0, file, node.fence);
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(HandEdits, AnEditCanBeUndone) {
  start();
  const ring::Builder original = builder_on_disk();
  ring::Builder looser = original;
  looser.min_part_hours = 24;  // Swift leaves the version as it is
  ring::Builder rebalanced = original;
  ring::set_weight(rebalanced, 0, 1);
  ring::rebalance(rebalanced, {.now_s = static_cast<std::int64_t>(kStartUnixSeconds)});
  for (const ring::Builder& edited : {looser, rebalanced}) {
    save_by_hand(edited);
    sim_->tick();
    save_by_hand(original);
    sim_->tick();
    EXPECT_EQ(builder_on_disk(), original);
  }
}

TEST_F(HandEdits, AnEditOfAMuchOlderCopyIsLeftToTheOperator) {
  start();
  ring::Builder old = builder_on_disk();
  start_rollout();
  run_to_step(2);
  ring::set_weight(old, 0, 17);
  save_by_hand(old);
  sim_->run(600);
  EXPECT_TRUE(has_alert("builder"));
  EXPECT_EQ(builder_on_disk(), old);
  save_by_hand(sim_->swift.first_builder_of(0));
  run_to_step(3);
}

TEST_F(HandEdits, ABrokenBuilderStopsChangesAndIsLeftAlone) {
  start();
  start_rollout();
  run_to_step(1);
  std::string& file = sim_->daemons.front().files.at(0).builder;
  const std::string whole = std::exchange(file, file.substr(0, 100));
  sim_->run(900);
  EXPECT_TRUE(has_alert("builder"));
  EXPECT_EQ(rollout().steps.size(), 1);
  EXPECT_EQ(file, whole.substr(0, 100));
  file = whole;
  run_to_step(2);
}

}  // namespace
}  // namespace bacos::simulation
