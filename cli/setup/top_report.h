// What `bacos top` says about a window of a proxy's traffic.
#pragma once

#include <cstddef>
#include <string>

#include "base/json_fwd.h"
#include "swift/telemetry/routing_state.h"

namespace bacos::cli {

// `state` holds the traffic of the last `seconds`. Its disks come out with the most worrying
// first, and without the idle ones.
Json top_document(const swift::RoutingState& state, double seconds);

std::string top_text(const Json& document, std::size_t most_disks);

}  // namespace bacos::cli
