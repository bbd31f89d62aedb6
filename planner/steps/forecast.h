// The steps that a rollout has yet to make, and when they will be done. Times are Unix seconds.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "planner/steps/pace.h"
#include "planner/steps/steps.h"

namespace bacos::planner {

struct OutlinedStep {
  std::size_t moves = 0;
  std::size_t count = 1;  // of such steps in a row
  CopyWork work;
  double wait_seconds = 0;  // for min_part_hours, before it

  bool operator==(const OutlinedStep&) const = default;
};

// Costly to make, and cheap to turn into a forecast at any later time and pace.
struct Outline {
  double from_s = 0;  // when its first step, or the wait for that, could begin
  std::vector<OutlinedStep> steps;
  bool complete = false;  // else the steps stop short of the target

  bool operator==(const Outline&) const = default;
};

struct OutlineRequest {
  StepRequest first;  // but for max_moves
  std::size_t total_moves = 0;
  double alpha = 1;
  double alpha_growth = 1;  // from step to step
};

// Makes the steps in trial, with the clock running at `pace`. After 32 of them, or as few as 2 on
// the largest rings, the rest are taken to be like the last. Throws as StepWalker does.
Outline outline_steps(const ring::Builder& current, const ring::Builder& target,
                      const OutlineRequest& request, const CopyRater& rater, const Pace& pace);

struct StepForecast {
  std::size_t moves = 0;
  std::size_t count = 1;
  double starts_in_seconds = 0;
  double seconds = 0;  // of each, until its data has arrived
};

struct Forecast {
  double seconds = 0;           // from now until the last step has been checked
  std::size_t timed_steps = 0;  // on which the pace rests
  bool complete = false;
  std::optional<double> running_seconds_left;  // of the step whose data is on its way
  std::vector<StepForecast> steps;             // those to come
};

// The earliest time, from the given one on, at which a step may start.
using NextAllowed = std::function<double(double)>;

// No step can start during the next `busy_seconds`.
Forecast forecast_steps(const Outline& outline, const Pace& pace, double now_s, double busy_seconds,
                        const NextAllowed& next_allowed = std::identity());

}  // namespace bacos::planner
