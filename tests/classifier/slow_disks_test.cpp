#include "classifier/slow_disks.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace bacos::classifier {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class SlowDisks : public testing::Test {
 protected:
  // Each has a minute of reads that take 0.25 to 1.75 times the mean, or 1 ms from the page cache.
  void add(int count, double mean_ms, double per_second, double cached = 0,
           const std::string& group = "object") {
    std::uniform_real_distribution<double> draw;
    for (int disk = 0; disk < count; ++disk) {
      DiskSpeed speed{group, per_second * (0.9 + 0.2 * draw(random_)), {}};
      for (int read = 0; read < 60 * per_second; ++read) {
        const double ms = draw(random_) < cached ? 1 : mean_ms * (0.25 + 1.5 * draw(random_));
        ++speed.service.counts.at(static_cast<std::size_t>(std::max(0.0, 4 + 3 * std::log2(ms))));
      }
      disks.push_back(speed);
    }
  }

  std::vector<std::size_t> named() const {
    std::vector<std::size_t> places;
    for (const SlowDisk& slow : slow_disks(disks)) places.push_back(slow.disk);
    return places;
  }

  std::vector<DiskSpeed> disks;

 private:
  std::mt19937 random_{1};  // NOLINT(cert-msc32-c,cert-msc51-cpp): the test must repeat
};

TEST_F(SlowDisks, NamesADiskThatIsThreeTimesSlowerFromTheFewReadsThatItStillGets) {
  add(8, 50, 12);
  add(1, 150, 0.75);
  ASSERT_THAT(named(), ElementsAre(8));
  const SlowDisk slow = slow_disks(disks).front();
  EXPECT_EQ(slow.reads, 45U);
  EXPECT_EQ(slow.peers, 8U);
  EXPECT_NEAR(slow.service_s, 0.15, 0.05);  // three standard errors for so few reads
  EXPECT_NEAR(slow.peers_service_s, 0.05, 0.005);
  EXPECT_NEAR(slow.peers_requests_per_second, 12, 1);
}

TEST_F(SlowDisks, PeersWithIdleTransfersDoNotMakeADiskLookSlow) {
  add(20, 12, 2);
  for (DiskSpeed& disk : disks) disk.first_byte = disk.service;
  for (std::size_t disk = 1; disk < disks.size(); ++disk) {
    auto& counts = disks[disk].service.counts;
    std::rotate(counts.begin(), counts.begin() + 6, counts.end());  // a quarter of the time
  }
  EXPECT_THAT(named(), IsEmpty());
  for (DiskSpeed& disk : disks) disk.first_byte = disk.service;
  EXPECT_THAT(named(), ElementsAre(0));
}

TEST_F(SlowDisks, NamesTheSlowestFirstAndNoneOfAThousandHealthyOnes) {
  add(1, 30, 1);
  add(1, 200, 0.25);
  for (const double per_second : {0.2, 0.3, 0.5, 1.0}) add(250, 10, per_second);
  EXPECT_THAT(named(), ElementsAre(1, 0));
}

TEST_F(SlowDisks, ABusyDiskIsNotAnIllOne) {
  add(8, 10, 2);
  add(1, 40, 10);
  EXPECT_THAT(named(), IsEmpty());
  add(12, 10, 10);  // which show that this much work need not slow a disk
  EXPECT_THAT(named(), ElementsAre(8));
}

TEST_F(SlowDisks, AFewUnluckyReadsOrASmallDifferenceNameNobody) {
  add(20, 10, 2);
  add(1, 100, 0.1);
  add(3, 15, 2);
  add(12, 1, 2, 0, "container");
  add(1, 4, 2, 0, "container");
  EXPECT_THAT(named(), IsEmpty());
}

TEST_F(SlowDisks, PeersThatAnswerFromTheirCachesMakeNoDiskLookSlow) {
  add(8, 10, 5, 0.7);
  add(1, 10, 2);
  EXPECT_THAT(named(), IsEmpty());
}

TEST_F(SlowDisks, ASlowerKindOfDiskIsComparedWithItsOwn) {
  add(3, 20, 10);
  add(3, 80, 1);
  EXPECT_THAT(named(), IsEmpty());
  add(30, 1, 10, 0, "flash");
  EXPECT_THAT(named(), IsEmpty());
}

TEST(DiskTraffic, ADifferenceSurvivesAWrapACountSetBackAndANewDisk) {
  std::vector<DiskTraffic> earlier(1);
  std::vector<DiskTraffic> later(2);
  earlier[0].writes = 0xFFFFFFFE;
  later[0].writes = 3;
  earlier[0].errors = 7;
  later[0].errors = 6;
  earlier[0].first_byte.counts[9] = 4;
  later[0].first_byte.counts[9] = 14;
  later[1].bare_reads = 2;
  const std::vector<DiskTraffic> window = traffic_between(earlier, later);
  EXPECT_EQ(window[0].requests(), 15U);
  EXPECT_EQ(window[1].reads(), 2U);
  EXPECT_NEAR(window[0].first_byte.quantile_s(1), 0.004, 1e-9);
  EXPECT_EQ(window[1].first_byte.quantile_s(0.5), 0);
}

}  // namespace
}  // namespace bacos::classifier
