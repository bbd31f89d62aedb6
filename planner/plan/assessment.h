#pragma once

#include <stop_token>

#include "planner/plan/plan_values.h"
#include "planner/rules/safety.h"

namespace bacos::planner {

// `space` describes the disks as they are now, under whichever ring is in force. While a device
// that holds replicas is unmeasured, the prediction is left empty.
Assessment assess(const ring::Ring& ring, const Conditions& conditions, const Space& space,
                  const ReadWeights& read_weights, const std::stop_token& stop);

// Replaces what depends on the read weights.
void assess_load(Assessment& assessment, const ring::Ring& ring, const Conditions& conditions,
                 const ReadWeights& read_weights);

bool can_predict(const ring::Ring& ring, const Disks& disks);

// "disk writes on d3r1z2-127.0.0.2:6200/sdb (class slow)", or "proxy CPU".
std::string describe(const Bottleneck& bottleneck, const ring::Ring& ring);

}  // namespace bacos::planner
