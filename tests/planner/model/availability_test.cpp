#include "planner/model/availability.h"

#include <gtest/gtest.h>

#include <random>

#include "base/error.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

double system_down(int proxies, int nodes, int needed, const FailureTimes& times) {
  return either_down(proxy_unavailability(proxies, times),
                     node_unavailability(nodes, needed, times));
}

TEST(Availability, ReproducesThePublishedTable) {
  const FailureTimes hard = stock_failure_times(DiskKind::kHardDisk);
  EXPECT_NEAR(1 - system_down(1, 1, 1, hard), 0.997577705, 1e-9);
  EXPECT_NEAR(1 - system_down(2, 1, 1, hard), 0.998841422, 1e-9);
  EXPECT_NEAR(1 - system_down(1, 3, 1, hard), 0.998733213, 1e-9);
  EXPECT_NEAR(1 - system_down(2, 3, 1, hard), 0.999998393, 1e-9);
  EXPECT_NEAR(1 - system_down(2, 3, 2, hard), 0.999994383, 1e-9);
  EXPECT_NEAR(1 - system_down(1, 1, 1, stock_failure_times(DiskKind::kSsd)), 0.997571293, 1e-9);
  EXPECT_NEAR(system_down(1, 1, 1, hard) * kHoursPerYear, 21.23338, 2e-5);
  EXPECT_NEAR(system_down(2, 3, 1, hard) * kHoursPerYear, 0.0140805, 1e-7);
}

TEST(Availability, RanksThePartsByTheirEffect) {
  const auto worst = [](int proxies) {
    return rank_parts(
               stock_failure_times(DiskKind::kHardDisk),
               [&](const FailureTimes& times) { return system_down(proxies, 1, 1, times); })[0]
        .name;
  };
  EXPECT_EQ(worst(1), "proxy");
  EXPECT_EQ(worst(2), "power supply");
}

TEST(Availability, TakesTheOperatorsTimes) {
  const FailureTimes stock = stock_failure_times(DiskKind::kHardDisk);
  EXPECT_DOUBLE_EQ(
      proxy_unavailability(
          1, parse_failure_times("Part;MTTF hours;MTTR hours\nProxy;9;1\n", "t", stock)),
      0.1);
  EXPECT_THROW(parse_failure_times("part,mttf_hours,mttr_hours\n", "t", stock), InputError);
  EXPECT_THROW(parse_failure_times("part,mttf_hours,mttr_hours\nfan,9,1\n", "t", stock),
               InputError);
}

TEST(Availability, AgreesWithMonteCarloOnARingWithSharedServers) {
  const ring::Builder ring = cluster_of({{1}, {1}, {1}, {1}, {2}, {2}, {3}, {3, 10}}, 6, 4).builder;
  const FailureTimes fragile = {{"server", 9, 1}, {"disk", 4, 1}};
  std::mt19937_64 random(1);
  constexpr int kTrials = 10'000;
  std::vector<double> short_of(7);
  for (int trial = 0; trial < kTrials; ++trial) {
    const bool servers[] = {random() % 10 != 0, random() % 10 != 0, random() % 10 != 0};
    std::vector<bool> up;
    for (const auto& device : ring.devices)
      up.push_back(random() % 5 != 0 && servers[device->zone - 1]);
    for (ring::Partition partition = 0; partition < 16; ++partition) {
      int count = 0;
      for (const ring::Row& row : ring.table) count += up[row[partition]] ? 1 : 0;
      for (int needed = count + 1; needed <= 6; ++needed) short_of[needed] += 1.0 / 16 / kTrials;
    }
  }
  for (int needed = 1; needed <= 6; ++needed) {
    const double expected = storage_unavailability(ring, needed, fragile);
    EXPECT_NEAR(short_of[needed], expected, 4 * std::sqrt(expected * (1 - expected) / kTrials));
  }
  EXPECT_EQ(write_quorum(ring, {}), 3);
  EXPECT_EQ(write_quorum(ring, {.data_fragments = 4}), 5);
}

}  // namespace
}  // namespace bacos::planner
