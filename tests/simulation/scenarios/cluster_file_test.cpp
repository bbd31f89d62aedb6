#include <gmock/gmock.h>

#include "ring/edit.h"
#include "ring/rebalance/weights.h"
#include "tests/simulation/scenarios/every_ring.h"
#include "tests/simulation/sim_cluster_file.h"

namespace bacos::simulation {
namespace {

using testing::HasSubstr;

class ClusterFile : public EveryRing {
 protected:
  void start_with_file() {
    start();
    file_.topology = topology_;
    EXPECT_THAT(sim_->command(file_.command()).message, HasSubstr("the rings match it"));
  }

  void add_server(const std::string& host, int zone) {
    for (const char* name : {"d0", "d1"})
      file_.topology.disks.push_back(sim_->swift.disks.at(add_disk(host, name, zone)).spec);
  }

  void run_until_matched() {
    ASSERT_TRUE(sim_->run_until([&] {
      return sim_->at_rest() && std::ranges::none_of(sim_->snapshot()->rings(),
                                                     &daemon::PolicyView::has_pending_changes);
    })) << gate();
  }

  void reweigh_by_hand(double weight) {
    ring::Builder builder = builder_on_disk();
    ring::set_weight(builder, 7, weight);
    save_by_hand(builder);
    sim_->run(10);
  }

  SimClusterFile file_;
};

TEST_F(ClusterFile, ADrainLeavesWeightsThatDescribeTheTableAndAJoinRestoresTheFiles) {
  topology_ = generated_topology(3, 3, 0);
  topology_.part_power = 6;
  config_ = simulated_config(topology_);
  start_with_file();
  file_.states = {{key(0), "drain"}};
  sim_->command(file_.command());
  run_until_matched();
  run_until_removed(key(0));
  EXPECT_LE(ring::surplus_replicas(builder_on_disk()), 2);
  EXPECT_THAT(sim_->command(file_.command()).message, HasSubstr("the rings match it"));

  file_.states = {};
  sim_->command(file_.command());
  run_until_matched();
  const ring::Builder refilled = builder_on_disk();
  for (const auto& device : refilled.devices)
    EXPECT_EQ(device->weight, topology_.disks.front().gigabytes);
}

TEST_F(ClusterFile, OneEditAddsDrainsAndFailsAndNoReplicaMovesTwice) {
  topology_.policies.push_back(erasure_coded_policy(1));
  config_ = simulated_config(topology_);
  start_with_file();
  add_server("127.1.0.9", 1);
  file_.states = {{key(0), "drain"}, {key(1), "drain"}, {key(2), "failed"}};
  sim_->swift.destroy(key(2));
  const auto review = sim_->command(file_.command(Verb::kReviewFile)).review;
  EXPECT_EQ(builder_on_disk(), sim_->swift.first_builder_of(0));
  sim_->command(file_.command());
  sim_->run(200);
  sim_->daemons.front().kill();
  run_until_matched();
  for (const std::size_t left : {0, 1, 2}) run_until_removed(key(left));
  for (const int index : {0, 1}) {
    EXPECT_EQ(moves_made(index), moves_needed(index));
    EXPECT_EQ(moves_made(index), review->rings.at(2 + index).replicas_to_move);
  }
  EXPECT_THAT(sim_->command(file_.command()).message, HasSubstr("the rings match it"));
  EXPECT_TRUE(sim_->snapshot()->alerts.empty());
}

TEST_F(ClusterFile, ADrainCanBeTakenBackInMidRollout) {
  start_with_file();
  file_.states[key(0)] = "drain";
  sim_->command(file_.command());
  sim_->run(5);
  run_to_step(1);
  const std::int64_t id = rollout().id;
  sim_->command(file_.command());
  EXPECT_TRUE(rollout().active() && rollout().id == id);
  file_.states.clear();
  sim_->command(file_.command());
  run_until_matched();
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kActive);
  for (const daemon::RingMembership& member : view(key(0)).rings) EXPECT_EQ(member.weight, 4000);
}

TEST_F(ClusterFile, MistakesAreRefusedAndChangeNothing) {
  start_with_file();
  const SimClusterFile sound = file_;
  file_.topology.disks.pop_back();
  EXPECT_ERROR(sim_->command(file_.command()), Refusal, "which the file does not list");
  EXPECT_FALSE(sim_->command(file_.command(Verb::kReviewFile)).review->objections().empty());
  file_ = sound;
  file_.topology.disks.push_back({key(0).host, "typo", 1, 4000});
  EXPECT_ERROR(sim_->command(file_.command()), Refusal, "has no disk typo");
  file_ = sound;
  file_.topology.policies.front().replicas = 4;
  EXPECT_ERROR(sim_->command(file_.command()), Refusal, "replica count");
  file_ = sound;
  file_.topology.policies.push_back(erasure_coded_policy(1));
  EXPECT_ERROR(sim_->command(file_.command()), Refusal, "does not hold this ring");
  EXPECT_ERROR(sim_->command({.verb = Verb::kDrain, .devices = {"d0"}}), Refusal, "cluster.yaml");
  sim_->run(60);
  EXPECT_EQ(builder_on_disk(), sim_->swift.first_builder_of(0));
  sim_->command({.verb = Verb::kForgetFile});
  sim_->command({.verb = Verb::kDrain, .devices = {"d0"}});
}

TEST_F(ClusterFile, AHandEditIsDriftUntilTheOperatorDecides) {
  start_with_file();
  reweigh_by_hand(1000);
  EXPECT_TRUE(has_alert("drift"));
  reweigh_by_hand(4000);
  EXPECT_FALSE(has_alert("drift"));
  reweigh_by_hand(1000);
  sim_->run(600);
  EXPECT_EQ(builder_on_disk().devices[7]->weight, 1000);
  daemon::Command apply = file_.command();
  EXPECT_ERROR(sim_->command(apply), Refusal, "by hand");
  apply.reverts_drift = true;
  sim_->command(apply);
  run_until_matched();
  EXPECT_EQ(builder_on_disk().devices[7]->weight, 4000);
  EXPECT_FALSE(has_alert("drift"));
}

TEST_F(ClusterFile, ACancelledChangeWaitsForTheNextApply) {
  start_with_file();
  file_.states[key(0)] = "drain";
  sim_->command(file_.command());
  sim_->run(5);
  sim_->command({.verb = Verb::kCancel, .id = rollout().id});
  sim_->run(900);
  EXPECT_FALSE(rollout().active());
  EXPECT_TRUE(has_alert("drift"));
  sim_->command(file_.command());
  run_until_removed(key(0));
}

TEST_F(ClusterFile, BalancingBySpeedOutlivesAnApplyUntilItIsSwitchedOff) {
  topology_ = mixed_topology();
  topology_.part_power = 6;
  config_ = simulated_config(topology_);
  start_with_file();
  start_rollout(1);
  run_to_rest();
  EXPECT_THAT(sim_->command(file_.command()).message, HasSubstr("the rings match it"));
  EXPECT_NE(builder_on_disk().devices[0]->weight, 40);
  file_.object_options = ", balance_by_speed: false";
  sim_->command(file_.command());
  run_until_matched();
  EXPECT_EQ(builder_on_disk().devices[0]->weight, 40);
  EXPECT_ERROR(start_rollout(), Refusal, "balancing by speed off");
}

TEST_F(ClusterFile, ADiskEvacuatedByACommandStaysDeadAndKeepsItsSlot) {
  start_with_file();
  sim_->swift.destroy(key(0));
  sim_->command({.verb = Verb::kEvacuate, .devices = {key(0).text()}});
  sim_->run(30);
  sim_->command(file_.command());
  run_until_matched();
  sim_->run(60);
  EXPECT_EQ(replicas_on(key(0), 0), 0);
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kSafeToUnplug);
}

class Modes : public ClusterFile {
 protected:
  void start_in(daemon::Deployment mode) {
    config_.mode = mode;
    config_.agents.enabled = false;
    config_ = daemon::reloaded(config_, config_);
    start();
    sim_->daemons.front().agents_read_partitions = false;
    file_.topology = topology_;
  }
};

TEST_F(Modes, AnObserverFollowsEditsAndRefusesEveryChange) {
  start_in(daemon::Deployment::kObserve);
  const std::string first = sim_->daemons.front().files.at(0).builder;
  file_.states[key(0)] = "drain";
  EXPECT_GT(sim_->command(file_.command(Verb::kReviewFile)).review->replicas_to_move(), 0);
  EXPECT_ERROR(sim_->command(file_.command()), Refusal, "only observes");
  EXPECT_ERROR(sim_->command({.verb = Verb::kEvacuate, .devices = {"d0"}}), Refusal,
               "only observes");
  reweigh_by_hand(1000);
  EXPECT_EQ(view(key(7)).rings.front().weight, 1000);
  sim_->daemons.front().files.at(0).builder = first;
  disk(0).unmounted = true;
  sim_->run(60);
  EXPECT_EQ(view(key(7)).rings.front().weight, 4000);
  EXPECT_TRUE(has_alert("dead_disk"));
  EXPECT_FALSE(view(key(7)).measurement);
  EXPECT_EQ(sim_->swift.nodes.at(kProxy).fence, 0);
}

TEST_F(Modes, InGitModeEachStepWaitsUntilItIsDeployed) {
  start_in(daemon::Deployment::kGit);
  file_.states[key(0)] = "drain";
  sim_->command(file_.command());
  sim_->run(1200);
  EXPECT_EQ(gate(), "deploy");
  EXPECT_EQ(rollout().steps.size(), 1);
  EXPECT_TRUE(is_first_ring_again());
  SimDaemon& daemon = sim_->daemons.front();
  EXPECT_THAT(daemon.summaries.at(0), HasSubstr("d0r1z1-127.1.0.1:6200/d0: weight 4000 -> "));
  sim_->on_tick = [&] {
    if (sim_->chaos.below(20) != 0) return;
    for (const auto& [number, files] : daemon.files) {
      for (const auto& [host, node] : sim_->swift.nodes)
        sim_->swift.install_ring(host, number, files.ring, node.fence);
    }
  };
  run_until_removed(key(0));
  EXPECT_THAT(daemon.summaries.at(kAccounts), HasSubstr("/d0: removed"));
}

}  // namespace
}  // namespace bacos::simulation
