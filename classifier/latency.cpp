#include "classifier/latency.h"

#include <algorithm>
#include <cmath>

#include "base/json.h"

namespace bacos::classifier {
namespace {

constexpr double kFirstBucketSeconds = 1e-4;
constexpr double kBucketsPerOctave = 8;

}  // namespace

void LatencyHistogram::add(double seconds, double times) {
  const double doublings = std::log2(std::max(seconds, kFirstBucketSeconds) / kFirstBucketSeconds);
  counts_[static_cast<int>(kBucketsPerOctave * doublings)] += times;
}

void LatencyHistogram::add(const LatencyHistogram& other, double times) {
  for (const auto& [bucket, count] : other.counts_) counts_[bucket] += times * count;
}

double LatencyHistogram::count() const {
  double sum = 0;
  for (const auto& [bucket, count] : counts_) sum += count;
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
