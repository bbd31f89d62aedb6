#include "planner/plan/plan.h"

#include <gmock/gmock.h>

#include "base/error.h"
#include "planner/model/demand.h"
#include "ring/edit.h"
#include "ring/metrics.h"
#include "ring/rebalance/weights.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

using testing::Contains;
using testing::HasSubstr;

Plan checked_plan(const TestCluster& cluster) {
  Plan plan = make_plan(cluster.builder, cluster.request);
  walk_checked(cluster, plan.target, 0.25);
  return plan;
}

// On disks whose budgets turn out to be separate, although the plan was not told.
double peak_gain_on_separate_budgets(TestCluster cluster) {
  const Plan plan = checked_plan(cluster);
  const Conditions& real = cluster.with_separate_budgets().conditions();
  return predict(plan.target, real, plan.read_weights).peak_requests_per_second /
         predict(cluster.builder, real).peak_requests_per_second;
}

TEST(Plan, ReadsUseNineTenthsOfAllIops) {
  for (TestCluster cluster : {paper_cluster(), mixed_cluster(), mixed_cluster().filled(0.8)}) {
    const Plan plan = checked_plan(cluster.reading(1));
    EXPECT_GT(plan.after.prediction.peak_requests_per_second, 0.9 * sum_of_iops(cluster));
    EXPECT_EQ(plan.partitions_losing_domains, 0U);
  }
}

TEST(Plan, PairsReplicasOnAFullCluster) {
  const Plan plan = checked_plan(mixed_cluster().filled(0.8).reading(0.98));
  EXPECT_EQ(plan.outcome, Outcome::kRebalance);
  EXPECT_GT(plan.after.prediction.requests_per_second,
            3 * plan.before.prediction.requests_per_second);
  EXPECT_LE(plan.after.fill, 0.85);
}

TEST(Plan, MovesNoMoreThanPairingNeeds) {
  // Fast disks must serve 150/186 of the reads, and hold a third of the partitions.
  const Plan plan = checked_plan(mixed_cluster().reading(1));
  EXPECT_NEAR(static_cast<double>(plan.replicas_to_move), 256 * (150.0 / 186 - 1.0 / 3), 4);
}

TEST(Plan, IsGoodWhicheverBudgetsTheDisksHave) {
  EXPECT_GT(peak_gain_on_separate_budgets(mixed_cluster()), 3.35);
  EXPECT_GT(peak_gain_on_separate_budgets(paper_cluster().reading(0.5)), 1.24);
  TestCluster daring = paper_cluster();
  daring.request.limits.allow_dispersion_loss = true;
  EXPECT_GT(peak_gain_on_separate_budgets(daring), 2.8);
}

TEST(Plan, IsGoodWhetherOrNotAClassReallyWritesFaster) {
  TestCluster rated = mixed_cluster().with_separate_budgets();
  for (auto& [id, disk] : rated.conditions().disks)
    disk.class_name = disk.write_iops < 30 ? "slow" : "fast";
  const auto share_of_best = [](const Plan& plan, const TestCluster& truth) {
    const Conditions& real = truth.request.conditions;
    const Counts counts = counts_of(plan.target);
    const std::vector<Service> services = services_of(plan.target, real);
    double speed = 0;
    double busiest = 0;
    for (std::size_t id = 0; id < counts.size(); ++id) {
      speed += 1 / services[id].write_seconds;
      busiest = std::max(busiest, static_cast<double>(counts[id]) * services[id].write_seconds);
    }
    return static_cast<double>(ring::entry_count(plan.target.table)) / speed / busiest;
  };
  for (const char* name : {"slow", "fast"}) {
    TestCluster believed = rated;
    believed.conditions().calibration.write_speedups[name] = 1.25;
    const Plan plan = checked_plan(believed);
    EXPECT_GT(share_of_best(plan, rated), 0.93) << name;
    EXPECT_GT(share_of_best(plan, believed), 0.93) << name;
  }
}

TEST(Plan, SpreadsStackedReplicasAndPricesTheOpposite) {
  TestCluster cluster = paper_cluster();
  const Plan safe = checked_plan(cluster);
  EXPECT_EQ(safe.after.dispersion, 0);
  EXPECT_LT(safe.after.downtime_hours, safe.before.downtime_hours / 100);
  EXPECT_LE(ring::surplus_replicas(safe.target), 1);
  cluster.request.limits.allow_dispersion_loss = true;
  const Plan daring = checked_plan(cluster);
  EXPECT_GT(daring.after.downtime_hours, daring.before.downtime_hours);
  EXPECT_THAT(daring.warnings, Contains(HasSubstr("lose a failure domain")));
}

TEST(Plan, PoolsTheDisksOfALargeCluster) {
  std::vector<TestDisk> disks;
  for (int index = 0; index < 240; ++index) {
    disks.push_back({index / 6 + 1, 40, index % 5 == 0 ? 600.0 : 150.0, index / 6 % 4 + 1});
  }
  const TestCluster cluster = cluster_of(disks, 3, 12).reading(0);
  // Three I/Os on each of three disks.
  EXPECT_GT(checked_plan(cluster).after.prediction.peak_requests_per_second,
            0.94 * sum_of_iops(cluster) / 9);
}

void expect_no_move(const TestCluster& cluster) {
  const Plan plan = make_plan(cluster.builder, cluster.request);
  EXPECT_NE(plan.outcome, Outcome::kRebalance) << plan.reason;
  EXPECT_TRUE(plan.target == cluster.builder);
}

TEST(Plan, LeavesEqualDisksAlone) {
  for (const int disks : {3, 6, 7, 20, 60}) {
    std::vector<TestDisk> alike(disks);
    for (int disk = 0; disk < disks; ++disk) alike[disk].server = 1 + disk % (disks == 6 ? 3 : 20);
    for (const double reads : {0.0, 0.5, 0.8, 1.0}) {
      SCOPED_TRACE(testing::Message() << disks << " disks, reads " << reads);
      TestCluster cluster = cluster_of(alike, 3, 11).reading(reads);
      expect_no_move(cluster);
      cluster.request.limits.allow_dispersion_loss = true;
      expect_no_move(cluster);
    }
  }
}

TEST(Plan, MovesNothingUnderALightLoad) {
  for (TestCluster cluster : {paper_cluster(), mixed_cluster()}) {
    cluster.request.least_clients = 2;
    for (const double reads : {0.5, 0.8, 1.0}) {
      for (const Workload& light : {Workload{.clients = 1},
                                    {.clients = 2, .think_seconds = 2},
                                    {.clients = 25, .think_seconds = 10}}) {
        SCOPED_TRACE(testing::Message() << light.clients << " clients, reads " << reads);
        cluster.conditions().workload = light;
        expect_no_move(cluster.reading(reads));
      }
    }
    cluster.conditions().workload = {.clients = 4, .read_share = 0.8, .think_seconds = 0.5};
    expect_no_move(cluster);
    cluster.conditions().workload.think_seconds = 0;
    EXPECT_EQ(make_plan(cluster.builder, cluster.request).outcome, Outcome::kRebalance);
  }
}

TEST(Plan, MovesNothingOnAFullClusterThatMostlyWrites) {
  for (const double fill : {0.84, 0.85, 0.95}) {
    for (const double reads : {0.0, 0.2, 0.4}) {
      SCOPED_TRACE(testing::Message() << "fill " << fill << ", reads " << reads);
      expect_no_move(mixed_cluster().filled(fill).reading(reads));
      expect_no_move(paper_cluster().filled(fill).reading(reads));
    }
  }
}

TEST(Plan, DisksOfUnknownSizeAreNotCalledFull) {
  TestCluster cluster = mixed_cluster().reading(0.2);
  for (auto& [id, disk] : cluster.conditions().disks) disk.capacity_bytes = 0;
  const Plan plan = make_plan(cluster.builder, cluster.request);
  EXPECT_EQ(plan.outcome, Outcome::kNothingToDo);
  EXPECT_THAT(plan.reason, HasSubstr("unknown size"));
}

TEST(Plan, AsksForHardwareWhenSpaceOrProxiesBind) {
  TestCluster cluster = mixed_cluster().filled(0.85).reading(0.2);
  Plan plan = make_plan(cluster.builder, cluster.request);
  EXPECT_EQ(plan.outcome, Outcome::kAddHardware);
  EXPECT_THAT(plan.reason, HasSubstr("disk writes"));
  EXPECT_EQ(plan_class_weights(cluster.builder, cluster.request, {{"slow", 0.2}, {"medium", 0.8}})
                .outcome,
            Outcome::kAddHardware);
  cluster = mixed_cluster();
  cluster.conditions().calibration.proxy_seconds_per_request = 0.1;
  plan = make_plan(cluster.builder, cluster.request);
  EXPECT_EQ(plan.outcome, Outcome::kAddHardware);
  EXPECT_THAT(plan.reason, HasSubstr("proxy CPU"));
}

TEST(Plan, KeepsPinnedAndWeightlessDevices) {
  TestCluster cluster = paper_cluster();
  cluster.request.pinned = {3};
  cluster.request.limits.allow_dispersion_loss = true;
  cluster.builder.devices[1]->weight = 0;
  const Plan plan =
      plan_class_weights(cluster.builder, cluster.request, {{"slow", 0.3}, {"fast", 0.7}});
  EXPECT_EQ(plan.target.devices[3]->weight, 40);
  EXPECT_EQ(ring::replica_counts(plan.target)[1], 0U);
  cluster = mixed_cluster();
  cluster.request.pinned = {1};
  EXPECT_EQ(ring::replica_counts(checked_plan(cluster).target)[1],
            ring::replica_counts(cluster.builder)[1]);
}

TEST(Plan, FollowsTheMatrixInEqualSteps) {
  TestCluster cluster = mixed_cluster();
  const ClassWeights weights = {{"slow", 0.2}, {"medium", 0.8}};
  const Plan plan = plan_class_weights(cluster.builder, cluster.request, weights);
  const std::vector<ring::Builder> steps = walk_checked(cluster, plan.target, 0.25);
  ASSERT_EQ(steps.size(), 4U);
  for (std::size_t step = 0; step < 4; ++step) {
    EXPECT_NEAR(steps[step].devices[1]->weight, 20 + (180 * 0.8 / 3 - 20) * (step + 1) / 4, 2.5);
  }
  EXPECT_EQ(plan_class_weights(steps.back(), cluster.request, weights).outcome,
            Outcome::kNothingToDo);
  EXPECT_THROW(plan_class_weights(cluster.builder, cluster.request, {{"slow", 1}}), InputError);
}

TEST(Plan, HoldsTheMatrixToTheFailureDomains) {
  TestCluster cluster = paper_cluster();
  const Plan plan = plan_class_weights(cluster.builder, cluster.request,
                                       {{"slow", 0.25}, {"medium", 0.25}, {"fast", 0.5}});
  walk_checked(cluster, plan.target, 0.25);
  EXPECT_EQ(plan.after.dispersion, 0);
  EXPECT_NEAR(plan.target.devices[2]->weight / plan.target.devices[1]->weight, 2, 0.04);
  EXPECT_THAT(plan.warnings, Contains(HasSubstr("failure domains")));
}

TEST(Plan, AClassOfWeightZeroKeepsTheWeightOfWhatItMustHold) {
  const TestCluster cluster = paper_cluster();
  const Plan plan = plan_class_weights(cluster.builder, cluster.request,
                                       {{"slow", 0}, {"medium", 0.4}, {"fast", 0.6}});
  EXPECT_NEAR(plan.target.devices[3]->weight, 190.0 / 6, 0.5);
}

TEST(Plan, DrainsAndRampsIn) {
  TestCluster cluster = mixed_cluster();
  const Plan drain = plan_device_weights(cluster.builder, cluster.request, {{0, 0}});
  walk_checked(cluster, drain.target, 0.5);
  EXPECT_EQ(ring::replica_counts(drain.target)[0], 0U);

  const DeviceId added = ring::add_device(
      cluster.builder, {.zone = 4, .ip = "127.0.0.4", .port = 6200, .device = "new"});
  const Plan ramp = plan_device_weights(cluster.builder, cluster.request, {{added, 60}});
  EXPECT_EQ(ring::replica_counts(ramp.target)[added], 192U);
  EXPECT_EQ(ramp.replicas_to_move, 192U);
}

TEST(Plan, WillNotDrainTheLastOfADomainButEvacuatesIt) {
  const TestCluster cluster = mixed_cluster();
  EXPECT_EQ(plan_device_weights(cluster.builder, cluster.request, {{0, 0}, {1, 0}}).outcome,
            Outcome::kAddHardware);
  const Plan plan = plan_device_weights(cluster.builder, cluster.request, {}, {0, 1});
  walk_checked(cluster, plan.target, 1, {0, 1});
  EXPECT_EQ(ring::replica_counts(plan.target)[0] + ring::replica_counts(plan.target)[1], 0U);
}

TEST(Plan, RefusesAFrozenBuilder) {
  TestCluster cluster = mixed_cluster();
  cluster.builder.next_part_power = 9;
  EXPECT_THROW(make_plan(cluster.builder, cluster.request), Refusal);
}

TEST(Payback, NeedsALastingHeavyWorkload) {
  TestCluster cluster = mixed_cluster().filled(0.001);
  const Plan plan = make_plan(cluster.builder, cluster.request);
  EXPECT_FALSE(weigh_move(plan, cluster.conditions(), 180).repays);
  EXPECT_TRUE(weigh_move(plan, cluster.conditions(), 3600).repays);
  cluster.conditions().workload.clients = 1;
  EXPECT_FALSE(
      weigh_move(make_plan(cluster.builder, cluster.request), cluster.conditions(), 1e9).repays);
}

constexpr std::uint64_t kRandomClusters = 120;

TEST(RandomClusters, ModelPlansAreSafeGainAndRepeat) {
  int moving = 0;
  for (std::uint64_t seed = 0; seed < kRandomClusters && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    const TestCluster cluster = random_cluster(seed);
    const Plan plan = checked_plan(cluster);
    if (plan.outcome != Outcome::kRebalance) continue;
    ++moving;
    EXPECT_GT(plan.after.prediction.peak_requests_per_second,
              plan.before.prediction.peak_requests_per_second);
    if (!cluster.request.limits.allow_dispersion_loss) {
      EXPECT_LE(plan.after.dispersion, plan.before.dispersion + 1e-9);
    }
    if (seed % 8 == 0) {
      EXPECT_EQ(make_plan(cluster.builder, cluster.request).target, plan.target);
    }
  }
  EXPECT_GT(moving, kRandomClusters / 3);
}

TEST(RandomClusters, AnyWeightsAreFollowedSafely) {
  for (std::uint64_t seed = 0; seed < kRandomClusters && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    TestCluster cluster = random_cluster(seed + 1000);
    cluster.request.limits.read_steering = false;
    const std::set<DeviceId> dead = seed % 3 == 0 ? std::set<DeviceId>{0} : std::set<DeviceId>{};
    if (std::ceil(cluster.builder.replicas) == static_cast<double>(cluster.builder.devices.size()))
      continue;
    const Plan plan =
        plan_device_weights(cluster.builder, cluster.request, {{0, 0}, {1, 5.0 + seed}}, dead);
    walk_checked(cluster, plan.target, 0.3, dead);
  }
}

}  // namespace
}  // namespace bacos::planner
