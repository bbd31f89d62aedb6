// Lost copies on a cluster that is full, damaged, or paused.
#include <gmock/gmock.h>

#include "tests/simulation/scenarios/every_ring.h"

namespace bacos::simulation {
namespace {

class Evacuation : public EveryRing {
 protected:
  Evacuation() {
    topology_ = generated_topology(6, 2, 0);
    topology_.part_power = 7;
    config_ = simulated_config(topology_);
  }

  void fill_to(double share) {
    for (auto& [key, disk] : sim_->swift.disks)
      disk.foreign_bytes += share * disk.spec.gigabytes * 1e9 - sim_->swift.used_bytes(disk);
    sim_->run(30);
  }

  void evacuate(const std::vector<std::size_t>& disks) {
    daemon::Command command{.verb = Verb::kEvacuate};
    for (const std::size_t index : disks) {
      sim_->swift.destroy(key(index));
      command.devices.push_back(key(index).text());
    }
    sim_->command(command);
  }

  void join_beside(std::size_t index, double weight) {
    const DiskSpec& beside = topology_.disks.at(index);
    add_disk(beside.host, "new", beside.zone);
    sim_->command({.verb = Verb::kJoin,
                   .devices = {fmt::format("r1z{}-{}:6200/new", beside.zone, beside.host)},
                   .weight = weight});
  }

  std::string alert_of(const daemon::DiskKey& disk) {
    const auto seen = sim_->snapshot();
    return std::ranges::find(seen->alerts, disk.text(), &daemon::Alert::subject)->message;
  }
};

TEST_F(Evacuation, OnAFullClusterADiskThatJoinsTakesWhatItCan) {
  start();
  fill_to(0.87);
  const std::size_t lost = replicas_on(key(0), 0).value();
  evacuate({0});
  ASSERT_TRUE(sim_->run_until([&] { return has_alert("order_blocked"); }));
  EXPECT_THAT(alert_of(key(0)), testing::HasSubstr("cannot be rebuilt"));
  join_beside(0, 4000);
  ASSERT_TRUE(sim_->run_until([&] { return replicas_on(key(0), 0) < lost / 10; })) << gate();
  sim_->run(6 * 3600);
  EXPECT_EQ(view({key(0).host, "new"}).state, daemon::DiskState::kActive);
  EXPECT_FALSE(rollout().active());
  EXPECT_LE(policy().rollouts.size(), 3U);
}

TEST_F(Evacuation, AJoiningDiskThatIsDownDoesNotKeepLostCopiesFromAnother) {
  config_.balance.plan_seconds = 1e6;
  start();
  fill_to(0.87);
  join_beside(4, 4000);
  sim_->swift.disks.at({key(4).host, "new"}).unmounted = true;
  evacuate({0});
  sim_->run(600);
  const std::size_t lost = replicas_on(key(0), 0).value();
  join_beside(0, 4000);
  sim_->run(3600);
  EXPECT_LT(replicas_on(key(0), 0), lost / 10) << gate();
}

TEST_F(Evacuation, OneThatIsBlockedHoldsUpNoRemoval) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(4).text()}});
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(4)).state == daemon::DiskState::kSafeToUnplug; }));
  fill_to(0.87);
  evacuate({0});
  ASSERT_TRUE(sim_->run_until([&] { return has_alert("order_blocked"); }));
  daemon::Command removal{.verb = Verb::kDrain, .devices = {key(4).text()}};
  removal.removes = true;
  sim_->command(removal);
  EXPECT_TRUE(sim_->run_until([&] { return !replicas_on(key(4), 0); })) << gate();
  sim_->run(3600);
  EXPECT_FALSE(rollout().active());
  EXPECT_TRUE(has_alert("order_blocked"));
}

TEST_F(Evacuation, APausedJoinTakesLostCopiesAndNothingElse) {
  start();
  fill_to(0.87);
  join_beside(0, 4000);
  join_beside(4, 4000);
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  sim_->command({.verb = Verb::kPause, .id = rollout().id});
  const std::size_t lost = replicas_on(key(0), 0).value();
  evacuate({0});
  sim_->run(6 * 3600);
  EXPECT_LT(replicas_on(key(0), 0), lost / 2);
  EXPECT_EQ(rollout().phase, RolloutPhase::kPaused);
}

TEST_F(Evacuation, AJoinThatIsCutShortSaysSo) {
  start();
  fill_to(0.8);
  join_beside(0, 40'000);
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  EXPECT_THAT(rollout().reason, testing::HasSubstr("the fill limit"));
}

TEST_F(Evacuation, SecondLostCopiesDoNotWaitForASilentServer) {
  start();
  const ring::Table table = sim_->swift.newest_ring(0).table;
  const auto lost_twice_and_within_reach = [&](const ring::Table& now) {
    int partitions = 0;
    for (ring::Partition partition = 0; partition < table.front().size(); ++partition) {
      const auto before = ring::replicas_of(table, partition);
      const auto after = ring::replicas_of(now, partition);
      const auto is_dead = [](ring::DeviceId id) { return id == 0 || id == 2; };
      const auto is_silent = [](ring::DeviceId id) { return id >= 10; };
      partitions += static_cast<int>(std::ranges::count_if(before, is_dead) == 2 &&
                                     std::ranges::any_of(after, is_dead) &&
                                     std::ranges::none_of(after, is_silent));
    }
    return partitions;
  };
  ASSERT_GT(lost_twice_and_within_reach(table), 0);
  sim_->swift.nodes.at(key(10).host).down = true;
  sim_->run(30);
  evacuate({0, 2});
  EXPECT_TRUE(sim_->run_until([&] {
    return lost_twice_and_within_reach(sim_->swift.newest_ring(0).table) == 0;
  })) << gate();
}

TEST_F(Evacuation, APausedDrainStaysPaused) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(4).text()}});
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }));
  run_to_step(1);
  sim_->command({.verb = Verb::kPause, .id = rollout().id});
  const std::size_t left = replicas_on(key(4), 0).value();
  evacuate({0});
  ASSERT_TRUE(
      sim_->run_until([&] { return view(key(0)).state == daemon::DiskState::kSafeToUnplug; }));
  sim_->run(3600);
  EXPECT_GE(replicas_on(key(4), 0), left);
  EXPECT_EQ(rollout().phase, RolloutPhase::kPaused);
  sim_->command({.verb = Verb::kResume, .id = rollout().id});
  EXPECT_TRUE(sim_->run_until([&] { return replicas_on(key(4), 0) == 0; })) << gate();
}

TEST_F(Evacuation, ADrainThatGoesOnAfterItCanBeCancelled) {
  start();
  sim_->command({.verb = Verb::kDrain, .devices = {key(4).text()}});
  evacuate({0});
  ASSERT_TRUE(sim_->run_until(
      [&] { return replicas_on(key(0), 0) == 0 && rollout().kind == RolloutKind::kOrders; }));
  sim_->command({.verb = Verb::kCancel, .id = rollout().id});
  EXPECT_EQ(view(key(4)).state, daemon::DiskState::kActive);
}

}  // namespace
}  // namespace bacos::simulation
