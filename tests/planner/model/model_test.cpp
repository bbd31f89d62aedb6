#include "planner/model/model.h"

#include <gtest/gtest.h>

#include "base/error.h"
#include "planner/model/calibration.h"
#include "planner/model/steering.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

Prediction prediction_for(TestCluster cluster, const ReadWeights& weights = {}) {
  return predict(cluster.builder, cluster.conditions(), weights);
}

double peak_for(const TestCluster& cluster, const ReadWeights& weights = {}) {
  return prediction_for(cluster, weights).peak_requests_per_second;
}

TestCluster three_equal_disks() {
  return cluster_of({{1}, {2}, {3}}, 3, 4);
}

TEST(Model, MatchesBorbasReferencePoint) {
  TestCluster cluster = three_equal_disks();
  for (auto& [id, disk] : cluster.conditions().disks) {
    disk.read_iops = 1000 / 13.674571;
    disk.write_iops = 1000 / 11.549144;
  }
  cluster.conditions().calibration = {.ios_per_write = 1, .service_spread = 1, .delay_seconds = 0};
  cluster.conditions().workload = {.clients = 5, .think_seconds = 0.001};
  const Prediction writes = prediction_for(cluster);
  EXPECT_NEAR(writes.requests_per_second, 74.618, 1.5);
  EXPECT_NEAR(writes.requests_per_second * (writes.response_seconds + 0.001), 5, 1e-9);
  EXPECT_NEAR(peak_for(cluster.reading(1)), 219.385, 0.001);
}

TEST(Model, RisesWithClientsToTheBusiestDisksBound) {
  TestCluster cluster = mixed_cluster().reading(1);
  double previous = 0;
  for (const double clients : {0.3, 1.0, 5.0, 25.0, 5000.0}) {
    cluster.conditions().workload.clients = clients;
    const double rate = prediction_for(cluster).requests_per_second;
    EXPECT_GE(rate, previous);
    previous = rate;
  }
  EXPECT_NEAR(previous, 12 / (2.0 / 9), 0.2);
  EXPECT_EQ(prediction_for(cluster).bottleneck.class_name, "slow");
}

TEST(Model, TellsSharedBudgetsFromSeparateOnes) {
  TestCluster cluster = three_equal_disks().reading(0.9);
  EXPECT_NEAR(peak_for(cluster), 100 / (0.3 + 0.3), 0.01);
  EXPECT_NEAR(peak_for(cluster.with_separate_budgets()), 100 / 0.3, 0.01);
}

TEST(Model, NamesTheResourceThatBinds) {
  TestCluster cluster = three_equal_disks().reading(1);
  cluster.conditions().workload.object_bytes = 10e6;
  for (auto& [id, disk] : cluster.conditions().disks) disk.read_bytes_per_second = 100e6;
  EXPECT_NEAR(peak_for(cluster), 3 / 0.11, 0.1);
  EXPECT_EQ(prediction_for(cluster).bottleneck.resource, "disk bandwidth");
  cluster.conditions().calibration.network_bytes_per_second = 125e6;
  EXPECT_NEAR(peak_for(cluster), 12.5, 0.01);
  EXPECT_EQ(prediction_for(cluster).bottleneck.resource, "network");
  cluster.conditions().calibration.proxy_seconds_per_request = 0.1;
  EXPECT_EQ(prediction_for(cluster).bottleneck.resource, "proxy CPU");
}

TEST(Model, CountsFragmentsQuorumAndOtherPolicies) {
  TestCluster cluster = three_equal_disks().reading(1);
  cluster.conditions().policy.data_fragments = 2;
  EXPECT_NEAR(peak_for(cluster), 150, 0.01);
  cluster.conditions().disks[0].other_load = 0.5;
  EXPECT_NEAR(peak_for(cluster), 75, 0.01);

  cluster = three_equal_disks().reading(0);
  cluster.conditions().workload.clients = 1;
  cluster.conditions().calibration.service_spread = 1;
  const double all = prediction_for(cluster).response_seconds;
  cluster.conditions().policy.awaited_copies = 2;
  EXPECT_NEAR(all - prediction_for(cluster).response_seconds, 0.03, 1e-6);
}

TEST(Model, RefusesAnUnmeasuredDisk) {
  TestCluster cluster = three_equal_disks();
  cluster.conditions().disks.erase(1);
  EXPECT_THROW(prediction_for(cluster), InputError);
}

TEST(Steering, PicksInProportionToWeight) {
  const Prediction prediction = prediction_for(three_equal_disks(), {{0, 6}, {1, 3}});
  EXPECT_NEAR(prediction.disks.at(0).read_share, 0.6, 1e-9);
  EXPECT_NEAR(prediction.disks.at(2).read_share, 0.1, 1e-9);
}

TEST(Steering, UsesEveryDiskWhereTheRingAllows) {
  TestCluster cluster = cluster_of({{1, 40, 15}, {2, 40, 50}, {3, 40, 100}}, 3, 4).reading(1);
  EXPECT_GT(peak_for(cluster, best_read_weights(cluster.builder, cluster.conditions())),
            0.97 * 165);
  cluster = three_equal_disks();
  EXPECT_EQ(best_read_weights(cluster.builder, cluster.conditions()), ReadWeights());
}

TEST(Steering, TakesTheReadsOffAnAvoidedDisk) {
  TestCluster cluster = cluster_of({{1, 40, 15}, {2, 40, 50}, {3, 40, 100}}, 3, 4).reading(1);
  const Prediction prediction =
      prediction_for(cluster, best_read_weights(cluster.builder, cluster.conditions(), {2}));
  EXPECT_LT(prediction.disks.at(2).read_share, 0.001);
  EXPECT_GT(prediction.peak_requests_per_second, 0.96 * 65);
}

TEST(Steering, OffersTheBestReadAffinity) {
  TestCluster cluster = cluster_of({{1, 40, 15}, {2, 40, 100}}, 2, 4).reading(1);
  EXPECT_EQ(best_read_affinity(cluster.builder, cluster.conditions()).setting, "r1z2=100");
  cluster = mixed_cluster();
  EXPECT_EQ(best_read_affinity(cluster.builder, cluster.conditions()).setting, "");
}

// Kernels count flushes as writes.
Observation observed_on(const TestCluster& cluster) {
  const Prediction real = prediction_for(cluster);
  Observation observation{real.requests_per_second, real.response_seconds};
  for (const auto& [id, load] : real.disks)
    observation.disks[id] = {load.read_iops, 2 * load.write_iops};
  return observation;
}

TEST(Calibration, LearnsFromOneRingAndPredictsAnother) {
  const Calibration truth{.ios_per_read = 1.2, .ios_per_write = 3.8, .disk_efficiency = 0.9};
  TestCluster seen = mixed_cluster().with_separate_budgets();
  for (const double reads : {0.98, 0.8, 0.98, 0.8, 0.98, 0.8, 0.98, 0.8}) {
    TestCluster real = seen.reading(reads);
    real.conditions().calibration = truth;
    seen.conditions().calibration =
        calibrate(seen.builder, seen.conditions(), {}, observed_on(real));
  }
  TestCluster unseen = paper_cluster().reading(0.5);
  unseen.conditions().calibration = seen.conditions().calibration;
  const double predicted = prediction_for(unseen).requests_per_second;
  unseen.conditions().calibration = truth;
  EXPECT_NEAR(predicted / prediction_for(unseen).requests_per_second, 1, 0.1);
}

TEST(Calibration, AnUnderratedClassSaysNothingOfTheOthers) {
  const auto with_slow_writes_at = [](double iops) {
    TestCluster cluster = paper_cluster().with_separate_budgets().reading(0.5);
    for (auto& [id, disk] : cluster.conditions().disks) {
      disk.class_name = disk.read_iops < 20 ? "slow" : "fast";
      if (disk.class_name == "slow") disk.write_iops = iops;
    }
    return cluster;
  };
  const Prediction real = prediction_for(with_slow_writes_at(15));
  TestCluster rated = with_slow_writes_at(10);
  const Calibration learnt = calibrate(rated.builder, rated.conditions(), {},
                                       {real.requests_per_second, real.response_seconds});
  EXPECT_GT(learnt.write_speedup("slow"), 1.3);
  EXPECT_EQ(learnt.write_speedup("fast"), 1);
  EXPECT_EQ(learnt.ios_per_write, Calibration().ios_per_write);
  rated.conditions().calibration = learnt;
  EXPECT_NEAR(prediction_for(rated).requests_per_second / real.requests_per_second, 1, 0.01);
}

TEST(Calibration, BlamesDisksThatTheKernelFindsBusyAndUnlearnsADelay) {
  TestCluster cluster = three_equal_disks();
  const double rate = prediction_for(cluster).peak_requests_per_second / 2;
  Observation slow{rate, 25 / rate};
  const auto learn = [&] {
    cluster.conditions().calibration = calibrate(cluster.builder, cluster.conditions(), {}, slow);
    return prediction_for(cluster).peak_requests_per_second / rate;
  };
  EXPECT_NEAR(learn(), 2, 0.01);
  for (DeviceId id = 0; id < 3; ++id) slow.disks[id].busy_share = 0.95;
  for (int window = 0; window < 30; ++window) learn();
  EXPECT_NEAR(learn(), 1.05, 0.05);
  EXPECT_NEAR(cluster.conditions().calibration.delay_seconds, Calibration().delay_seconds, 0.001);
}

TEST(Calibration, RunsWithDifferentMixesTellReadsFromWrites) {
  const Calibration truth{.ios_per_write = 7, .disk_efficiency = 0.85, .delay_seconds = 0.02};
  const auto rate_of = [](double clients, double reads, const Calibration& calibration) {
    TestCluster cluster = mixed_cluster().reading(reads);
    cluster.conditions().workload.clients = clients;
    cluster.conditions().calibration = calibration;
    return prediction_for(cluster).requests_per_second;
  };
  std::vector<MeasuredRun> runs;
  for (const auto& [clients, reads] : {std::pair(30, 0.9), {30, 0.5}, {1, 0.7}}) {
    const double rate = rate_of(clients, reads, truth);
    runs.push_back({reads, {rate, clients / rate}});
  }
  TestCluster cluster = mixed_cluster();
  const Calibration learnt = calibrate_on_runs(cluster.builder, cluster.conditions(), runs);
  for (const auto& [clients, reads] : {std::pair(60, 0.1), {8, 0.75}, {2, 1.0}})
    EXPECT_NEAR(rate_of(clients, reads, learnt) / rate_of(clients, reads, truth), 1, 0.04);
}

TEST(Model, ALittleNoiseInTheMixedSpeedGivesAHardDiskNoSecondBudget) {
  const auto peak_with = [](double mixed_iops) {
    TestCluster cluster = three_equal_disks().reading(0.7);
    for (auto& [id, disk] : cluster.conditions().disks)
      disk = {.read_iops = 20, .write_iops = 80, .mixed_iops = mixed_iops};
    return prediction_for(cluster).peak_requests_per_second;
  };
  EXPECT_EQ(peak_with(35), peak_with(32));
  EXPECT_GT(peak_with(40), 1.5 * peak_with(32));
}

TEST(Calibration, DoesNotBlameIdleDisks) {
  TestCluster cluster = three_equal_disks();
  const Calibration slow_clients = calibrate(cluster.builder, cluster.conditions(), {}, {10, 0.5});
  EXPECT_EQ(slow_clients.disk_efficiency, 1);
  EXPECT_NEAR(slow_clients.delay_seconds, 0.48, 0.01);
  EXPECT_EQ(calibrate(cluster.builder, cluster.conditions(), {}, {}), Calibration());
}

}  // namespace
}  // namespace bacos::planner
