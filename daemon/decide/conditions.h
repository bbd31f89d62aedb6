// Turns what was observed into what the planner is told.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "daemon/decide/context.h"
#include "planner/rules/inputs.h"

namespace bacos::daemon {

planner::Workload planner_workload(const classifier::TrafficRates& seen);

// Speed and space of the builder's disks. Copies that other policies have on their way count as
// used, since disks that policies share have one budget.
planner::Disks observed_disks(const PolicyContext& context);

// Null until a log has named one of the policy's objects.
const HeatLog* heat_of(const PolicyContext& context);

// Also holds the load that other policies put on shared disks, and the heat of partitions.
planner::Conditions observed_conditions(const PolicyContext& context,
                                        const planner::Workload& workload);

// Why the model cannot be used yet, if a disk that has weight or replicas is not measured.
std::optional<std::string> why_unmeasured(const PolicyContext& context);

std::set<ring::DeviceId> dead_devices(const PolicyContext& context);

// Moves the model towards the window that just ended, if nothing disturbed it.
void calibrate_model(const PolicyContext& context);

}  // namespace bacos::daemon
