// Cuts traffic into phases: stretches of time in which the workload stays alike.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "classifier/workload.h"

namespace bacos::classifier {

struct Stretch {
  double start_s = 0;  // Unix time
  double end_s = 0;

  bool operator==(const Stretch&) const = default;
};

struct Window {
  Stretch time;
  RequestTotals totals;
};

// Totals by time, from requests in any order. Memory is bounded: windows widen as they multiply.
class Timeline {
 public:
  static constexpr std::size_t kMaxWindows = 50'000;

  // Precondition: window_seconds >= 1.
  explicit Timeline(std::int64_t window_seconds) : window_seconds_(window_seconds) {}

  // Precondition: end_time_s >= 0.
  void add(double end_time_s, const RequestTotals& totals);

  std::int64_t window_seconds() const { return window_seconds_; }
  // From the first request's end to the last one's, in whole seconds.
  const Stretch& span() const { return span_; }
  // Those with requests, in order, and cut to the span.
  std::vector<Window> windows() const;

 private:
  std::int64_t window_seconds_;
  Stretch span_;
  std::map<std::int64_t, RequestTotals> windows_;  // by start / window_seconds_
};

// One workload, and all the times at which it ran.
struct Phase {
  std::vector<Stretch> stretches;  // in order
  RequestTotals totals;

  double seconds() const;
  TrafficRates workload() const { return rates_of(totals, seconds()); }
  // Clients x object size x requests per client.
  double weight() const { return workload().object_bytes * totals.requests(); }

  bool operator==(const Phase&) const = default;
};

inline constexpr std::size_t kMaxPhases = 24;

// Neighbouring windows merge while the ratios of their clients, read share and object size stay
// within (0.8, 1.1), a band that widens by what chance explains among few requests. Stretches that
// are alike then form one phase; past kMaxPhases, each joins the nearest. Heaviest first.
std::vector<Phase> find_phases(const std::vector<Window>& windows);

}  // namespace bacos::classifier
