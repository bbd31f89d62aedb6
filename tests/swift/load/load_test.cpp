#include "swift/load/load.h"

#include <gtest/gtest.h>

namespace bacos::swift {
namespace {

TEST(LoadContent, DoesNotDependOnHowItIsCut) {
  std::string whole(100, '\0');
  fill_content("name", 0, whole);
  for (std::size_t offset = 0; offset < 80; ++offset) {
    std::string part(13, '\0');
    fill_content("name", offset, part);
    EXPECT_EQ(part, whole.substr(offset, 13));
  }
  std::string other(100, '\0');
  fill_content("nane", 0, other);
  EXPECT_NE(other, whole);
}

TEST(ResponseTimes, GivesTheMeanAndPercentiles) {
  ResponseTimes low;
  ResponseTimes high;
  EXPECT_EQ(low.percentile_ms(99), 0);
  for (int ms = 1; ms <= 1000; ++ms) (ms <= 500 ? low : high).add(ms / 1000.0);
  low.add(high);
  EXPECT_NEAR(low.mean_ms(), 500.5, 1e-6);
  EXPECT_NEAR(low.percentile_ms(50), 500, 5);
  EXPECT_NEAR(low.percentile_ms(99), 990, 9.9);
}

TEST(LoadMix, ARotaIsExactOverAnyStretch) {
  const std::vector<double> weights{70, 0, 0.5, 29.5};
  Rota rota(weights);
  std::vector<int> turns(weights.size());
  for (int taken = 1; taken <= 1000; ++taken) {
    ++turns[rota.next()];
    for (std::size_t each = 0; each < weights.size(); ++each) {
      ASSERT_NEAR(turns[each], taken * weights[each] / 100, 0.999);
    }
  }
}

TEST(LoadMix, PopularityFollowsZipfsLaw) {
  Popularity popularity(4, 1, 7);
  std::vector<int> picks(4);
  for (int pick = 0; pick < 25'000; ++pick) ++picks[popularity.next()];
  for (std::size_t rank = 1; rank <= picks.size(); ++rank) {
    EXPECT_NEAR(picks[rank - 1], 12'000.0 / static_cast<double>(rank), 300);
  }
}

TEST(LoadMix, GapsBetweenArrivalsAreExponential) {
  Arrivals arrivals(100, 7);
  ResponseTimes gaps;
  for (double last_s = 0; gaps.count() < 20'000;) {
    const double next_s = arrivals.next_s();
    gaps.add(next_s - last_s);
    last_s = next_s;
  }
  EXPECT_NEAR(gaps.mean_ms(), 10, 0.3);
  EXPECT_NEAR(gaps.percentile_ms(50), 6.93, 0.3);
  EXPECT_NEAR(gaps.percentile_ms(99), 46.05, 3);
}

TEST(LoadMix, SizesHaveUnitsAndShares) {
  EXPECT_EQ(parse_sizes("0, 4096:2,1.5 MiB:0.5,2kb"),
            (std::vector<SizeShare>{{0, 1}, {4096, 2}, {1'572'864, 0.5}, {2000, 1}}));
}

}  // namespace
}  // namespace bacos::swift
