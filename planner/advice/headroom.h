// How much more a cluster can take, and what runs out first.
#pragma once

#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/advice/growth.h"
#include "planner/plan/plan.h"
#include "planner/plan/profile_plan.h"

namespace bacos::planner {

// Throughput only nears its peak, while queues grow without end. From this share it has run out.
inline constexpr double kExhaustedThroughput = 0.95;

struct Expectations {
  std::optional<double> response_goal_seconds;
  Growth growth;
};

struct Headroom {
  Assessment now;   // each disk's and class's utilisation is its used over its peak
  double used = 0;  // the cluster's throughput over its peak
  std::map<DeviceId, double> fills;
  // The most clients within the goal; 0 if even one is too slow. Unknown without a goal.
  std::optional<double> clients_within_goal;
  // Unknown where no growth is known; 0 if it has run out.
  std::optional<double> days_of_space;  // until the first disk reaches the fill limit
  std::optional<double> days_of_throughput;
  std::string runs_out_first;  // "space", or the bottleneck's resource
};

// Throws as predict() does.
Headroom headroom_of(const ring::Ring& ring, const Conditions& conditions,
                     const ReadWeights& read_weights, const Limits& limits,
                     const Expectations& expectations, const std::stop_token& stop = {});

// In the order of the phases. Each has its best read weights, if the limits allow steering.
std::vector<Headroom> headroom_by_phase(const ring::Ring& ring, Conditions conditions,
                                        const std::vector<WorkloadPhase>& phases,
                                        const Limits& limits, const Expectations& expectations,
                                        const std::stop_token& stop = {});

// That of the phase with the most clients. Precondition: there is one.
Workload busiest_workload(const std::vector<WorkloadPhase>& phases);

// A cluster's figures, without those of its disks.
struct HeadroomSummary {
  double used = 0;
  std::optional<double> fill;
  std::optional<double> clients_within_goal;
  std::optional<double> days_of_space;
  std::optional<double> days_of_throughput;
  std::string runs_out_first;

  std::string text() const;
};
HeadroomSummary summarise(const Headroom& headroom);

}  // namespace bacos::planner
