// What a proxy's agent says of the disks that its proxy reads, as JSON.
#pragma once

#include "base/json_fwd.h"
#include "swift/telemetry/routing_watch.h"

namespace bacos::swift {

// Disks without a request are left out, and so are a histogram's empty ends.
void to_json(Json& document, const RoutingWindow& window);
void from_json(const Json& document, RoutingWindow& window);

}  // namespace bacos::swift
