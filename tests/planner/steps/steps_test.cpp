#include "planner/steps/steps.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <random>

#include "base/error.h"
#include "planner/steps/step_chooser.h"
#include "planner/steps/step_walker.h"
#include "ring/edit.h"
#include "tests/base/throws.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// Partition 0 of the mixed cluster is on devices 0, 2 and 4; 1, 3 and 5 are their servers' others.
ring::Builder with_first_partition(ring::Builder builder, const std::vector<DeviceId>& devices) {
  for (std::size_t row = 0; row < devices.size(); ++row) builder.table[row][0] = devices[row];
  return builder;
}

Step step_towards(const TestCluster& cluster, const std::vector<DeviceId>& devices) {
  return next_step(cluster.builder, with_first_partition(cluster.builder, devices),
                   cluster.step_request(100));
}

TEST(Steps, MoveOneReplicaAndThenWaitForMinPartHours) {
  TestCluster cluster = mixed_cluster();
  const Step first = step_towards(cluster, {1, 3, 5});
  EXPECT_THAT(first.moves, ElementsAre(ring::Move{0, 0, 0, 1}));
  EXPECT_EQ(first.moves_left, 2U);
  cluster.builder = first.builder;
  const Step second = step_towards(cluster, {1, 3, 5});
  EXPECT_EQ(second.status, StepStatus::kWaiting);
  EXPECT_EQ(second.wait_seconds, 3600);
  EXPECT_EQ(second.builder, first.builder);
}

TEST(Steps, RefuseToLoseADomainUnlessAllowed) {
  TestCluster cluster = mixed_cluster();
  EXPECT_EQ(step_towards(cluster, {0, 1, 4}).status, StepStatus::kBlocked);
  EXPECT_EQ(step_towards(cluster, {0, 1, 4}).obstacle, Obstacle::kFailureDomain);
  cluster.request.limits.allow_dispersion_loss = true;
  EXPECT_EQ(step_towards(cluster, {0, 1, 4}).status, StepStatus::kReady);
}

TEST(Steps, IgnoreTheOrderOfReplicasButNotOfFragments) {
  TestCluster cluster = mixed_cluster();
  EXPECT_EQ(step_towards(cluster, {2, 0, 4}).status, StepStatus::kDone);
  EXPECT_THAT(step_towards(cluster, {2, 1, 4}).moves, ElementsAre(ring::Move{0, 0, 0, 1}));
  cluster.conditions().policy.data_fragments = 2;
  EXPECT_EQ(step_towards(cluster, {2, 0, 4}).status, StepStatus::kBlocked);
}

TEST(Steps, CountCopiesInFlight) {
  TestCluster cluster = mixed_cluster().filled(0.849);
  ring::Builder swapped = cluster.builder;
  std::swap(swapped.table[0][0], swapped.table[0][2]);
  const Step step = next_step(cluster.builder, swapped, cluster.step_request(100));
  EXPECT_EQ(step.status, StepStatus::kBlocked);
  EXPECT_EQ(step.obstacle, Obstacle::kFillLimit);
  EXPECT_THAT(step.reason, HasSubstr("fill limit of 85%"));
}

TEST(Steps, CountCopiesThatAnEarlierRingAssigned) {
  TestCluster cluster = mixed_cluster().filled(0.849);
  cluster.conditions().disks[1].used_bytes = 1e9;
  EXPECT_EQ(step_towards(cluster, {1, 2, 4}).status, StepStatus::kBlocked);
}

TEST(Steps, DoNotCrowdADomainOnTheWay) {
  TestCluster cluster = cluster_of({{1}, {1}, {1}, {2}, {2}, {3}, {3}, {4}}, 6, 4);
  cluster.conditions().policy.data_fragments = 4;
  cluster.builder = with_first_partition(cluster.builder, {0, 1, 3, 4, 5, 7});
  cluster.conditions().disks[6].capacity_bytes = 1;
  // The fragment that would make way on server 1 has nowhere to go.
  EXPECT_EQ(step_towards(cluster, {6, 1, 2, 4, 5, 7}).status, StepStatus::kBlocked);
}

TEST(Steps, TakeARemovedDeviceAsALostCopy) {
  TestCluster cluster = mixed_cluster();
  ring::remove_device(cluster.builder, 4);
  EXPECT_EQ(step_towards(cluster, {1, 2, 4}).status, StepStatus::kBlocked);
}

TEST(Steps, ReplaceADeadReplicaFirstAndAtOnce) {
  TestCluster cluster = mixed_cluster();
  ring::record_move(cluster.builder, 0);
  StepRequest request = cluster.step_request(100);
  request.dead = {4};
  const auto towards = [&](const std::vector<DeviceId>& devices) {
    return next_step(cluster.builder, with_first_partition(cluster.builder, devices), request);
  };
  EXPECT_THAT(towards({1, 3, 5}).moves, ElementsAre(ring::Move{0, 2, 4, 5}));
  EXPECT_EQ(towards({1, 3, 4}).status, StepStatus::kBlocked);
  request.dead = {5};
  EXPECT_THAT(towards({0, 2, 5}).reason, HasSubstr("dead"));
  EXPECT_EQ(towards({0, 2, 5}).obstacle, Obstacle::kDeadDisk);
}

TEST(StepWalker, JumpsOverEachWait) {
  const TestCluster cluster = mixed_cluster();
  const ring::Builder target = with_first_partition(cluster.builder, {1, 3, 5});
  StepWalker walker(cluster.builder, target, cluster.step_request(100));
  std::vector<std::int64_t> waits;
  while (walker.advance()) waits.push_back(walker.waited_seconds());
  EXPECT_THAT(waits, ElementsAre(0, 3600, 3600));
  EXPECT_EQ(walker.step().status, StepStatus::kDone);
}

TEST(StepWalker, RefusesWhatAFaultyPlannerMakes) {
  const TestCluster cluster = mixed_cluster();
  const auto jump = [](const ring::Builder&, const ring::Builder& target, const StepRequest&) {
    return Step{.status = StepStatus::kReady, .builder = target};
  };
  const auto jump_to = [&](const std::vector<DeviceId>& devices) {
    const ring::Builder target = with_first_partition(cluster.builder, devices);
    return StepWalker(cluster.builder, target, cluster.step_request(100), jump).advance();
  };
  EXPECT_TRUE(jump_to({1, 2, 4}));
  EXPECT_ERROR(jump_to({1, 3, 4}), Refusal, "partition 0 moves twice");
  EXPECT_ERROR(jump_to({0, 1, 4}), Refusal, "partition 0 loses a failure domain");
}

TEST(StepChooserDeathTest, AbortsRatherThanOverfillADisk) {
  const TestCluster cluster = mixed_cluster().filled(0.9);
  const StepRequest request = cluster.step_request(1);
  StepChooser chooser(cluster.builder, cluster.builder, request);
  EXPECT_DEATH(chooser.reserve({0, 0, 0, 1}), "past the fill limit");
}

TEST(Steps, RollBackToTheOriginal) {
  TestCluster cluster = mixed_cluster();
  const ring::Builder original = cluster.builder;
  cluster.builder = walk_checked(cluster, make_plan(original, cluster.request).target, 0.25).at(2);
  const std::vector<ring::Builder> back = walk_checked(cluster.filled(0.01), original, 0.5);
  EXPECT_EQ(back.back().table, original.table);
}

TEST(Steps, RefuseATargetForOtherDisks) {
  const TestCluster cluster = mixed_cluster();
  ring::Builder target = cluster.builder;
  ring::add_device(target, {.ip = "127.0.0.9", .port = 6200, .device = "spare"});
  EXPECT_EQ(next_step(cluster.builder, target, {}).status, StepStatus::kDone);
  EXPECT_EQ(next_step(target, cluster.builder, {}).status, StepStatus::kDone);
  EXPECT_THROW(next_step(cluster.builder, with_first_partition(target, {6}), {}), Refusal);
  EXPECT_THROW(step_towards(cluster, {0, 0, 4}), Refusal);
  target.devices[0]->device = "another";
  EXPECT_THROW(next_step(cluster.builder, target, {}), Refusal);
  EXPECT_THROW(next_step(cluster.builder, paper_cluster().builder, {}), Refusal);
}

TEST(Steps, BudgetIsAlphaRoundedUp) {
  EXPECT_EQ(move_budget(100, 0.07), 7U);
  EXPECT_EQ(move_budget(101, 0.25), 26U);
  EXPECT_THROW(move_budget(100, 0), InputError);
}

TEST(RandomClusters, NoTargetMakesAStepUnsafe) {
  for (std::uint64_t seed = 0; seed < 100 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    const TestCluster cluster = random_cluster(seed + 2000);
    std::mt19937_64 random(seed);
    std::vector<DeviceId> devices(cluster.builder.devices.size());
    std::iota(devices.begin(), devices.end(), 0);
    ring::Builder target = cluster.builder;
    for (ring::Partition partition = 0; partition < target.partition_count(); ++partition) {
      std::ranges::shuffle(devices, random);
      for (std::size_t row = 0; row < target.table.size(); ++row) {
        if (partition < target.table[row].size()) target.table[row][partition] = devices[row];
      }
    }
    walk_checked(cluster, target, 0.2, {}, Arrival::kOptional);
  }
}

}  // namespace
}  // namespace bacos::planner
