// The last check before a step is committed or written. It shares no code with the planner, so that
// one bug cannot break the rules on replicas and failure domains. Pure.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "ring/ring.h"

namespace bacos::ring {

// Why `next` must not follow `current`, if it must not. The `dead` devices hold no copy.
std::optional<std::string> why_unsafe_step(const Builder& current, const Builder& next,
                                           const std::set<DeviceId>& dead, bool may_lose_domains);

}  // namespace bacos::ring
