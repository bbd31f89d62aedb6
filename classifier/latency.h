// How long requests took, as distributions. A mean is at the mercy of one slow client.
#pragma once

#include <map>

#include "base/json_fwd.h"

namespace bacos::classifier {

// Additive over time and over proxies. Its buckets are 9% wide.
class LatencyHistogram {
 public:
  void add(double seconds, double times = 1);
  void add(const LatencyHistogram& other, double times = 1);
  double count() const;
  // Those in the buckets past the one that holds this time.
  double count_above(double seconds) const;
  // `rank` is from 0 to 1. Precondition: count() is positive.
  double quantile_seconds(double rank) const;
  bool operator==(const LatencyHistogram&) const = default;

  friend void to_json(Json& document, const LatencyHistogram& histogram);
  friend void from_json(const Json& document, LatencyHistogram& histogram);

 private:
  std::map<int, double> counts_;  // by bucket
};

// What the cluster made clients wait, apart from their own transfers as far as that can be told.
struct Latencies {
  LatencyHistogram reads;   // until the first byte
  LatencyHistogram writes;  // uploads included, so only the median says much

  void add(const Latencies& other, double times = 1) {
    reads.add(other.reads, times);
    writes.add(other.writes, times);
  }
  bool operator==(const Latencies&) const = default;
};

}  // namespace bacos::classifier
