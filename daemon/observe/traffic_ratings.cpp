#include "daemon/observe/traffic_ratings.h"

#include <algorithm>
#include <cmath>

namespace bacos::daemon {
namespace {

constexpr std::uint64_t kReadsForAFirstRating = 100;
constexpr std::uint64_t kReadsForALaterRating = 2000;
constexpr double kLeastRatingChange = 0.2;  // each change makes the daemon plan again

}  // namespace

void TrafficRatings::learn(const std::map<DiskKey, PooledTraffic>& traffic) {
  for (const auto& [disk, pooled] : traffic) {
    if (pooled.counts.server != "object") continue;
    Rating& rating = ratings_[disk];
    rating.unused.add(pooled.counts.service);
    if (rating.unused.total() < (rating.iops > 0 ? kReadsForALaterRating : kReadsForAFirstRating))
      continue;
    const double iops = 1 / std::exchange(rating.unused, {}).trimmed_mean_s();
    if (std::abs(iops - rating.iops) <= kLeastRatingChange * rating.iops) continue;
    rating.iops = iops;
    ++version_;
  }
}

Measurements TrafficRatings::completing(Measurements measured) const {
  std::vector<double> scales;
  for (const auto& [disk, stored] : measured) {
    const auto rating = ratings_.find(disk);
    if (rating != ratings_.end() && rating->second.iops > 0 && stored.measurement.believable())
      scales.push_back(stored.measurement.iops() / rating->second.iops);
  }
  if (scales.empty() && !measured.empty()) return measured;
  std::ranges::sort(scales);
  const double scale = scales.empty() ? 1 : scales[scales.size() / 2];
  for (const auto& [disk, rating] : ratings_) {
    if (rating.iops == 0) continue;
    const double iops = scale * rating.iops;
    measured.try_emplace(
        disk, StoredMeasurement{
                  {.read_iops = iops, .write_iops = iops, .source = classifier::Source::kTraffic}});
  }
  return measured;
}

}  // namespace bacos::daemon
