#include <gmock/gmock.h>

#include <cmath>

#include "planner/formats/profile_file.h"
#include "planner/plan/profile_plan.h"
#include "tests/base/throws.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

TEST(ProfilePlan, RefusesTheProfileOfAnotherPolicy) {
  const std::string text = R"({"version": 1, "policies": {"1": {"reads": 9}}, "hours": [],
      "hot_partitions": [], "phases": [{"clients": 2, "read_share": 1, "object_bytes": 9,
      "requests_per_second": 3, "seconds": 3, "weight_share": 1}]})";
  EXPECT_ERROR(parse_profile(text, "p", 0), InputError, "--policy 0");
  EXPECT_EQ(parse_profile(text, "p", 1).phases.size(), 1U);
  EXPECT_EQ(parse_profile(text, "p", std::nullopt).phases.size(), 1U);
}

TEST(ProfilePlan, AMoveIsNotCreditedWithWhatReadWeightsGain) {
  TestCluster cluster = mixed_cluster();
  // With one fast replica for every partition, read weights gain without any move.
  for (std::size_t row = 0; row < 3; ++row) {
    for (ring::Partition partition = 0; partition < cluster.builder.partition_count(); ++partition)
      cluster.builder.table[row][partition] = 2 * row + (partition % 3 == row ? 1 : 0);
  }
  const WorkloadProfile profile{.phases = {{{25, 0.5}, 1000, 0.9}, {{25, 1}, 10, 0.1}}};
  const ProfilePlan planned = plan_day(cluster.builder, cluster.request, profile);
  ASSERT_EQ(planned.plan.outcome, Outcome::kRebalance);
  const PhasePlan& reading = planned.phases.at(1);
  EXPECT_GT(planned.phases.at(0).gain_from_moves, 0.05);
  EXPECT_LT(1 + reading.gain_from_moves,
            0.9 * reading.requests_per_second_after / reading.requests_per_second_before);
}

TEST(ProfilePlan, OnePartitionWithMostReadsIsSpreadOverSeveralDisks) {
  TestCluster cluster = mixed_cluster().reading(1).filled(0.8);
  for (const ring::Partition hottest : {0, 77, 200}) {
    const WorkloadProfile profile{.phases = {{cluster.conditions().workload, 1, 1}},
                                  .hot_read_shares = {{hottest, 0.5}}};
    const ProfilePlan planned = plan_day(cluster.builder, cluster.request, profile);
    // With that partition on one fast disk, the peak would be twice its 50 IOPS.
    EXPECT_GT(planned.plan.after.prediction.peak_requests_per_second, 140) << hottest;
  }
}

TEST(ProfilePlan, NoMoveForOnePhaseAtTheOthersExpense) {
  // One disk of each server reads fast and writes slowly, and the other the reverse.
  TestCluster cluster = cluster_of({{1}, {1}, {2}, {2}, {3}, {3}}, 3);
  for (auto& [id, disk] : cluster.conditions().disks) {
    disk.read_iops = id % 2 == 0 ? 1000 : 100;
    disk.write_iops = id % 2 == 0 ? 100 : 1000;
  }
  cluster.request.limits.read_steering = false;
  // Large writes hold the weight, and small reads take the time.
  WorkloadProfile profile{.phases = {{{25, 0}, 100, 0.95}, {{25, 1}, 1e5, 0.05}}};
  const ProfilePlan planned = plan_day(cluster.builder, cluster.request, profile);
  EXPECT_EQ(planned.plan.outcome, Outcome::kNothingToDo);
  EXPECT_EQ(planned.plan.target.table, cluster.builder.table);
  profile.phases[1].requests = 1;
  EXPECT_EQ(plan_day(cluster.builder, cluster.request, profile).plan.outcome, Outcome::kRebalance);
}

}  // namespace
}  // namespace bacos::planner
