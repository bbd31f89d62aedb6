// What a proxy with live routing has seen of late.
#pragma once

#include <deque>

#include "swift/telemetry/routing_state.h"

namespace bacos::swift {

struct RoutingWindow {
  double seconds = 0;
  RoutingState state;  // with the counts of those seconds alone
};

// Not thread-safe.
class RoutingWatch {
 public:
  explicit RoutingWatch(Path state_dir) : state_dir_(std::move(state_dir)) {}

  // From the latest earlier look that is at least `seconds` old, or else from the first. The first
  // look itself has no counts. Throws as read_routing_state() does.
  RoutingWindow look(double seconds);

 private:
  struct Look {
    double steady_s = 0;
    RoutingState state;
  };

  Path state_dir_;
  std::deque<Look> kept_;  // oldest first
};

}  // namespace bacos::swift
