#pragma once

#include <stop_token>

#include "base/stop.h"

namespace bacos::planner {

// `compare`, but it throws Cancelled once `stop` is set: sorting a large ring's replicas takes
// seconds. Holds a reference to `stop`.
template <typename Compare>
auto stoppable(Compare compare, const std::stop_token& stop) {
  return [compare, &stop](const auto& one, const auto& other) {
    throw_if_stopped(stop);
    return compare(one, other);
  };
}

}  // namespace bacos::planner
