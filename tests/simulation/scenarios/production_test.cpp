// What a large cluster brings every day holds up only the partitions that it touches.
#include "ring/diff.h"
#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"
#include "tests/base/throws.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using daemon::DiskState;
using testing::HasSubstr;

class Production : public Scenario {
 protected:
  Production() {
    topology_ = generated_topology(8, 2, 1);
    topology_.part_power = 7;
    config_ = simulated_config(topology_);
    config_.rollout.max_damage = 0.2;
  }

  SimDaemon& process() { return sim_->daemons.front(); }
  const ring::Ring& newest() { return sim_->swift.newest_ring(0); }
  std::vector<ring::Move> moves_so_far() {
    return ring::moves_between(sim_->swift.first_builder_of(0).table, newest().table);
  }
  std::size_t replicas_on(std::size_t index) { return view(key(index)).rings.at(0).replicas; }
  bool has_replica_on(ring::Partition partition, std::size_t index) {
    return std::ranges::count(ring::replicas_of(newest().table, partition), index) > 0;
  }
  void stop_replication(bool stuck = true) {
    for (auto& [name, one] : sim_->swift.disks) one.replication_stuck = stuck;
  }
  void evacuate(std::size_t index) {
    sim_->swift.destroy(key(index));
    sim_->command({.verb = Verb::kEvacuate, .devices = {key(index).text()}});
  }
};

TEST_F(Production, ADiskIsSparedOnlyAsFarAsItsPartitionsAreMissing) {
  start();
  const planner::ReadWeights before = sim_->swift.nodes.at(kProxy).read_weights.at(0);
  stop_replication();
  start_rollout(0.05);
  run_to_step(1);
  sim_->run(60);
  const planner::ReadWeights& during = sim_->swift.nodes.at(kProxy).read_weights.at(0);
  ASSERT_FALSE(moves_so_far().empty());
  for (const ring::Move& move : moves_so_far())
    EXPECT_GT(during.at(move.to), 0.2 * before.at(move.to));
}

TEST_F(Production, ObjectsThatAreOverwrittenAllTheTimeHoldNothingUp) {
  for (const bool agents_read_partitions : {true, false}) {
    start();
    process().agents_read_partitions = agents_read_partitions;
    for (ring::Partition partition = 0; partition < 128; partition += 4)
      sim_->swift.overwritten.insert(partition);
    start_rollout();
    run_to_rest();
    EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
  }
}

TEST_F(Production, ADisputedPartitionWaitsAloneUntilAnOperatorAcceptsIt) {
  start();
  ring::Partition partition = 0;
  while (!has_replica_on(partition, 0)) ++partition;
  process().unreadable = {partition};
  EXPECT_ERROR(sim_->command({.verb = Verb::kAccept, .partitions = {partition}}), Refusal,
               "is not disputed");
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  sim_->run(3600);
  EXPECT_EQ(replicas_on(0), 1);
  EXPECT_THAT(policy().gate.value().reason,
              HasSubstr(fmt::format("partition {} is not known", partition)));
  const daemon::HeldPartition held = policy().held.listed.at(0);
  EXPECT_EQ(held.partition, partition);
  EXPECT_THAT(held.disks, testing::Contains(key(0).text()));
  EXPECT_THAT(held.reason, HasSubstr("without a hash"));

  // Once to let it move, and once for its arrival.
  for (int time = 0; time < 2; ++time) {
    sim_->command({.verb = Verb::kAccept, .partitions = {partition}});
    sim_->run(900);
  }
  EXPECT_TRUE(audited("accept", "tester"));
  EXPECT_EQ(view(key(0)).state, DiskState::kSafeToUnplug);
}

TEST_F(Production, PartitionsThatTheirOldDiskKeepsAreNamedAndTheRestGoOn) {
  start();
  start_rollout();
  run_to_step(1);
  sim_->tick();
  const ring::DeviceId stuck = moves_so_far().at(0).from;
  disk(stuck).replication_stuck = true;
  ASSERT_TRUE(sim_->run_until([&] { return policy().held.count > 0; }, 7200));
  EXPECT_THAT(policy().held.listed.at(0).reason, HasSubstr(key(stuck).text() + " still holds it"));
  sim_->run(600);
  EXPECT_GT(rollout().steps.size(), 1);
  EXPECT_LE(policy().replicas_in_flight, (rollout().total_moves + 3) / 4);
  disk(stuck).replication_stuck = false;
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(Production, AnEvacuationMovesAllThatIsFreeAtOnceAndWaitsForNoStep) {
  start();
  stop_replication();
  start_rollout();
  run_to_step(1);
  sim_->run(30);
  const std::vector<ring::Move> in_flight = moves_so_far();
  const ring::DeviceId dead = newest().table[(in_flight[0].row + 1) % 3][in_flight[0].partition];
  const auto blocked = std::ranges::count_if(in_flight, [&](const ring::Move& move) {
    return move.to != dead && has_replica_on(move.partition, dead);
  });
  ASSERT_GT(replicas_on(dead), blocked);
  evacuate(dead);
  sim_->run(30);
  EXPECT_EQ(replicas_on(dead), blocked);
  stop_replication(false);
  run_to_rest();
  EXPECT_EQ(view(key(dead)).state, DiskState::kSafeToUnplug);
}

TEST_F(Production, AnEvacuatedDiskIsNotSafeWhileAnotherRingUsesIt) {
  start();
  process().in_container_ring = {key(0)};
  evacuate(0);
  sim_->run(1800);
  EXPECT_EQ(replicas_on(0), 0);
  EXPECT_EQ(view(key(0)).state, DiskState::kEvacuating);
  EXPECT_TRUE(has_alert("order_blocked"));
}

TEST_F(Production, ASilentNodeHoldsOnlyItsPartitionsAndGetsTheRingWhenItReturns) {
  start();
  start_rollout();
  run_to_step(1);
  ASSERT_TRUE(sim_->run_until([&] { return rollout().steps[0].arrived_s.has_value(); }));
  SimNode& node = sim_->swift.nodes.at(key(0).host);
  node.down = true;
  const ring::Table before = newest().table;
  sim_->run(3600);
  EXPECT_GT(rollout().steps.size(), 2);
  EXPECT_EQ(gate(), "nodes");
  for (const ring::Move& move : ring::moves_between(before, newest().table)) {
    for (const ring::Table* table : {&before, &newest().table}) {
      for (const ring::DeviceId id : ring::replicas_of(*table, move.partition))
        EXPECT_NE(key(id).host, key(0).host);
    }
  }
  const std::int64_t version = newest().version;
  node.down = false;
  sim_->tick();
  EXPECT_EQ(node.files.at(0)->ring.version, version);
  run_to_rest();
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
}

TEST_F(Production, TooMuchDamageStopsAllButAnEvacuation) {
  start();
  start_rollout();
  run_to_step(1);
  for (std::size_t index = 0; index < 6; ++index) disk(index).unmounted = true;
  sim_->run(1800);
  EXPECT_EQ(rollout().steps.size(), 1);
  EXPECT_THAT(policy().gate.value().reason, HasSubstr("6 of 24 disks down"));
  const std::size_t before = replicas_on(0);
  sim_->command({.verb = Verb::kEvacuate, .devices = {key(0).text()}});
  sim_->run(30);
  EXPECT_LT(replicas_on(0), before);
}

TEST_F(Production, ProbesKeepToTheirBudgetAndARestartRepeatsFew) {
  config_.rollout.probes_per_disk_second = 0.2;  // one in a cycle
  start();
  start_rollout(1);
  std::int64_t probes = sim_->swift.probes;
  sim_->on_tick = [&] {
    EXPECT_LE(sim_->swift.probes - std::exchange(probes, sim_->swift.probes), 2 * 24);
  };
  run_to_step(1);
  const std::size_t moves = rollout().steps[0].moves;
  disk(moves_so_far().at(0).from).replication_stuck = true;
  sim_->run(1800);
  const std::size_t left = policy().replicas_in_flight;
  ASSERT_LT(left, moves / 2);
  process().kill();
  sim_->tick();
  EXPECT_EQ(policy().replicas_in_flight, left);
}

TEST_F(Production, ARollbackAsksBeforeItRefillsADiskThatWasSafeToUnplug) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).text()}});
  ASSERT_TRUE(sim_->run_until(
      [&] { return view(key(0)).state == DiskState::kSafeToUnplug && sim_->at_rest(); }));
  const std::int64_t id = rollout().id;
  EXPECT_ERROR(sim_->command({.verb = Verb::kRollback, .id = id}), Refusal,
               "was declared safe to unplug");
  sim_->command({.verb = Verb::kRollback, .id = id, .force = true});
  run_to_rest();
  EXPECT_TRUE(is_first_ring_again());
}

TEST_F(Production, ARingThatSomethingPutsBackRaisesAnAlert) {
  start();
  SimNode& node = sim_->swift.nodes.at(key(0).host);
  const SharedRing first = node.files.at(0);
  start_rollout();
  run_to_rest();
  EXPECT_FALSE(has_alert("ring_conflict"));
  node.files[0] = first;
  sim_->run(10);
  EXPECT_TRUE(has_alert("ring_conflict"));
  EXPECT_TRUE(audited("ring_conflict", "bacos"));
  sim_->run(4000);
  EXPECT_FALSE(has_alert("ring_conflict"));
}

TEST_F(Production, ARingThatWasNotDistributedIsNotCalledCurrent) {
  start();
  ring::Builder builder = builder_on_disk();
  ring::set_weight(builder, 0, 1);
  ring::rebalance(builder, {.now_s = static_cast<std::int64_t>(kStartUnixSeconds)});
  save_by_hand(builder);
  sim_->tick();
  EXPECT_EQ(policy().ring_version, newest().version);
  EXPECT_EQ(policy().builder_version, builder.version);
  EXPECT_EQ(policy().nodes_without_ring, 9);
  EXPECT_THAT(sim_->snapshot()->nodes.at(0).problem, HasSubstr("has not been distributed"));
}

}  // namespace
}  // namespace bacos::simulation
