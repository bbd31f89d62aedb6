#include "swift/telemetry/routing_watch.h"

#include <chrono>

namespace bacos::swift {
namespace {

// A look at 10,000 disks takes 5 MB, so only a few are kept.
constexpr double kLooksKeptInAWindow = 6;

}  // namespace

RoutingWindow RoutingWatch::look(double seconds) {
  Look now{
      std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(),
      read_routing_state(state_dir_)};
  // A new file has counted from nothing, since about the last look.
  if (!kept_.empty() && kept_.back().state.file_id != now.state.file_id)
    kept_ = {{kept_.back().steady_s, {.file_id = now.state.file_id}}};
  while (kept_.size() > 1 && now.steady_s - kept_[1].steady_s >= seconds) kept_.pop_front();
  const Look& earlier = kept_.empty() ? now : kept_.front();
  RoutingWindow window{now.steady_s - earlier.steady_s, now.state};
  window.state.disks =
      classifier::traffic_between(earlier.state.disks, std::move(window.state.disks));
  if (kept_.empty() || now.steady_s - kept_.back().steady_s >= seconds / kLooksKeptInAWindow)
    kept_.push_back(std::move(now));
  return window;
}

}  // namespace bacos::swift
