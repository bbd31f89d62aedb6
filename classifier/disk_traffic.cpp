#include "classifier/disk_traffic.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>

namespace bacos::classifier {
namespace {

constexpr double kFirstBoundS = 0.0005;
constexpr double kBucketsPerDoubling = 3;
constexpr std::array kCounts = {&DiskTraffic::bare_reads, &DiskTraffic::writes,
                                &DiskTraffic::errors, &DiskTraffic::hedges};

// Workers that race can set a count back by a few, which must not look like a wrap.
std::uint32_t increase(std::uint32_t earlier, std::uint32_t later) {
  const std::uint32_t difference = later - earlier;
  return difference > std::numeric_limits<std::uint32_t>::max() / 2 ? 0 : difference;
}

void subtract(const TimeHistogram& earlier, TimeHistogram& later) {
  std::ranges::transform(earlier.counts, later.counts, later.counts.begin(), increase);
}

}  // namespace

std::uint64_t TimeHistogram::total() const {
  return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
}

double TimeHistogram::quantile_s(double share) const {
  double left = std::clamp(share, 0.0, 1.0) * static_cast<double>(total());
  double bucket = 0;
  for (const std::uint32_t count : counts) {
    if (count > 0 && left <= count)
      return kFirstBoundS * std::exp2((bucket - 1 + left / count) / kBucketsPerDoubling);
    left -= count;
    ++bucket;
  }
  return 0;
}

double TimeHistogram::trimmed_mean_s() const {
  constexpr int kPercentiles = 99;
  double sum_s = 0;
  for (int percentile = 0; percentile < kPercentiles; ++percentile)
    sum_s += quantile_s((percentile + 0.5) / 100);
  return sum_s / kPercentiles;
}

void TimeHistogram::add(const TimeHistogram& other) {
  std::ranges::transform(counts, other.counts, counts.begin(), std::plus<>());
}

void DiskTraffic::add(const DiskTraffic& other) {
  first_byte.add(other.first_byte);
  service.add(other.service);
  load += other.load;
  for (const auto count : kCounts) this->*count += other.*count;
}

std::vector<DiskTraffic> traffic_between(const std::vector<DiskTraffic>& earlier,
                                         std::vector<DiskTraffic> later) {
  for (std::size_t place = 0; place < std::min(earlier.size(), later.size()); ++place) {
    const DiskTraffic& before = earlier[place];
    DiskTraffic& disk = later[place];
    subtract(before.first_byte, disk.first_byte);
    subtract(before.service, disk.service);
    for (const auto count : kCounts) disk.*count = increase(before.*count, disk.*count);
  }
  return later;
}

}  // namespace bacos::classifier
