#include "classifier/latency.h"

#include <algorithm>
#include <cmath>

#include "base/json.h"

namespace bacos::classifier {
namespace {

constexpr double kFirstBucketSeconds = 1e-4;
constexpr double kBucketsPerOctave = 8;

int bucket_of(double seconds) {
  const double doublings = std::log2(std::max(seconds, kFirstBucketSeconds) / kFirstBucketSeconds);
  return static_cast<int>(kBucketsPerOctave * doublings);
}

}  // namespace

void LatencyHistogram::add(double seconds, double times) {
  counts_[bucket_of(seconds)] += times;
}

void LatencyHistogram::add(const LatencyHistogram& other, double times) {
  for (const auto& [bucket, count] : other.counts_) counts_[bucket] += times * count;
}

double LatencyHistogram::count() const {
  double sum = 0;
  for (const auto& [bucket, count] : counts_) sum += count;
  return sum;
}

double LatencyHistogram::count_above(double seconds) const {
  double sum = 0;
  for (auto at = counts_.upper_bound(bucket_of(seconds)); at != counts_.end(); ++at)
    sum += at->second;
  return sum;
}

double LatencyHistogram::quantile_seconds(double rank) const {
  double left = rank * count();
  double position = 0;
  for (const auto& [bucket, count] : counts_) {
    if (count <= 0) continue;
    position = bucket + std::min(1.0, left / count);
    left -= count;
    if (left <= 0) break;
  }
  return kFirstBucketSeconds * std::exp2(position / kBucketsPerOctave);
}

void to_json(Json& document, const LatencyHistogram& histogram) {
  document = histogram.counts_;
}

void from_json(const Json& document, LatencyHistogram& histogram) {
  document.get_to(histogram.counts_);
}

}  // namespace bacos::classifier
