// Takes the active rollout one step further, when the gates allow.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "daemon/context.h"

namespace bacos::daemon {

// Commits at most one step, and leaves the gate that it waits for in the report. The step reaches
// the files through sync_builder(), and the nodes through publish_live_ring().
void advance_rollout(const PolicyContext& context);

// The last check before a step is committed, independent of the planner: why `next` must not
// follow `current`, if it must not.
std::optional<std::string> why_unsafe_step(const ring::Builder& current, const ring::Builder& next,
                                           const std::set<ring::DeviceId>& dead,
                                           bool may_lose_domains);

}  // namespace bacos::daemon
