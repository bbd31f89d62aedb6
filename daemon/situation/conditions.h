// Turns what was observed into what the planner is told.
#pragma once

#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

planner::Workload planner_workload(const classifier::TrafficRates& traffic);

// Speed and space of the builder's disks. Copies that other policies have on their way count as
// used, since disks that policies share have one budget.
planner::Disks observed_disks(const RingSituation& ring);

// Null until a log has named one of the policy's objects.
const HeatLog* heat_of(const RingSituation& ring);

// Also holds the load that other policies put on shared disks, and the heat of partitions. That
// reads whole tables, so it is for workers.
planner::Conditions observed_conditions(const RingSituation& ring,
                                        const planner::Workload& workload);

// Why the model cannot be used yet, if a disk that has weight or replicas is not measured.
std::optional<std::string> why_unmeasured(const RingSituation& ring);

// For a step that starts now; the caller sets its size. Data that is on its way counts as there.
planner::StepRequest step_request(const RingSituation& ring, bool may_lose_domains);

// An upper bound where disks are shared: all that is on them counts as this ring's.
double bytes_per_replica(const RingSituation& ring);

}  // namespace bacos::daemon
