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

}  // namespace
}  // namespace bacos::swift
