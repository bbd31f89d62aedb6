// How long a step takes on this cluster, learnt from the steps that it has made.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "planner/model/copying.h"

namespace bacos::planner {

struct TimedStep {
  double rated_seconds = 0;
  double seconds = 0;  // from its new ring until its data had arrived; positive
  // From then until the next step, unless that was held back.
  std::optional<double> checks_seconds;
  bool receiving = false;  // as in CopyWork

  bool operator==(const TimedStep&) const = default;
};

struct StepHistory {
  static constexpr std::size_t kKeptSteps = 32;

  double object_bytes = 4096;    // at which all were rated
  std::vector<TimedStep> steps;  // newest last

  void add(const TimedStep& step);
  bool operator==(const StepHistory&) const = default;
};

// What is assumed where no timed step says better.
struct UntimedPace {
  double overhead_seconds = 20;
  double bytes_per_second = 10e6;  // of one disk
  double checks_seconds = 0;
};

struct PaceLine {
  double overhead_seconds = 0;
  double per_rated_second = 0;
  double most_rated_seconds = 0;  // for which the two hold
};

// A step takes an overhead, for rings to spread and replication passes to come round, and a
// multiple of its rated seconds. Recent steps count most, and one that a fault held up little.
// Steps that wait for a sender and those that wait for a receiver each have their own pace.
class Pace {
 public:
  Pace(const StepHistory& history, const UntimedPace& untimed);

  double step_seconds(const CopyWork& work) const;
  double checks_seconds() const { return checks_seconds_; }
  std::size_t timed_steps() const { return timed_steps_; }

 private:
  UntimedPace untimed_;
  std::size_t timed_steps_;
  PaceLine sending_;
  PaceLine receiving_;
  double checks_seconds_;
};

// Of a step that was expected to take `expected_seconds`, and of whose replicas the share `arrived`
// is in place. The further it is, the more its own speed counts.
double running_seconds_left(double expected_seconds, double elapsed_seconds, double arrived);

}  // namespace bacos::planner
