#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

constexpr double kDay = 86400;

class LiveProfile : public Scenario {
 protected:
  LiveProfile() {
    config_.balance.cycle_seconds = 300;
    config_.balance.window_seconds = 300;
    config_.balance.plan_seconds = 3600;
    config_.rollout.stale_seconds = 1000;
  }

  int hour() const { return static_cast<int>(sim_->daemons.front().unix_seconds() / 3600) % 24; }

  // Few writers from 02:00 to 10:00, and many readers for the rest of the day.
  void start_daily_cycle() {
    sim_.emplace(topology_, config_);
    sim_->on_tick = [this] {
      const bool night = hour() >= 2 && hour() < 10;
      sim_->traffic.clients = {.count = night ? 5.0 : 25.0, .read_share = night ? 0.3 : 0.8};
    };
  }

  void run_to_hour(int wanted) {
    ASSERT_TRUE(sim_->run_until([&] { return hour() == wanted; }, kDay));
  }
};

TEST_F(LiveProfile, TheLiveProfileFindsThePhasesAndOutlivesARestart) {
  start_daily_cycle();
  sim_->run(kDay + 3600);
  sim_->daemons.front().kill();
  sim_->tick();
  const classifier::Profile profile = policy().advice_basis->profile;
  ASSERT_GE(profile.phases.size(), 2);
  EXPECT_NEAR(profile.phases[0].workload().clients, 25, 0.5);
  EXPECT_NEAR(profile.phases[1].workload().read_share, 0.3, 0.02);
  EXPECT_NEAR(profile.phases[1].seconds(), 8 * 3600, 4000);
  EXPECT_TRUE(profile.covers_the_day());
  EXPECT_NEAR(rates_of(profile.hours[5].totals, profile.hours[5].seconds).clients, 5, 0.1);
}

TEST_F(LiveProfile, AutoModeMovesOnceForTheWholeDayAndInItsQuietHours) {
  config_.balance.automatic = true;
  config_.balance.lasting_seconds = 1.2 * kDay;
  start_daily_cycle();
  ASSERT_TRUE(sim_->run_until([&] { return !policy().rollouts.empty(); }, 3 * kDay))
      << policy().reason;
  EXPECT_THAT(rollout().reason, testing::HasSubstr("over the whole day"));
  sim_->run(2 * kDay);
  EXPECT_EQ(rollout().phase, RolloutPhase::kDone);
  std::size_t moves = 0;
  for (const daemon::Rollout& made : policy().rollouts) {
    moves += made.total_moves;
    for (const daemon::StepRecord& step : made.steps)
      EXPECT_NEAR(std::fmod(step.started_s, kDay) / 3600, 6, 4);
  }
  // The calibrated model may still correct a few replicas, but nothing swings back.
  EXPECT_LT(10 * moves, 11 * policy().rollouts.front().total_moves);
}

TEST_F(LiveProfile, AnOperatorsMoveWaitsForTheQuietHoursOnlyIfSoConfigured) {
  for (const bool waits : {false, true}) {
    config_.rollout.quiet_hours_when_approved = waits;
    start_daily_cycle();
    sim_->run(kDay);
    run_to_hour(11);
    sim_->run(900);
    sim_->command({.verb = Verb::kRebalance, .actor = "ops"});
    sim_->run(1800);
    ASSERT_EQ(rollout().steps.empty(), waits) << gate();
    if (waits) {
      EXPECT_EQ(policy().gate.value().reason, "waiting for the quiet hours, 02:00-10:00 UTC");
    }
  }
}

TEST_F(LiveProfile, LevelTrafficHasNoQuietHours) {
  config_.rollout.quiet_hours_when_approved = true;
  sim_.emplace(topology_, config_);
  sim_->run(kDay);
  for (int part = 0; part < 3; ++part) {
    sim_->command({.verb = Verb::kRebalance, .actor = "ops", .alpha = 0.05});
    run_to_step(1);
    sim_->command({.verb = Verb::kCancel, .actor = "ops", .id = rollout().id});
    EXPECT_LT(rollout().steps.front().started_s - rollout().started_s, 3600);
    sim_->run(8 * 3600);
  }
}

TEST_F(LiveProfile, AHotPartitionIsNamedAndTheOtherReadsAvoidItsDisks) {
  for (DiskSpec& spec : topology_.disks) spec = {spec.host, spec.name, spec.zone, 40, 20};
  sim_.emplace(topology_, config_);
  sim_->traffic.clients.read_share = 1;
  for (int object = 0; object < 300; ++object) {
    sim_->traffic.logged_each_cycle.push_back(
        {object % 3 == 0 ? "/a/c/hot" : "/a/c/" + std::to_string(object), 0, true});
  }
  sim_->run(1000);
  const classifier::Profile profile = policy().advice_basis->profile;
  EXPECT_EQ(profile.objects.at(0).name, "/a/c/hot");
  EXPECT_NEAR(profile.objects[0].count / profile.totals.all_policies().requests(), 1.0 / 3, 0.01);
  const ring::Partition hot = ring::partition_of(6, {}, "/a/c/hot");
  EXPECT_EQ(profile.partitions.at(0).partition, hot);
  const auto holders = ring::replicas_of(sim_->swift.newest_ring(0).table, hot);
  double held = 0;
  double other = 0;
  for (const daemon::DiskView& seen : sim_->snapshot()->disks)
    (std::ranges::count(holders, seen.rings[0].id) > 0 ? held : other) += seen.rings[0].read_weight;
  EXPECT_LT(held, other / 2);
}

TEST_F(LiveProfile, AddHardwareCarriesTheHeadroom) {
  topology_.fill = 0.86;
  config_.rollout.max_response_seconds = 1;
  sim_.emplace(topology_, config_);
  sim_->traffic.clients.read_share = 0.1;
  sim_->run(1000);
  ASSERT_EQ(policy().outcome, planner::Outcome::kAddHardware);
  EXPECT_THAT(policy().reason, testing::ContainsRegex("the fullest disk is 8[5-9]% full"));
  EXPECT_THAT(policy().reason, testing::HasSubstr("space has run out"));
  const planner::HeadroomSummary headroom = policy().advice_basis->headroom.value();
  EXPECT_GT(headroom.used, 0.9);
  EXPECT_LT(headroom.clients_within_goal.value(), 25);
}

}  // namespace
}  // namespace bacos::simulation
