// A step is judged by what the cluster makes clients wait, at the rate at which they ask.
#include "ring/diff.h"
#include "tests/base/throws.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using daemon::Verdict;
using testing::HasSubstr;

class Verdicts : public Scenario {
 protected:
  // Under a light load that does not wait for its answers.
  void take_a_step() {
    start();
    start_rollout();
    run_to_step(1);
    sim_->command({.verb = Verb::kPause, .id = rollout().id});
    sim_->traffic.clients.offered_per_second = 8;
    sim_->run(200);
    sim_->command({.verb = Verb::kResume, .id = rollout().id});
    run_to_step(2);
    judged_step_ = 1;
  }

  Verdict verdict() { return policy().rollouts.front().steps.at(judged_step_).verdict; }
  Verdict verdict_after(double seconds) {
    sim_->run_until([&] { return verdict() != Verdict::kPending; }, seconds);
    return verdict();
  }

  std::size_t judged_step_ = 0;
};

TEST_F(Verdicts, OneSlowDownloadIsNoHarm) {
  take_a_step();
  sim_->traffic.clients.download_seconds = 15;
  EXPECT_EQ(verdict_after(1800), Verdict::kGood);
}

TEST_F(Verdicts, ThreeTimesTheWaitAtTheSameRateIsHarm) {
  take_a_step();
  sim_->traffic.clients.slowdown = 3;
  EXPECT_EQ(verdict_after(1800), Verdict::kHarmful);
  EXPECT_THAT(rollout().reason, HasSubstr("reads wait"));
}

TEST_F(Verdicts, ErrorsAreHarm) {
  take_a_step();
  sim_->traffic.clients.error_rate = 0.1;
  EXPECT_EQ(verdict_after(1800), Verdict::kHarmful);
}

TEST_F(Verdicts, AGapInTheTelemetryPostponesIt) {
  take_a_step();
  sim_->traffic.clients.slowdown = 3;
  sim_->daemons.front().telemetry_lost = true;
  EXPECT_EQ(verdict_after(1800), Verdict::kPending);
  EXPECT_EQ(gate(), "telemetry");
  sim_->daemons.front().telemetry_lost = false;
  EXPECT_EQ(verdict_after(1800), Verdict::kHarmful);
}

TEST_F(Verdicts, ADiskThatTurnsSlowElsewherePostponesIt) {
  take_a_step();
  sim_->traffic.clients.slowdown = 3;
  disk(0).speed = 0.02;
  ++sim_->swift.changes;
  EXPECT_EQ(verdict_after(1800), Verdict::kPending);
  EXPECT_THAT(policy().gate.value().reason, HasSubstr(key(0).text() + " is slow"));
  disk(0).speed = 1;
  ++sim_->swift.changes;
  EXPECT_EQ(verdict_after(1800), Verdict::kHarmful);
}

TEST_F(Verdicts, NoWayBackLosesAFailureDomainUnasked) {
  topology_.disks[0].gigabytes *= 6;  // so that its server has two replicas of many partitions
  topology_.disks[1].gigabytes *= 6;
  start();
  start_rollout();
  run_to_step(1);
  const ring::Ring stepped = sim_->swift.newest_ring(0);
  ASSERT_GT(ring::partitions_losing_domains(stepped, sim_->swift.first_builder_of(0)), 0);
  EXPECT_ERROR(sim_->command({.verb = Verb::kRollback, .id = rollout().id}), Refusal,
               "would lose a failure domain");
  sim_->traffic.clients.slowdown = 3;
  ASSERT_EQ(verdict_after(1800), Verdict::kHarmful);
  run_to_rest();
  EXPECT_EQ(ring::partitions_losing_domains(stepped, sim_->swift.newest_ring(0)), 0);
}

}  // namespace
}  // namespace bacos::simulation
