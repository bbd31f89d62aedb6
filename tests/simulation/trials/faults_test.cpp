#include <gmock/gmock.h>

#include "base/log.h"
#include "tests/simulation/fault_trial.h"
#include "tests/simulation/simulation.h"

namespace bacos::simulation {
namespace {

class Faults : public testing::Test {
  void SetUp() override { log::set_level(log::Level::kOff); }
};

TEST_F(Faults, NoSeedBreaksARule) {
  std::int64_t steps = 0;
  for (std::uint64_t seed = 1; seed <= 36; ++seed) {
    TrialResult result = run_fault_trial(seed);
    EXPECT_EQ(result.failure, "") << "seed " << seed;
    steps += result.counts["step taken"];
  }
  EXPECT_GT(steps, 100);
}

TEST_F(Faults, ABalanceAndARollbackEndAlthoughTheirLastReceiverHasFilledUp) {
  for (const std::uint64_t seed : {1209, 2730})
    EXPECT_EQ(run_fault_trial(seed).failure, "") << "seed " << seed;
}

TEST_F(Faults, ADiskThatARollbackIsAboutToRefillIsNotCalledSafeToUnplug) {
  for (const std::uint64_t seed : {2334, 5113})
    EXPECT_EQ(run_fault_trial(seed).failure, "") << "seed " << seed;
}

TEST_F(Faults, ASeedReplaysExactly) {
  const TrialResult first = run_fault_trial(3);
  const TrialResult second = run_fault_trial(3);
  EXPECT_EQ(first.counts, second.counts);
  EXPECT_EQ(first.simulated_seconds, second.simulated_seconds);
}

TEST_F(Faults, WithoutTheArrivalGateDataIsPutAtRisk) {
  const auto is_risk = testing::ContainsRegex("two replicas in flight|lost an acknowledged");
  std::string failure;
  for (std::uint64_t seed = 1; seed <= 36 && !testing::Value(failure, is_risk); ++seed) {
    failure = run_fault_trial(seed, true).failure;
  }
  EXPECT_THAT(failure, is_risk);
}

TEST_F(Faults, ARolloutEndsOn1200DisksOfWhichTwelveAreAlwaysDown) {
  constexpr double kHour = 3600;
  Topology topology = generated_topology(60, 18, 2);
  topology.part_power = 12;
  topology.pass_seconds = 6 * kHour;
  daemon::Config config = simulated_config(topology);
  config.balance.cycle_seconds = config.balance.window_seconds = 1200;
  config.balance.plan_seconds = 1e9;
  config.balance.limits.read_steering = false;
  Simulation sim(topology, config);
  sim.daemons.front().store.save_training_rows(0, {{25, 80, {{"any", 1}}, 1, 0}});
  sim.chaos.rates.missed_write = 0.3;
  sim.swift.overwritten = {1, 2, 3};
  sim.swift.fill_limit = config.balance.limits.max_fill;
  std::deque<SimDisk*> down;
  // One is mended and another fails every two hours, so each is down for a day.
  sim.on_tick = [&] {
    if (sim.chaos.below(6) == 0 && !down.empty()) {
      down.front()->unmounted = false;
      down.pop_front();
    }
    while (down.size() < 12) {
      SimDisk& disk =
          std::next(sim.swift.disks.begin(), static_cast<int>(sim.chaos.below(1200)))->second;
      if (!std::exchange(disk.unmounted, true)) down.push_back(&disk);
    }
  };
  sim.run(kHour);
  sim.command(
      {.verb = daemon::Verb::kDrain, .devices = {topology.disks[0].host, topology.disks[20].host}});
  const auto emptied = [&] {
    return std::ranges::count(sim.snapshot()->disks, daemon::DiskState::kSafeToUnplug,
                              &daemon::DiskView::state) == 40;
  };
  ASSERT_TRUE(sim.run_until(emptied, 30 * 24 * kHour))
      << sim.snapshot()->policies.at(0).gate.value_or(daemon::Gate()).reason;
  RecordProperty("simulated_hours", static_cast<int>(sim.swift.now_s() / kHour));
}

// Returns the number of writes that the drain took.
std::int64_t drain_with_crash_at(std::int64_t write, int daemons) {
  Topology topology = generated_topology(3, 1, 1);
  topology.part_power = 4;
  daemon::Config config = simulated_config(topology);
  config.rollout.alpha = 0.5;
  config.balance.window_seconds = 30;
  config.balance.plan_seconds = 1e6;
  Simulation sim(topology, config, 1, daemons);
  for (SimDaemon& one : sim.daemons)
    one.store.save_training_rows(0, {{25, 80, {{"any", 1}}, 1, 0}});
  sim.run(10);
  sim.command({.verb = daemon::Verb::kDrain, .devices = {"d0"}});
  const std::int64_t first_write = sim.chaos.writes;
  sim.chaos.crash_at_write = first_write + write;
  const auto emptied = [&] {
    const auto seen = sim.snapshot();
    return !seen->disks.empty() && seen->disks.front().state == daemon::DiskState::kSafeToUnplug &&
           sim.at_rest();
  };
  EXPECT_TRUE(sim.run_until(emptied)) << "crash at write " << write;
  return sim.chaos.writes - first_write;
}

TEST_F(Faults, ARolloutSurvivesACrashAtEachOfItsWrites) {
  for (const int daemons : {1, 2}) {
    const std::int64_t writes = drain_with_crash_at(0, daemons);
    ASSERT_GT(writes, 30);
    for (std::int64_t write = 1; write <= writes; ++write) drain_with_crash_at(write, daemons);
  }
}

}  // namespace
}  // namespace bacos::simulation
