// How often data cannot be reached, from the parts' failure and repair times (Borba's model).
// Parts fail independently; zones and regions as such never fail.
#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

inline constexpr double kHoursPerYear = 8765.81;

enum class DiskKind : std::uint8_t { kHardDisk, kSsd };

struct Part {
  std::string name;  // "proxy" and "disk" are what they say; any other is part of a storage server
  double mttf_hours = 0;
  double mttr_hours = 0;
};
using FailureTimes = std::vector<Part>;

FailureTimes stock_failure_times(DiskKind disk);

// `times` with the rows of a table of part, mttf_hours and mttr_hours in place of its own. Throws
// InputError.
FailureTimes parse_failure_times(std::string_view bytes, const std::string& source,
                                 FailureTimes times, std::vector<std::string>* warnings = nullptr);

// The chance that all proxies are down.
double proxy_unavailability(int proxies, const FailureTimes& times);

// The chance that fewer than `needed` of `nodes` servers, with one disk each, are up.
double node_unavailability(int nodes, int needed, const FailureTimes& times);

// The mean over partitions of the chance that fewer than `needed` replicas are up. Replicas on one
// server fail with it.
double storage_unavailability(const ring::Ring& ring, int needed, const FailureTimes& times,
                              const std::stop_token& stop = {});

// The replicas that must acknowledge a write.
int write_quorum(const ring::Ring& ring, const Policy& policy);

// Of two things in series.
inline double either_down(double one, double other) {
  return one + other - one * other;
}

struct PartEffect {
  std::string name;
  double downtime_hours = 0;  // saved each year if parts of this kind never failed
};

// Largest effect first.
std::vector<PartEffect> rank_parts(
    const FailureTimes& times, const std::function<double(const FailureTimes&)>& unavailability);

}  // namespace bacos::planner
