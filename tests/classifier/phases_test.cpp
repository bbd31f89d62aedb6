#include "classifier/phases.h"

#include <gtest/gtest.h>

#include <random>

#include "classifier/hot_names.h"

namespace bacos::classifier {
namespace {

// A minute of so many requests that chance explains nothing.
Window busy_minute(int minute, double clients, double read_share = 0.8,
                   double object_bytes = 4096) {
  constexpr double kRequests = 1e8;
  return {{minute * 60.0, minute * 60.0 + 60},
          {.reads = kRequests * read_share,
           .writes = kRequests * (1 - read_share),
           .read_seconds = clients * 60,
           .transfers = kRequests,
           .bytes = kRequests * object_bytes}};
}

TEST(Phases, NeighboursMergeWithinThePublishedBand) {
  const auto count = [](const Window& next) {
    return find_phases({busy_minute(0, 100), next}).size();
  };
  EXPECT_EQ(count(busy_minute(1, 81)), 1U);
  EXPECT_EQ(count(busy_minute(1, 109)), 1U);
  EXPECT_EQ(count(busy_minute(1, 79)), 2U);
  EXPECT_EQ(count(busy_minute(1, 111)), 2U);
  EXPECT_EQ(count(busy_minute(1, 100, 0.5)), 2U);
  EXPECT_EQ(count(busy_minute(1, 100, 0.8, 8192)), 2U);
}

TEST(Phases, ARecurringWorkloadIsOnePhaseAndTheHeaviestComesFirst) {
  const std::vector<Phase> phases = find_phases(
      {busy_minute(0, 10), busy_minute(1, 10), busy_minute(2, 50, 0, 1e6), busy_minute(9, 10)});
  ASSERT_EQ(phases.size(), 2U);
  EXPECT_DOUBLE_EQ(phases[0].weight(), 1e14);
  EXPECT_EQ(phases[1].stretches, (std::vector<Stretch>{{0, 120}, {540, 600}}));
  EXPECT_DOUBLE_EQ(phases[1].workload().clients, 10);
}

TEST(Phases, ChanceInLightTrafficMakesNoPhase) {
  std::mt19937 random(1);  // NOLINT(cert-msc*): seeded on purpose
  Timeline timeline(60);
  for (double time_s = 0; time_s < 86400; time_s += std::exponential_distribution(1.0)(random)) {
    RequestTotals request;
    request.count(random() % 5 == 0 ? Operation::kPut : Operation::kGet, 200,
                  std::exponential_distribution(10.0)(random));
    timeline.add(time_s, request);
  }
  double longest_seconds = 0;
  for (const Phase& phase : find_phases(timeline.windows())) {
    longest_seconds = std::max(longest_seconds, phase.seconds());
  }
  EXPECT_GT(longest_seconds, 0.95 * 86400);
}

TEST(Phases, LimitsLoseNoRequest) {
  constexpr int kSeconds = Timeline::kMaxWindows + 2;
  Timeline timeline(1);
  for (int second = kSeconds - 1; second >= 0; --second) {
    timeline.add(second, {.reads = 1e6, .transfers = 1e6, .bytes = std::pow(2, second / 2 % 50)});
  }
  EXPECT_EQ(timeline.window_seconds(), 2);
  const std::vector<Phase> phases = find_phases(timeline.windows());
  EXPECT_EQ(phases.size(), kMaxPhases);
  double reads = 0;
  for (const Phase& phase : phases) reads += phase.totals.reads;
  EXPECT_EQ(reads, kSeconds * 1e6);
}

TEST(HotNameCounts, ALateHotNameIsFoundAmongManyWithTrueBounds) {
  HotNames names;
  for (int index = 0; index < 300'000; ++index) {
    names.add(std::to_string(index));
    if (index == 0 || (index > 200'000 && index % 1000 == 0)) names.add("hot");
  }
  const std::vector<HotName> hot = names.hottest(10);
  ASSERT_EQ(hot.size(), 1U);
  EXPECT_EQ(hot[0].name, "hot");
  EXPECT_EQ(hot[0].count, 99U);
  EXPECT_GE(hot[0].count + hot[0].maybe_missed, 100U);
}

}  // namespace
}  // namespace bacos::classifier
