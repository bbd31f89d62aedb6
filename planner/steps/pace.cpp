#include "planner/steps/pace.h"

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
// Until both kinds have been timed. A replicator writes one object at a time, so unlike clients'
// writes its own share no journal commits.
constexpr double kReceivingOverSending = 2;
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

// Where the steps leave it open, the overhead is the expected one, or the least share of a step.
PaceLine fit_line(const std::vector<TimedStep>& steps, double expected_overhead_seconds,
                  double least_usual_share) {
  PaceLine line;
  double mean_rated = 0;
  double mean_seconds = 0;
  for (const TimedStep& step : steps) {
    mean_rated += step.rated_seconds / static_cast<double>(steps.size());
    mean_seconds += step.seconds / static_cast<double>(steps.size());
    line.most_rated_seconds =
        std::max(line.most_rated_seconds, kFurthestExtrapolation * step.rated_seconds);
  }
  const double usual_share =
      std::clamp(expected_overhead_seconds / mean_seconds, least_usual_share, 1.0);
  double least_loss = HUGE_VAL;
  for (int tried = 0; tried < kOverheadSharesTried; ++tried) {
    const double share = (tried + 0.5) / kOverheadSharesTried;
    const PaceFit fit = fit_scale(steps, mean_rated, share);
    const double loss = fit.loss + kUsualShareWeight * std::pow(share - usual_share, 2);
    if (loss >= least_loss) continue;
    least_loss = loss;
    line.overhead_seconds = mean_rated > 0 ? share * fit.scale : fit.scale;
    line.per_rated_second = mean_rated > 0 ? (1 - share) * fit.scale / mean_rated : 0;
  }
  return line;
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

void StepHistory::add(const TimedStep& step) {
  if (steps.size() >= kKeptSteps) steps.erase(steps.begin());
  steps.push_back(step);
}

Pace::Pace(const StepHistory& history, const UntimedPace& untimed)
    : untimed_(untimed),
      timed_steps_(history.steps.size()),
      checks_seconds_(median_checks_seconds(history.steps).value_or(untimed.checks_seconds)) {
  if (history.steps.empty()) return;
  std::vector<TimedStep> commoner;
  std::vector<TimedStep> rarer;
  const bool mostly_receiving = 2 * std::ranges::count(history.steps, true, &TimedStep::receiving) >
                                std::ssize(history.steps);
  for (const TimedStep& step : history.steps)
    (step.receiving == mostly_receiving ? commoner : rarer).push_back(step);

  const PaceLine known = fit_line(commoner, untimed.overhead_seconds, kUsualOverheadShare);
  PaceLine other = known;
  other.per_rated_second *= mostly_receiving ? 1 / kReceivingOverSending : kReceivingOverSending;
  if (!rarer.empty()) {
    other = fit_line(rarer, known.overhead_seconds, 0);
    other.most_rated_seconds = std::max(other.most_rated_seconds, known.most_rated_seconds);
  }
  sending_ = mostly_receiving ? other : known;
  receiving_ = mostly_receiving ? known : other;
}

double Pace::step_seconds(const CopyWork& work) const {
  const double untimed = untimed_.overhead_seconds + work.busiest_bytes / untimed_.bytes_per_second;
  if (timed_steps_ == 0) return untimed;
  const PaceLine& line = work.receiving ? receiving_ : sending_;
  const double timed =
      line.overhead_seconds +
      line.per_rated_second * std::min(work.rated_seconds, line.most_rated_seconds);
  // Steps on a nearly empty cluster say nothing of its speed once it has filled.
  return work.rated_seconds > line.most_rated_seconds ? std::max(timed, untimed) : timed;
}

double running_seconds_left(double expected_seconds, double elapsed_seconds, double arrived) {
  const double by_clock =
      std::max(expected_seconds - elapsed_seconds, kOverdueShare * elapsed_seconds);
  if (arrived <= 0) return by_clock;
  // Arrivals are seen late and in bursts, so the first few say little.
  return std::lerp(by_clock, elapsed_seconds * (1 - arrived) / arrived, arrived * arrived);
}

}  // namespace bacos::planner
