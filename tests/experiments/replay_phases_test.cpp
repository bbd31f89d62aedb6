#include "experiments/replay_phases.h"

#include <gmock/gmock.h>

#include "base/error.h"
#include "tests/base/throws.h"

namespace bacos::experiments {
namespace {

planner::WorkloadProfile three_phases() {
  return {.phases = {{{24.95, 0.95}, 6000, 0.6, 60},
                     {{10, 0.5}, 3200, 0.32, 80},
                     {{0.5, 1}, 800, 0.08, 400}}};
}

TEST(Replay, ChoosesTheHeaviestPhasesAndWholeClients) {
  const std::vector<ReplayPhase> phases = choose_replay(three_phases(), 0.9, 1);
  EXPECT_TRUE(phases[0].chosen && phases[1].chosen && !phases[2].chosen);
  EXPECT_FALSE(choose_replay(three_phases(), 0.6, 1)[1].chosen);
  EXPECT_EQ(phases[0].played.clients, 25);
  EXPECT_EQ(phases[1].played.think_seconds, 0);
  EXPECT_EQ(phases[2].played.clients, 1);
  EXPECT_DOUBLE_EQ(phases[2].played.think_seconds, 0.25);
  EXPECT_EQ(choose_replay(three_phases(), 0.9, 0.2)[1].played.clients, 2);
}

TEST(Replay, AnUnplayedPhaseKeepsItsPausesAndSlowsLikeTheNearest) {
  planner::WorkloadProfile profile = three_phases();
  profile.phases[0].workload.clients = 25;
  std::vector<ReplayPhase> phases = choose_replay(profile, 0.9, 1);
  phases[0].measured_requests_per_second = 50;
  phases[1].measured_requests_per_second = 10;
  const ReplayEstimate estimate = estimate_replay(phases);
  EXPECT_NEAR(estimate.seconds, 120 + 320 + (200 + 2 * 200), 1e-6);
  EXPECT_NEAR(estimate.played_weight_share, 0.92, 1e-9);
  EXPECT_EQ(estimate.requests, 10000);
}

TEST(Replay, RefusesAPhaseWithoutTime) {
  planner::WorkloadProfile profile = three_phases();
  profile.phases[1].seconds = 0;
  EXPECT_ERROR(choose_replay(profile, 0.9, 1), InputError, "phase 2");
}

}  // namespace
}  // namespace bacos::experiments
