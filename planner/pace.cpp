#include "planner/pace.h"

#include <algorithm>
#include <cmath>

namespace bacos::planner {
namespace {

constexpr double kOlderStepWeight = 0.9;
// A step further off than this, as a logarithm, counts as if it were only this far off.
constexpr double kOrdinaryError = 0.25;
// Steps of one size cannot tell overhead from copying, and then this share is assumed.
constexpr double kUsualOverheadShare = 0.4;
constexpr double kUsualShareWeight = 0.1;
constexpr int kOverheadSharesTried = 50;
constexpr double kFurthestExtrapolation = 10;
constexpr double kOverdueShare = 0.2;  // of its time so far, that an overdue step still needs

struct PaceFit {
  double scale = 0;
  double loss = 0;
};

// The best scale for step times of the shape `overhead_share + (1 - overhead_share) * work`, by
// Huber's loss on the logarithms.
PaceFit fit_scale(const std::vector<TimedStep>& steps, double mean_rated, double overhead_share) {
  std::vector<double> logs;
  logs.reserve(steps.size());
  for (const TimedStep& step : steps) {
    const double work = mean_rated > 0 ? step.rated_seconds / mean_rated : 1;
    logs.push_back(std::log(step.seconds / std::lerp(work, 1.0, overhead_share)));
  }
  constexpr int kRounds = 12;
  double centre = logs.back();
  double loss = 0;
  for (int round = 0; round < kRounds; ++round) {
    double sum = 0;
    double weights = 0;
    double recency = 1;
    loss = 0;
    for (auto at = logs.rbegin(); at != logs.rend(); ++at, recency *= kOlderStepWeight) {
      const double error = std::abs(*at - centre);
      const double counted = std::min(error, kOrdinaryError);
      const double weight = round == 0 ? recency : recency / std::max(1.0, error / kOrdinaryError);
      sum += weight * *at;
      weights += weight;
      loss += recency * counted * (2 * error - counted);
    }
    centre = sum / weights;
  }
  return {std::exp(centre), loss};
}

std::optional<double> median_checks_seconds(const std::vector<TimedStep>& steps) {
  std::vector<double> seconds;
  for (const TimedStep& step : steps) {
    if (step.checks_seconds) seconds.push_back(*step.checks_seconds);
  }
  if (seconds.empty()) return std::nullopt;
  std::ranges::sort(seconds);
  return (seconds[(seconds.size() - 1) / 2] + seconds[seconds.size() / 2]) / 2;
}

}  // namespace

void Timings::add(const TimedStep& step) {
  if (steps.size() >= kKeptSteps) steps.erase(steps.begin());
  steps.push_back(step);
}

Pace::Pace(const Timings& timings, const UntimedPace& untimed)
    : untimed_(untimed),
      timed_steps_(timings.steps.size()),
      checks_seconds_(median_checks_seconds(timings.steps).value_or(untimed.checks_seconds)) {
  if (timings.steps.empty()) return;
  double mean_rated = 0;
  double mean_seconds = 0;
  for (const TimedStep& step : timings.steps) {
    mean_rated += step.rated_seconds / static_cast<double>(timed_steps_);
    mean_seconds += step.seconds / static_cast<double>(timed_steps_);
    most_rated_seconds_ =
        std::max(most_rated_seconds_, kFurthestExtrapolation * step.rated_seconds);
  }
  const double usual_share =
      std::clamp(untimed.overhead_seconds / mean_seconds, kUsualOverheadShare, 1.0);
  double least_loss = HUGE_VAL;
  for (int tried = 0; tried < kOverheadSharesTried; ++tried) {
    const double share = (tried + 0.5) / kOverheadSharesTried;
    const PaceFit fit = fit_scale(timings.steps, mean_rated, share);
    const double loss = fit.loss + kUsualShareWeight * std::pow(share - usual_share, 2);
    if (loss >= least_loss) continue;
    least_loss = loss;
    overhead_seconds_ = mean_rated > 0 ? share * fit.scale : fit.scale;
    per_rated_second_ = mean_rated > 0 ? (1 - share) * fit.scale / mean_rated : 0;
  }
}

double Pace::step_seconds(const CopyWork& work) const {
  const double untimed = untimed_.overhead_seconds + work.busiest_bytes / untimed_.bytes_per_second;
  if (timed_steps_ == 0) return untimed;
  const double timed =
      overhead_seconds_ + per_rated_second_ * std::min(work.rated_seconds, most_rated_seconds_);
  // Steps on a nearly empty cluster say nothing of its speed once it has filled.
  return work.rated_seconds > most_rated_seconds_ ? std::max(timed, untimed) : timed;
}

double running_seconds_left(double expected_seconds, double elapsed_seconds, double arrived) {
  const double by_clock =
      std::max(expected_seconds - elapsed_seconds, kOverdueShare * elapsed_seconds);
  if (arrived <= 0) return by_clock;
  // Arrivals are seen late and in bursts, so the first few say little.
  return std::lerp(by_clock, elapsed_seconds * (1 - arrived) / arrived, arrived * arrived);
}

}  // namespace bacos::planner
