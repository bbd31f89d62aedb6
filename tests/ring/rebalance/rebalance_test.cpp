#include "ring/rebalance/rebalance.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "ring/check.h"
#include "ring/domains.h"
#include "ring/metrics.h"
#include "tests/ring/clusters.h"

namespace bacos::ring {
namespace {

constexpr std::int64_t kNoon = 1'800'000'000;

TEST(Rebalance, SameSeedSameTable) {
  Builder start = even_cluster(8, 3, 4, 2, 2);
  set_weight(start, 0, 300);
  const auto settled = [&](std::uint64_t seed) {
    Builder builder = start;
    rebalance_until_settled(builder, {.seed = seed});
    return builder.table;
  };
  EXPECT_EQ(settled(5), settled(5));
  EXPECT_NE(settled(5), settled(6));
}

TEST(Rebalance, LeavesAnotherToolsBalancedTableAlone) {
  Builder builder = even_cluster(6, 3, 3, 1, 2);
  for (Partition partition = 0; partition < 64; ++partition) {
    for (DeviceId row = 0; row < 3; ++row) {
      builder.table[row][partition] = 2 * row + (partition + row) % 2;
    }
  }
  const Builder before = builder;
  EXPECT_FALSE(rebalance(builder, {.now_s = kNoon}).changed);
  EXPECT_EQ(builder, before);
}

TEST(Rebalance, SpreadsADisksPartnersOverAllOtherZones) {
  const Builder builder = even_cluster(12, 3, 8, 2, 2);
  std::vector<std::set<DeviceId>> partners(builder.devices.size());
  for (Partition partition = 0; partition < builder.partition_count(); ++partition) {
    const std::vector<DeviceId> replicas = replicas_of(builder.table, partition);
    for (const DeviceId device : replicas)
      partners[device].insert(replicas.begin(), replicas.end());
  }
  for (const auto& of_one : partners) EXPECT_EQ(of_one.size(), 7U * 4 + 1);
}

TEST(Rebalance, GivesEveryZoneEveryRow) {
  const Builder builder = even_cluster(8, 3, 3, 1, 1);
  for (const Row& row : builder.table) EXPECT_GT(std::ranges::count(row, 0), 50);
}

TEST(Rebalance, WaitsOutMinPartHoursToTheSecond) {
  Builder builder = even_cluster(4, 1, 2, 1, 1);
  builder.min_part_hours = 1;
  pretend_min_part_hours_passed(builder);
  age_move_clock(builder, kNoon);
  set_weight(builder, 0, 0);
  const std::int64_t moved_at = kNoon + 3000;
  ASSERT_EQ(rebalance(builder, {.now_s = moved_at}).diff.replicas_moved, 8U);

  set_weight(builder, 0, 100);
  set_weight(builder, 1, 0);
  EXPECT_EQ(seconds_until_all_may_move(builder, moved_at + 100), 3500);
  Builder early = builder;
  const RebalanceResult result = rebalance(early, {.now_s = moved_at + 3599});
  EXPECT_EQ(result.diff.replicas_moved, 8U);
  EXPECT_EQ(result.moves_waiting, 8U);
  EXPECT_EQ(rebalance(builder, {.now_s = moved_at + 3600}).diff.replicas_moved, 16U);
}

TEST(Rebalance, EmptiesRemovedDevicesAtOnceAndReusesTheirIds) {
  Builder builder = even_cluster(6, 3, 5, 1, 1);
  builder.min_part_hours = 24;
  remove_device(builder, 1);
  remove_device(builder, 3);
  const RebalanceResult result = rebalance(builder, {});
  EXPECT_EQ(result.devices_removed, 2U);
  EXPECT_EQ(result.diff.most_moved_in_one_partition, 2U);
  EXPECT_EQ(replica_counts(builder), (std::vector<std::size_t>{64, 0, 64, 0, 64}));
  EXPECT_EQ(add_device(builder, {.zone = 9, .ip = "::1", .port = 1, .device = "new"}), 1);
}

TEST(Rebalance, ImprovesDispersionWhenBalanceIsPerfect) {
  Builder builder = even_cluster(1, 2, 2, 1, 2);
  builder.table = {{0, 2}, {1, 3}};
  ASSERT_EQ(dispersion(builder), 50);
  const RebalanceResult result = rebalance(builder, {});
  EXPECT_TRUE(result.changed);
  EXPECT_EQ(result.diff.replicas_moved, 2U);
  EXPECT_EQ(dispersion(builder), 0);
  EXPECT_EQ(balance(builder), 0);
}

Builder one_server_with_half_the_weight() {
  Builder builder = even_cluster(8, 3, 1, 3, 2);
  set_weight(builder, 0, 300);
  return builder;
}

TEST(Rebalance, WeightBeatsDispersionUntilOverloadIsAllowed) {
  Builder builder = one_server_with_half_the_weight();
  set_weight(builder, 0, 200);
  set_weight(builder, 1, 200);
  rebalance_until_settled(builder);
  EXPECT_NEAR(dispersion(builder), 16.67, 0.01);
  EXPECT_EQ(balance(builder), 0);
  EXPECT_NEAR(required_overload(builder), 1.0 / 3, 1e-9);
  set_overload(builder, 0.34);
  rebalance_until_settled(builder);
  EXPECT_EQ(dispersion(builder), 0);
  EXPECT_NEAR(balance(builder), 33.33, 0.01);
}

TEST(Rebalance, KeepingDomainsMeetsTheWeightsWithinEachServer) {
  Builder builder = one_server_with_half_the_weight();
  rebalance_until_settled(builder, {.keep_domains = true});
  EXPECT_EQ(replica_counts(builder), (std::vector<std::size_t>{192, 64, 128, 128, 128, 128}));
}

TEST(Rebalance, TakesAsManyRoundsAsMovesPerPartition) {
  Builder builder = even_cluster(7, 8, 4, 2, 4);
  for (int zone = 1; zone <= 4; ++zone) add_server(builder, 1, zone, 9, 4);
  const Settling settling = rebalance_until_settled(builder);
  EXPECT_NEAR(static_cast<double>(settling.moves), 128 * 8 / 3.0, 6);
  EXPECT_EQ(settling.rounds, 3);
}

TEST(Rebalance, RefusesAndChangesNothing) {
  const Builder sound = even_cluster(4, 3, 3, 1, 1);
  std::vector<Builder> refused(3, sound);
  set_weight(refused[0], 0, 0);
  refused[1].next_part_power = 5;
  refused[2].component_of = "composite.json";
  for (Builder& builder : refused) {
    const Builder before = builder;
    EXPECT_THROW(rebalance(builder, {.now_s = kNoon}), Refusal);
    EXPECT_EQ(builder, before);
  }
}

TEST(Diff, CountsReplicasAndPartitionsApart) {
  const Table before{{0, 1, 2, 3}, {1, 2, 3, 0}, {2, 3}};
  const Table after{{4, 1, 2, 3}, {5, 2, 4, 0}, {2}};
  EXPECT_EQ(diff(before, after), (Diff{3, 0, 1, 3, 2}));
  EXPECT_EQ(moves_between(before, after),
            (std::vector<Move>{{0, 0, 0, 4}, {0, 1, 1, 5}, {1, 2, 3, kNoDevice}, {2, 1, 3, 4}}));
}

}  // namespace
}  // namespace bacos::ring
