#include <gtest/gtest.h>

#include <vector>

#include "experiments/evaluation_design.h"
#include "experiments/intervals.h"

namespace bacos::experiments {
namespace {

// Student's own example (Biometrika, 1908): t = 4.06 with 9 degrees of freedom.
TEST(Intervals, MatchStudentsSleepData) {
  const std::vector<double> first{0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0};
  const std::vector<double> second{1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4};
  const Estimate difference = estimate_difference(first, second);
  EXPECT_NEAR(difference.mean, 1.58, 1e-12);
  EXPECT_NEAR(difference.margin.value_or(0), 0.8798858, 1e-6);
  EXPECT_TRUE(difference.is_significant());
  EXPECT_TRUE(estimate_difference(second, first).is_significant());
  EXPECT_FALSE(estimate_mean(first).is_significant());
}

TEST(Intervals, WidenForFewValues) {
  EXPECT_NEAR(estimate_mean(std::vector{1.0, 3.0}).margin.value_or(0), 12.7062, 1e-4);
  EXPECT_NEAR(estimate_mean(std::vector{1.0, 2.0, 3.0}).margin.value_or(0), 2.48414, 1e-5);
}

TEST(Intervals, OneValueOrNoDifferenceProvesNothing) {
  const std::vector<double> same{5, 7, 9};
  EXPECT_FALSE(estimate_mean(std::vector{100.0}).is_significant());
  EXPECT_FALSE(estimate_difference(same, same).is_significant());
}

TEST(EvaluationOrder, TwoRoundsCancelASteadyDrift) {
  for (std::size_t count = 2; count <= kMaxConfigurations; ++count) {
    std::vector<std::size_t> places(count);
    for (int round = 1; round <= 6; ++round) {
      const std::vector<std::size_t> order = order_of_round(count, round);
      for (std::size_t at = 0; at < count; ++at) places.at(order[at]) += at;
    }
    EXPECT_EQ(places, std::vector<std::size_t>(count, 3 * (count - 1)));
  }
  EXPECT_EQ(order_of_round(3, 3), (std::vector<std::size_t>{1, 2, 0}));
}

}  // namespace
}  // namespace bacos::experiments
