#include <gmock/gmock.h>

#include <random>

#include "planner/model/calibration.h"
#include "planner/model/noise.h"
#include "planner/rules/safety.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

// Three nodes with a disk each, so that every disk holds every partition.
TestCluster three_disks(double iops, double reads, double object_bytes = 4096) {
  TestCluster cluster = cluster_of({{1, 40, iops}, {2, 40, iops}, {3, 40, iops}}, 3).reading(reads);
  cluster.conditions().workload.object_bytes = object_bytes;
  return cluster;
}

Prediction outlook_of(const TestCluster& cluster) {
  return predict(cluster.builder, cluster.request.conditions);
}

double peak_rate_of(const TestCluster& cluster) {
  return outlook_of(cluster).peak_requests_per_second;
}

TEST(RealDisks, BandwidthIsMeasuredOrModestAndThenTheNodesLinkBinds) {
  TestCluster cluster = three_disks(50000, 1, 64e6);
  EXPECT_NEAR(peak_rate_of(cluster) * 64e6, 3 * 500e6, 1e6);
  for (auto& [id, disk] : cluster.conditions().disks) disk.read_bytes_per_second = 3e9;
  EXPECT_NEAR(peak_rate_of(cluster) * 64e6, 3 * 1.25e9, 1e6);
  EXPECT_EQ(outlook_of(cluster).bottleneck.resource, "node link");
}

TEST(RealDisks, NoDataMovesToDisksThatTheirLinkHoldsBack) {
  TestCluster cluster = mixed_cluster();
  cluster.conditions().workload.object_bytes = 16e6;
  EXPECT_EQ(make_plan(cluster.builder, cluster.request).outcome, Outcome::kRebalance);
  cluster.conditions().calibration.node_bytes_per_second = 2e6;
  EXPECT_EQ(make_plan(cluster.builder, cluster.request).replicas_to_move, 0U);
}

TEST(RealDisks, SlowSyncsSlowTheWrites) {
  TestCluster cluster = three_disks(50000, 0);
  for (auto& [id, disk] : cluster.conditions().disks) disk.synced_write_iops = 400;
  EXPECT_NEAR(peak_rate_of(cluster), 200, 1e-6);
}

TEST(RealDisks, AWriteWaitsForItsQuorumAndThenForTheTimeOut) {
  TestCluster cluster = three_disks(3000, 0);
  cluster.conditions().workload.clients = 1;
  cluster.conditions().disks[0].write_iops = 0.1;
  cluster.conditions().workload.think_seconds = 1000;
  EXPECT_NEAR(outlook_of(cluster).write_response_seconds, 0.5, 0.02);
  cluster.conditions().policy.awaited_copies = 3;
  EXPECT_NEAR(outlook_of(cluster).write_response_seconds, 30, 0.1);
}

TEST(RealDisks, RequestsWithoutABodyCarryNoBytes) {
  const auto peak_with = [](double reads, double Workload::*share) {
    TestCluster cluster = three_disks(100, reads, 64e6);
    cluster.conditions().workload.*share = 1;
    return peak_rate_of(cluster);
  };
  EXPECT_NEAR(peak_with(1, &Workload::head_share), 450, 1e-6);
  EXPECT_NEAR(peak_with(1, &Workload::miss_share), 150, 1e-6);
  EXPECT_NEAR(peak_with(0, &Workload::bodiless_share), 100.0 / 3, 1e-6);
  TestCluster cached = three_disks(100, 1);
  cached.conditions().workload.cached_share = 0.5;
  EXPECT_NEAR(peak_rate_of(cached), 600, 1e-6);
}

TEST(RealDisks, ARequestRateIsServedAsItComesUpToThePeak) {
  TestCluster cluster = three_disks(100, 1);
  Workload& workload = cluster.conditions().workload;
  cluster.conditions().calibration = {.service_spread = 1, .delay_seconds = 0};
  workload.requests_per_second = 150;
  EXPECT_EQ(outlook_of(cluster).requests_per_second, 150);
  // A half-busy M/M/1 queue doubles the service time.
  EXPECT_NEAR(outlook_of(cluster).response_seconds, 0.02, 1e-9);
  workload.requests_per_second = 540;
  EXPECT_TRUE(is_overloaded(outlook_of(cluster), workload));
  EXPECT_LE(outlook_of(cluster).bottleneck.utilisation, 1);
}

TEST(RealDisks, AnAuditorIsNotBlamedOnAFewClients) {
  const TestCluster cluster = three_disks(100, 1);
  const UsedIops used{.reads = 31};
  const Calibration fitted = calibrate(cluster.builder, cluster.request.conditions, {},
                                       {3, 0.02, {{0, used}, {1, used}, {2, used}}});
  EXPECT_EQ(fitted.ios_per_read, 1);
  EXPECT_NEAR(fitted.background_iops, 30, 0.01);
}

TEST(RealDisks, ALightAndAHeavyRunAreBothExplained) {
  TestCluster cluster = three_disks(100, 1);
  Conditions& conditions = cluster.conditions();
  for (const double light_rate : {40.0, 90.0}) {
    conditions.calibration = {};
    conditions.calibration = calibrate_on_runs(
        cluster.builder, conditions, {{1, {light_rate, 1 / light_rate}}, {1, {200, 0.2}}});
    conditions.workload.clients = 1;
    EXPECT_NEAR(outlook_of(cluster).requests_per_second, light_rate, 0.02 * light_rate);
    conditions.workload.clients = 40;
    EXPECT_NEAR(outlook_of(cluster).requests_per_second, 200, 4);
  }
}

TEST(Noise, MovesNoDataAmongIdenticalDisks) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    std::mt19937_64 random(seed);
    std::vector<TestDisk> disks(24);
    for (int at = 0; at < 24; ++at)
      disks[at] = {at / 4 + 1, 4000, 90.0 + static_cast<double>(random() % 61)};
    TestCluster cluster = cluster_of(disks, 3, 10).reading(0.3);
    cluster.conditions().workload.clients = 500;
    ASSERT_EQ(make_plan(cluster.builder, cluster.request).outcome, Outcome::kRebalance);
    EXPECT_GT(pool_identical_disks(cluster.conditions().disks), 0U);
    EXPECT_EQ(make_plan(cluster.builder, cluster.request).replicas_to_move, 0U);
  }
}

TEST(Noise, LeavesOtherModelsAndAnOddDiskAsTheyAre) {
  Disks disks;
  for (const double iops : {140, 150, 160, 40, 200})
    disks[disks.size()] = {.read_iops = iops, .write_iops = iops};
  disks.rbegin()->second.model = "other";
  pool_identical_disks(disks);
  std::vector<double> speeds;
  for (const auto& [id, disk] : disks) speeds.push_back(disk.read_iops);
  EXPECT_THAT(speeds, testing::ElementsAre(150, 150, 150, 40, 200));
  EXPECT_NEAR(gain_within_noise(disks), 0.13, 0.01);
}

// As the daemon sees the lab's `mixed` cluster: a tiny ring, rough figures, and a calibration on a
// rate that may be far from the model's. The fast disks serve all reads, so where writes seem cheap
// the slow ones rightly keep half of the replicas.
TEST(Noise, EveryFastDiskOfATinyRingStillGains) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const auto about = [&](double value, double error) {
      return value * (1 + error * (static_cast<double>(random() % 201) / 100 - 1));
    };
    TestCluster cluster = cluster_of(
        {{1, 40, 12}, {1, 20, 50}, {2, 40, 12}, {2, 20, 50}, {3, 40, 12}, {3, 20, 50}}, 3, 4);
    Conditions& conditions = cluster.conditions();
    for (auto& [id, disk] : conditions.disks) {
      const double iops = disk.read_iops;
      disk.read_iops = about(iops, 0.25);
      disk.write_iops = about(4 * iops, 0.25);
      disk.mixed_iops = about(1.6 * iops, 0.25);
      disk.synced_write_iops = about(2 * iops, 0.4);
    }
    pool_identical_disks(conditions.disks);
    const double rate = about(45, 0.5);
    conditions.calibration = calibrate(cluster.builder, conditions, {}, {rate, 25 / rate});
    const Counts counts = counts_of(make_plan(cluster.builder, cluster.request).target);
    for (const DeviceId slow : {0, 2, 4})
      EXPECT_GT(counts[slow + 1], counts_of(cluster.builder)[slow + 1]);
  }
}

}  // namespace
}  // namespace bacos::planner
