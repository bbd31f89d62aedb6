// The mover, on a cluster whose own passes take a day.
#include "ring/diff.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using daemon::DiskState;

class Mover : public Scenario {
 protected:
  Mover() {
    topology_ = generated_topology(8, 2, 0);
    topology_.part_power = 7;
    topology_.fill = 0.01;
    topology_.pass_seconds = 86400;
    topology_.copy_seconds = 10;
    config_ = simulated_config(topology_);
    config_.rollout.max_damage = 0.2;
    config_.rollout.mover.by_agents = true;
  }

  void start_under_steady_load() {
    sim_.emplace(topology_, config_, 1, 1);
    sim_->traffic.clients.offered_per_second = 100;
    sim_->run(70);
  }
  void order(Verb verb, std::size_t index) {
    if (verb == Verb::kEvacuate) sim_->swift.destroy(key(index));
    sim_->command({.verb = verb, .devices = {key(index).text()}});
  }
  // Returns the seconds that it took.
  double run_until_safe(std::size_t index) {
    const double started_s = sim_->swift.now_s();
    EXPECT_TRUE(
        sim_->run_until([&] { return view(key(index)).state == DiskState::kSafeToUnplug; }, 7200))
        << policy().gate.value_or(daemon::Gate()).reason;
    return sim_->swift.now_s() - started_s;
  }
  std::map<daemon::DiskKey, double> shares_by_sender() {
    std::map<daemon::DiskKey, double> shares;
    for (const auto& [host, node] : sim_->swift.nodes) {
      for (const SimCopy& copy : node.copies) {
        if (!copy.report.ended) shares[{host, copy.run.disk}] += copy.run.share;
      }
    }
    return shares;
  }
  void run_until_copying() {
    ASSERT_TRUE(sim_->run_until([&] { return !shares_by_sender().empty(); }, 300)) << gate();
  }
  std::int64_t copied() { return sim_->chaos.counts["partition copied by the mover"]; }
};

TEST_F(Mover, ADeadDiskIsRebuiltFromManyPartnersAtOnce) {
  topology_.policies.push_back(erasure_coded_policy(1));
  config_.policies = simulated_config(topology_).policies;
  start_under_steady_load();
  order(Verb::kEvacuate, 0);
  run_until_copying();
  sim_->run(5);
  EXPECT_GE(shares_by_sender().size(), 5);
  // One disk alone would take 560 s to send them all.
  EXPECT_LT(run_until_safe(0), 280);
  EXPECT_TRUE(sim_->swift.is_settled());
}

TEST_F(Mover, ThePrimariesThatStaySendWhatALoneLeaverWouldTakeLongOver) {
  config_.rollout.alpha = 1;
  start_under_steady_load();
  const double alone_seconds = 10.0 * static_cast<double>(view(key(0)).rings.at(0).replicas);
  order(Verb::kDrain, 0);
  EXPECT_LT(run_until_safe(0), 0.7 * alone_seconds);
  EXPECT_TRUE(disk(0).slots.empty());
}

TEST_F(Mover, QuickPartitionsShareARunAlthoughTheDiskHasRoomForMore) {
  topology_.part_power = 9;
  topology_.copy_seconds = 0.5;
  start_under_steady_load();
  sim_->traffic.clients.offered_per_second = 0;
  sim_->run(600);
  std::set<std::string> runs;
  sim_->on_tick = [&] {
    for (const auto& [host, node] : sim_->swift.nodes) {
      for (const SimCopy& copy : node.copies) runs.insert(copy.run.id);
    }
  };
  order(Verb::kEvacuate, 0);
  run_until_safe(0);
  EXPECT_GE(copied(), 3 * std::ssize(runs));
}

TEST_F(Mover, AccountsAndContainersAreDrainedToo) {
  topology_.has_databases = true;
  config_.database_rings = simulated_config(topology_).database_rings;
  start_under_steady_load();
  order(Verb::kDrain, 0);
  run_until_safe(0);
  EXPECT_TRUE(disk(0).slots.empty());
}

TEST_F(Mover, LostCopiesOvertakeADrain) {
  topology_.copy_seconds = 100;
  config_.rollout.mover.max_bytes_per_second = 1e7;
  start_under_steady_load();
  order(Verb::kDrain, 0);
  run_until_copying();
  order(Verb::kEvacuate, 5);
  sim_->run(20);
  const ring::Table& first = sim_->swift.first_builder_of(0).table;
  double restoring = 0;
  double draining = 0;
  for (const auto& [host, node] : sim_->swift.nodes) {
    for (const SimCopy& copy : node.copies) {
      const bool was_lost =
          std::ranges::count(ring::replicas_of(first, copy.run.partitions.front()), 5) > 0;
      (was_lost ? restoring : draining) = std::max(was_lost ? restoring : draining, copy.run.share);
    }
  }
  EXPECT_GT(restoring, 4 * draining);
}

TEST_F(Mover, PauseStopsTheCopyingAtOnce) {
  start_under_steady_load();
  order(Verb::kDrain, 0);
  run_until_copying();
  sim_->command({.verb = Verb::kPause, .id = rollout().id});
  EXPECT_TRUE(shares_by_sender().empty());
  EXPECT_TRUE(policy().copying.value().paused);
  const std::int64_t before = copied();
  sim_->run(600);
  EXPECT_EQ(copied(), before);
  sim_->command({.verb = Verb::kResume, .id = rollout().id});
  run_until_safe(0);
}

TEST_F(Mover, CopiesGiveWayToClientsButRestoringKeepsItsFloor) {
  topology_.copy_seconds = 600;
  for (const Verb verb : {Verb::kDrain, Verb::kEvacuate}) {
    start_under_steady_load();
    order(verb, 0);
    run_until_copying();
    sim_->run(60);
    const double unhindered = sim_->swift.copy_load;
    EXPECT_GE(unhindered, 1);
    sim_->traffic.clients.slowdown = 2;
    sim_->run(40);
    if (verb == Verb::kDrain) {
      EXPECT_LT(sim_->swift.copy_load, 0.3 * unhindered);
    } else {
      EXPECT_NEAR(sim_->swift.copy_load, 1, 0.3);
    }
    sim_->traffic.clients.slowdown = 1;
    const double slowed = sim_->swift.copy_load;
    sim_->run(30);
    EXPECT_LE(sim_->swift.copy_load, 1.1 * slowed);
    sim_->run(240);
    EXPECT_GE(sim_->swift.copy_load, 0.9 * unhindered);
  }
}

TEST_F(Mover, ACapOnBandwidthHolds) {
  topology_.copy_seconds = 60;
  start_under_steady_load();
  const double bytes = view(key(0)).used_bytes.value();
  config_.rollout.mover.max_bytes_per_second = bytes / 2400;
  start_under_steady_load();
  order(Verb::kEvacuate, 0);
  EXPECT_NEAR(run_until_safe(0), 2400, 600);
}

TEST_F(Mover, AMissedWriteIsRepairedSoThatItsMoveGoesOn) {
  start_under_steady_load();
  sim_->chaos.rates.missed_write = 1;
  sim_->run(600);
  sim_->chaos.rates = {};
  order(Verb::kDrain, 0);
  EXPECT_LT(run_until_safe(0), 900);
}

TEST_F(Mover, StepsOverlapWithinAlphaAndTheEstimateIsSteady) {
  topology_.part_power = 9;
  start_under_steady_load();
  sim_->command({.verb = Verb::kDrain, .devices = {key(0).host}});
  bool overlapped = false;
  std::optional<double> expected_end_s;
  sim_->on_tick = [&] {
    if (policy().rollouts.empty() || !rollout().active() || rollout().steps.empty()) return;
    EXPECT_LE(policy().replicas_in_flight, (rollout().total_moves + 3) / 4);
    overlapped |= policy().replicas_in_flight > rollout().steps.back().moves;
    if (!expected_end_s && 2 * policy().copying->partitions_done >= rollout().total_moves)
      expected_end_s = sim_->swift.now_s() + policy().forecast.value().seconds;
  };
  const double seconds = run_until_safe(0);
  EXPECT_TRUE(overlapped);
  EXPECT_NEAR(expected_end_s.value(), sim_->swift.now_s(), 0.15 * seconds);
}

TEST_F(Mover, ANodeWithoutOneIsNamedAndSwiftFinishesTheJob) {
  topology_.pass_seconds = 300;
  start_under_steady_load();
  for (auto& [host, node] : sim_->swift.nodes) node.has_mover = false;
  order(Verb::kDrain, 0);
  EXPECT_TRUE(sim_->run_until([&] { return has_alert("mover"); }, 300));
  run_until_safe(0);
  EXPECT_EQ(copied(), 0);
}

}  // namespace
}  // namespace bacos::simulation
