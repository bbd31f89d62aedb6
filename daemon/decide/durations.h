// How long proposals, rollouts and drains take. Those that change the state leave the commit to the
// caller.
#pragma once

#include <optional>

#include "daemon/decide/context.h"
#include "planner/steps/forecast.h"

namespace bacos::daemon {

// Both are cheap. None without an active rollout or a proposal, or while it has no outline.
std::optional<planner::Forecast> forecast_rollout(const PolicyContext& context);
std::optional<planner::Forecast> forecast_proposal(const PolicyContext& context);

// Were the device to begin its drain now. Cheap, since it makes no plan.
double estimate_drain_seconds(const PolicyContext& context, ring::DeviceId device);

// The steps to a target, at the configured alpha. Costs a few steps' planning.
planner::Outline outline_proposal(const PolicyContext& context, const ring::Builder& target);

// Sets the outline of the steps that the active rollout has left, at the same cost.
void outline_rollout(const PolicyContext& context);

// Notes the work and the estimate of a step that is about to replace the builder, and the time
// that the checks since the last one took.
void begin_timing(const PolicyContext& context, const planner::Step& step, StepRecord& record);

// Learns from the last step, once its data has arrived. Returns whether the state changed.
bool finish_timing(const PolicyContext& context);

}  // namespace bacos::daemon
