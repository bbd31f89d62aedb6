// When proposals, rollouts and drains will be done. All of it is cheap.
#pragma once

#include <optional>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// Of an automatic alpha, after a step that clients bore well.
inline constexpr double kAlphaGrowth = 1.5;
inline constexpr double kFirstAutomaticAlpha = 0.1;
inline constexpr double kShortestStepSeconds = 0.001;

// The alpha with which a rollout begins.
inline double first_alpha(const RolloutConfig& config) {
  return config.alpha.value_or(kFirstAutomaticAlpha);
}

planner::Pace pace_of(const RingSituation& ring, const planner::StepHistory& history);
planner::TimedStep timed_step(const planner::CopyWork& work, double seconds);

// What stands before the next step, and the pace with what a running step already tells.
struct Present {
  std::optional<double> running_seconds_left;
  double busy_seconds = 0;
  planner::Pace pace;
};

Present present_of(const RingSituation& ring);

planner::Forecast forecast_of(const RingSituation& ring, const planner::Outline& outline,
                              const AllowedHours& hours);
// None without an active rollout or a proposal, or while it has no outline.
std::optional<planner::Forecast> forecast_rollout(const RingSituation& ring);
std::optional<planner::Forecast> forecast_proposal(const RingSituation& ring);

// How long it would take from now to empty a leased disk, as last estimated.
double drain_seconds(const Situation& all, const DiskKey& disk);

}  // namespace bacos::daemon
