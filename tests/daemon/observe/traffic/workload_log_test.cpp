#include <gtest/gtest.h>

#include <random>

#include "daemon/observe/traffic/heat_log.h"
#include "daemon/observe/traffic/workload_log.h"
#include "daemon/storage/store.h"

namespace bacos::daemon {
namespace {

constexpr double kTrendStart = 20'000 * 86400.0;

// Hourly samples; the functions take the day.
std::vector<WorkloadSample> hourly_samples(int days, const std::function<double(double)>& rate,
                                           const std::function<double(double)>& used_bytes) {
  std::vector<WorkloadSample> samples;
  for (int hour = 1; hour <= 24 * days; ++hour) {
    const double day = (hour - 0.5) / 24;
    const double requests = 3600 * rate(day);
    samples.push_back({kTrendStart + hour * 3600.0 - 1,
                       3600,
                       {{{0, {.reads = requests, .read_seconds = requests / 10}}}},
                       used_bytes(day)});
  }
  return samples;
}

planner::Growth growth_over(int days, const std::function<double(double)>& rate) {
  return WorkloadLog(hourly_samples(days, rate, [](double day) { return 1000 + 10 * day; }))
      .trend()
      .growth(0);
}

TEST(Trend, FollowsDataAndTraffic) {
  const planner::Growth growth = growth_over(21, [](double day) { return 100 + day; });
  EXPECT_NEAR(growth.data, 10.0 / 1210, 1e-5);
  EXPECT_NEAR(growth.traffic, 1 / 117.5, 1e-5);  // of the last week's mean
}

TEST(Trend, AWeekendIsNoTrend) {
  for (int days = 3; days < 30; ++days) {
    const auto weekly = [](double day) { return static_cast<int>(day) % 7 < 2 ? 10 : 100; };
    EXPECT_NEAR(growth_over(days, weekly).traffic, 0, 1e-9) << days;
  }
}

TEST(Trend, LostTelemetryIsNoTrend) {
  EXPECT_EQ(growth_over(14, [](double day) { return day < 3 ? 0 : 100; }).traffic, 0);
}

TEST(Trend, TheSpaceInUseIsStored) {
  Store store(Store::kInMemory);
  store.save_sample({.end_s = 1, .seconds = 1}, 0);
  store.save_sample({.end_s = 2, .seconds = 1, .used_bytes = 5e12}, 0);
  EXPECT_EQ(store.samples(2).front().used_bytes, std::nullopt);
  EXPECT_EQ(store.samples(2).back().used_bytes, 5e12);
}

TEST(LiveProfile, HoursBeforeTheFirstRequestAreNotQuietButUnseen) {
  const auto rate = [](double day) { return day < 0.5 ? 0 : 100; };
  EXPECT_FALSE(WorkloadLog(hourly_samples(1, rate, rate)).profile(0).covers_the_day());
  EXPECT_TRUE(WorkloadLog(hourly_samples(2, rate, rate)).profile(0).covers_the_day());
}

TEST(HeatLog, ChanceIsNoHeatAndOldHeatFades) {
  HeatLog heat(0, 10);
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat
  const auto read_for_an_hour = [&](int hot_reads) {
    for (int read = 0; read < 5000; ++read)
      heat.add({}, read < hot_reads ? "/a/c/hot" : "/a/c/" + std::to_string(random()), true);
    heat.end_window(HeatLog::kHalfLifeSeconds);
  };
  read_for_an_hour(0);
  EXPECT_EQ(heat.version(), 0);
  read_for_an_hour(2500);
  ASSERT_EQ(heat.hot_read_shares().size(), 1);
  EXPECT_NEAR(heat.hot_read_shares().at(ring::partition_of(10, {}, "/a/c/hot")), 0.34, 0.02);
  for (int hour = 0; hour < 6; ++hour) read_for_an_hour(0);
  for (const auto& [partition, share] : heat.hot_read_shares()) EXPECT_LT(share, 0.04);
}

}  // namespace
}  // namespace bacos::daemon
