// Tells the model where reads really go, as they do under live routing.
#pragma once

#include <map>
#include <stop_token>

#include "planner/rules/inputs.h"

namespace bacos::planner {

// The weights under which the model sends each device its share of `reads`, which are counts by
// device id. A device with few of them stays near what chance would give it.
ReadWeights weights_behind(const ring::Ring& ring, const Conditions& conditions,
                           const std::map<DeviceId, double>& reads,
                           const std::stop_token& stop = {});

}  // namespace bacos::planner
