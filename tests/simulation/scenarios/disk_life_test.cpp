#include "tests/simulation/scenarios/every_ring.h"

namespace bacos::simulation {
namespace {

using DiskLife = EveryRing;

TEST_F(DiskLife, ADrainEndsWithTheDiskOutOfEveryRing) {
  for (const bool agents_can_list : {true, false}) {
    start();
    sim_->daemons.front().agents_read_partitions = agents_can_list;
    sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}, .removes = true});
    run_until_removed(key(0));
    EXPECT_EQ(rollout().total_moves, 0);
    EXPECT_EQ(sim_->snapshot()->disks.size(), topology_.disks.size() - 1);
    EXPECT_TRUE(sim_->snapshot()->alerts.empty());
    EXPECT_ERROR(sim_->command({.verb = Verb::kRollback, .id = rollout().id}), Refusal, "removed");
  }
}

TEST_F(DiskLife, DatabasesWaitForAReplicatorThatFails) {
  for (const bool agents_can_list : {true, false}) {
    start();
    sim_->daemons.front().agents_read_partitions = agents_can_list;
    sim_->run(300);
    sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
    const auto steps = [&] {
      const auto& rollouts = sim_->snapshot()->database_rings.at(1).rollouts;
      return rollouts.empty() ? 0 : rollouts.back().steps.size();
    };
    ASSERT_TRUE(sim_->run_until([&] { return steps() == 1; }));
    disk(0).replication_stuck = true;
    sim_->run(1200);
    EXPECT_GT(sim_->snapshot()->database_rings.at(1).replicas_in_flight, 0);
    EXPECT_EQ(view(key(0)).state, daemon::DiskState::kDraining);
    disk(0).replication_stuck = false;
    disk(0).has_work = true;
    ASSERT_TRUE(
        sim_->run_until([&] { return view(key(0)).state != daemon::DiskState::kDraining; }));
  }
}

TEST_F(DiskLife, ADeadDiskDoesNotSpoilThePassesOfItsServer) {
  start();
  sim_->daemons.front().agents_read_partitions = false;
  sim_->swift.destroy(key(0));
  sim_->command({.verb = Verb::kEvacuate, .devices = {key(0).text()}, .removes = true});
  run_until_removed(key(0));
}

TEST_F(DiskLife, AReplacementMovesEachReplicaOnce) {
  for (const bool is_dead : {false, true}) {
    start();
    const std::size_t held = replicas_on(key(0), 0).value();
    const daemon::DiskKey heir = add_disk(key(0).host, "new", 1);
    if (is_dead) sim_->swift.destroy(key(0));
    sim_->run(10);
    sim_->command({.verb = Verb::kReplace, .devices = {key(0).text(), "/new"}});
    run_until_removed(key(0));
    EXPECT_EQ(moves_made(), held);
    EXPECT_EQ(replicas_on(heir, 0), held);
    EXPECT_EQ(replicas_on(heir, kAccounts), held);
    EXPECT_EQ(view(heir).state, daemon::DiskState::kActive);
  }
}

TEST_F(DiskLife, AServerIsReplacedByAnother) {
  start();
  const std::size_t held = replicas_on(key(0), 0).value() + replicas_on(key(1), 0).value();
  add_disk("127.1.0.9", "d0", 1);
  EXPECT_ERROR(sim_->command({.verb = Verb::kReplace, .devices = {key(0).host, "127.1.0.9"}}),
               Refusal, "127.1.0.9 has no disk d1; it has d0");
  add_disk("127.1.0.9", "d1", 1);
  sim_->command({.verb = Verb::kReplace, .devices = {key(0).host, "127.1.0.9"}});
  run_until_removed(key(0));
  run_until_removed(key(1));
  EXPECT_EQ(moves_made(), held);
}

TEST_F(DiskLife, ADrainAndAJoinArePlannedTogether) {
  start();
  const daemon::DiskKey joiner = add_disk("127.1.0.9", "d0", 1);
  sim_->command({.verb = Verb::kJoin, .devices = {"r1z1-127.1.0.9:6200/d0"}, .weight = 4000});
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}, .removes = true});
  run_until_removed(key(0));
  EXPECT_EQ(moves_made(), moves_needed());
  EXPECT_EQ(moves_made(), replicas_on(joiner, 0));
  EXPECT_TRUE(sim_->swift.nodes.at(joiner.host).files.contains(kContainers));
}

TEST_F(DiskLife, AMistypedJoinLeavesNoTrace) {
  start();
  const std::string before = sim_->daemons.front().files.at(0).builder;
  const auto join = [&](const char* device) {
    sim_->command({.verb = Verb::kJoin, .devices = {device}, .weight = 1});
  };
  EXPECT_ERROR(join("r1z1-127.1.0.1:6200/dx"), Refusal, "has no disk dx");
  EXPECT_ERROR(join("r1z1-127.1.0.77:6200/d0"), Refusal, "does not answer");
  sim_->swift.disks.at(add_disk("127.1.0.1", "d9", 1)).unmounted = true;
  EXPECT_ERROR(join("r1z1-127.1.0.1:6200/d9"), Refusal, "is not mounted");
  EXPECT_ERROR(join("r1z1-127.1.0.1:6200R127.9.9.9:6300/d9"), Refusal, "other disks use 127.1.0.1");
  sim_->run(60);
  EXPECT_EQ(sim_->daemons.front().files.at(0).builder, before);
}

TEST_F(DiskLife, ACancelNamesTheOtherRingsRolloutsAndAJoinGivesTheWeightBack) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  run_to_step(1);
  const std::int64_t id = rollout().id;
  const auto answer_to = [&](Verb verb) { return sim_->command({.verb = verb, .id = id}).message; };
  EXPECT_NE(answer_to(Verb::kPause).find("these rollouts go on: "), std::string::npos);
  EXPECT_NE(answer_to(Verb::kCancel).find("are cancelled too: "), std::string::npos);
  ASSERT_LT(builder_on_disk().devices[0]->weight, 4000);
  const daemon::Command join{
      .verb = Verb::kJoin, .devices = {"r1z1-127.1.0.1:6200/d0"}, .weight = 4000};
  sim_->command(join);
  sim_->run(600);
  run_to_rest();
  EXPECT_EQ(builder_on_disk().devices[0]->weight, 4000);
  EXPECT_ERROR(sim_->command(join), Refusal, "is in the ring already");
}

TEST_F(DiskLife, ADrainedDiskDoesNotReturnToAnotherZone) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(0)).state == daemon::DiskState::kSafeToUnplug; }));
  EXPECT_ERROR(
      sim_->command({.verb = Verb::kJoin, .devices = {"r1z9-127.1.0.1:6200/d0"}, .weight = 1}),
      Refusal, "to give it another place");
}

TEST_F(DiskLife, ANewDiskInAnEvacuatedSlotIsMeasuredAndRefilled) {
  config_.rollout.evacuate_after_seconds = 600;
  start();
  sim_->swift.destroy(key(0));
  sim_->run(500);
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kActive);
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(0)).state == daemon::DiskState::kSafeToUnplug; }));
  disk(0).destroyed = false;
  disk(0).spec.iops = 150;
  ASSERT_TRUE(sim_->run_until([&] { return view(key(0)).state == daemon::DiskState::kActive; }));
  run_to_rest();
  EXPECT_EQ(view(key(0)).measurement.value().iops(), 150);
  for (const daemon::RingMembership& member : view(key(0)).rings) EXPECT_EQ(member.weight, 4000);
  EXPECT_GT(replicas_on(key(0), kContainers), 0);
}

TEST_F(DiskLife, AnEvacuatedDiskThatComesBackIsNotTrustedAgain) {
  start();
  disk(0).unmounted = true;
  sim_->command({.verb = Verb::kEvacuate, .devices = {key(0).text()}});
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(0)).state == daemon::DiskState::kSafeToUnplug; }));
  disk(0).unmounted = false;
  disk(0).has_work = true;
  sim_->run(1200);
  EXPECT_EQ(replicas_on(key(0), 0), 0);
}

TEST_F(DiskLife, ADiskThatIsSwappedInPlaceIsMeasuredAgain) {
  start();
  disk(0).unmounted = true;
  sim_->run(20);
  disk(0).slots.clear();
  disk(0).spec.iops = 150;
  disk(0).unmounted = false;
  for (auto& [name, peer] : sim_->swift.disks) peer.has_work = true;
  run_to_rest();
  EXPECT_TRUE(audited("new_disk", "bacos"));
  EXPECT_EQ(view(key(0)).measurement.value().iops(), 150);
}

TEST_F(DiskLife, AWiderOutageIsNotEvacuated) {
  config_.rollout.evacuate_after_seconds = 60;
  config_.rollout.max_automatic_evacuations = 1;
  start();
  sim_->swift.nodes.at(key(7).host).down = true;
  sim_->run(300);
  sim_->swift.nodes.at(key(7).host).down = false;
  disk(0).unmounted = disk(1).unmounted = true;
  sim_->run(300);
  EXPECT_TRUE(has_alert("evacuation_limit"));
  EXPECT_FALSE(audited("evacuate", "bacos"));
  disk(1).unmounted = false;
  sim_->run(20);
  EXPECT_EQ(view(key(0)).state, daemon::DiskState::kEvacuating);
  disk(1).unmounted = true;
  sim_->run(300);
  EXPECT_EQ(view(key(1)).state, daemon::DiskState::kActive);
}

TEST_F(Scenario, ADrainGoesElsewhereWhenItsReceiverFillsUp) {
  topology_ = generated_topology(3, 3, 0);
  topology_.part_power = 6;
  config_ = simulated_config(topology_);
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  run_to_step(1);
  disk(1).foreign_bytes = 0.85e9 * disk(1).spec.gigabytes;
  EXPECT_TRUE(sim_->run_until([&] {
    return view(key(0)).state == daemon::DiskState::kSafeToUnplug;
  })) << gate();
}

}  // namespace
}  // namespace bacos::simulation
