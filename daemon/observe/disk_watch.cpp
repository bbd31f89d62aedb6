#include "daemon/observe/disk_watch.h"

#include <algorithm>
#include <utility>

namespace bacos::daemon {
namespace {

constexpr double kSlowProbeSeconds = 0.15;
constexpr double kSlowProbeIos = 4;  // a probe that waits this many of the disk's I/Os has queued
constexpr double kSlowBelowUtilisation = 0.5;
constexpr int kSlowProbesNeeded = 2;
// A disk that was relieved of its reads looks healthy. So it gets them back on trial, and each
// relapse doubles the wait for the next one.
constexpr double kFirstHoldSeconds = 15;
constexpr double kLongestHoldSeconds = 240;

void blend(planner::UsedIops& mean, const agent::DiskActivity& activity, double share) {
  mean.reads += share * (activity.read_iops - mean.reads);
  mean.writes += share * (activity.write_iops - mean.writes);
  mean.busy_share += share * (activity.busy_share - mean.busy_share);
}

}  // namespace

double utilisation_of(const planner::UsedIops& used, const classifier::Measurement& rating) {
  const double reading = used.reads / rating.read_iops.value_or(rating.iops());
  const double writing = used.writes / rating.write_iops.value_or(rating.iops());
  const bool separate_budgets = rating.mixed_iops.value_or(0) > 1.5 * rating.iops();
  // Requests that lie close together are served faster than the rating.
  return std::min(1.0, separate_budgets ? std::max(reading, writing) : reading + writing);
}

void DiskWatch::observe(const agent::DiskActivity& activity, const classifier::Measurement* rating,
                        double window_share, double steady_s) {
  blend(used_, activity, std::exchange(observed_, true) ? std::min(1.0, 2 * window_share) : 1);
  window_share_ += window_share;
  if (window_share > 0) blend(in_window_, activity, window_share / window_share_);
  if (rating == nullptr || !activity.probe_seconds) return;

  // With a queue, a healthy disk works at its rating; one that does not has lost speed.
  const bool queued =
      *activity.probe_seconds > std::max(kSlowProbeSeconds, kSlowProbeIos / rating->iops());
  const double utilisation = utilisation_of({activity.read_iops, activity.write_iops}, *rating);
  slow_probes_ = queued && utilisation < kSlowBelowUtilisation ? slow_probes_ + 1 : 0;

  const double unchanged_seconds = steady_s - changed_s_;
  if (!slow_ && slow_probes_ >= kSlowProbesNeeded) {
    const bool relapse = hold_seconds_ > 0 && unchanged_seconds < kLongestHoldSeconds;
    hold_seconds_ = relapse ? std::min(2 * hold_seconds_, kLongestHoldSeconds) : kFirstHoldSeconds;
    slow_ = true;
    changed_s_ = steady_s;
  } else if (slow_ && slow_probes_ == 0 && unchanged_seconds >= hold_seconds_) {
    slow_ = false;
    changed_s_ = steady_s;
  }
}

std::optional<planner::UsedIops> DiskWatch::end_window() {
  return std::exchange(window_share_, 0) > 0 ? std::optional(in_window_) : std::nullopt;
}

}  // namespace bacos::daemon
