// What an operator should know before trusting a plan.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "planner/plan/plan_values.h"
#include "planner/rules/safety.h"

namespace bacos::planner {

// "0.05 s" or "3 min 20 s".
std::string downtime_text(double hours);

// About the disks' figures, whatever moves.
std::vector<std::string> warnings_of_disks(const ring::Builder& builder, const PlanRequest& request,
                                           const Space& space, const std::set<DeviceId>& dead);

// About the price of going from `builder` to the plan's target.
std::vector<std::string> warnings_of_move(const ring::Builder& builder, const Plan& plan);

// About disks that the model fills although their weight says that somebody is emptying them.
std::vector<std::string> warnings_of_refilling(const ring::Builder& builder,
                                               const ring::Builder& target, const Disks& disks);

}  // namespace bacos::planner
