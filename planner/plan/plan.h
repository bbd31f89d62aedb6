// Decides where a ring should end up. steps.h gets it there.
#pragma once

#include <map>
#include <set>
#include <string>

#include "planner/plan/gain.h"
#include "planner/plan/plan_values.h"

namespace bacos::planner {

// "add_hardware", "nothing_to_do" or "rebalance".
std::string outcome_name(Outcome outcome);

// All three give the same plan for the same input. They throw as predict() does, and Refusal for a
// builder that is frozen or whose replica count awaits a rebalance.

// Chooses weights, placement and read weights by the model. Weightless devices stay so, and disks
// of unknown size take no data.
Plan make_plan(const ring::Builder& builder, const PlanRequest& asked);

// The published method: a device's weight is its class's over the number of devices in the class,
// as far as the limits allow. Throws InputError if a device's class has no weight.
Plan plan_class_weights(const ring::Builder& builder, const PlanRequest& asked,
                        const ClassWeights& weights);

// An operator's weights; other devices keep theirs. 0 drains a device. To ramp one in, add it to
// the builder with weight 0 first. `dead` devices get weight 0 and are emptied even if no place is
// left that restores a failure domain. Disks need not be measured. What the limits leave undone is
// named in the warnings; if that is all of it, the outcome is kAddHardware. Nothing moves that the
// change does not need. Where a rebalance would undo the result, because failure domains or space
// kept it from following the weights, the target has the nearest weights that describe it.
Plan plan_device_weights(const ring::Builder& builder, const PlanRequest& request,
                         const std::map<DeviceId, double>& weights,
                         const std::set<DeviceId>& dead = {});

// The ring that the class weights ask for, whatever the disks hold: for experiments on a staging
// cluster. Only `limits.allow_dispersion_loss` counts.
ring::Builder with_class_weights(const ring::Builder& builder, const Disks& disks,
                                 const ClassWeights& weights, const Limits& limits,
                                 const std::stop_token& stop = {});

}  // namespace bacos::planner
