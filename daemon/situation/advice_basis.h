// What the daemon's answers to an operator's questions rest on.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "classifier/profile.h"
#include "planner/advice/headroom.h"

namespace bacos::daemon {

// All that a question about a policy's workload, room or hardware is answered from.
struct AdviceBasis {
  classifier::Profile profile;
  std::shared_ptr<const ring::Builder> builder;  // never null
  planner::Conditions conditions;                // but for the workload
  std::vector<planner::WorkloadPhase> phases;    // the heaviest; none before any traffic
  planner::Limits limits;
  planner::Expectations expectations;
  int proxies = 1;
  std::string why_no_model;                          // empty if the model can be used
  std::optional<planner::HeadroomSummary> headroom;  // in the phase that leaves least
};

}  // namespace bacos::daemon
