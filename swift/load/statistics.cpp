#include "swift/load/statistics.h"

#include <algorithm>
#include <cmath>

namespace bacos::swift {
namespace {

constexpr double kBucketRatio = 1.01;
constexpr double kShortestSeconds = 1e-6;

}  // namespace

void ResponseTimes::add(double seconds) {
  const double bucket = std::log(std::max(seconds, kShortestSeconds)) / std::log(kBucketRatio);
  ++buckets_[static_cast<int>(std::lround(bucket))];
  ++count_;
  total_s_ += seconds;
}

void ResponseTimes::add(const ResponseTimes& other) {
  for (const auto& [bucket, count] : other.buckets_) buckets_[bucket] += count;
  count_ += other.count_;
  total_s_ += other.total_s_;
}

double ResponseTimes::mean_ms() const {
  return count_ == 0 ? 0 : 1000 * total_s_ / static_cast<double>(count_);
}

double ResponseTimes::percentile_ms(double percent) const {
  std::uint64_t seen = 0;
  for (const auto& [bucket, count] : buckets_) {
    seen += count;
    if (100 * static_cast<double>(seen) >= percent * static_cast<double>(count_)) {
      return 1000 * std::pow(kBucketRatio, bucket);
    }
  }
  return 0;
}

void RequestFigures::add(const RequestFigures& other) {
  whole.add(other.whole);
  first_byte.add(other.first_byte);
  errors += other.errors;
  answered += other.answered;
}

}  // namespace bacos::swift
