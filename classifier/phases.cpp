#include "classifier/phases.h"

#include <algorithm>
#include <cmath>

namespace bacos::classifier {
namespace {

constexpr double kLeastPhaseRatio = 0.8;
constexpr double kGreatestPhaseRatio = 1.1;
constexpr double kStandardErrors = 3;

// A phase with its workload at hand.
struct GrowingPhase {
  Phase phase;
  double seconds = 0;
  TrafficRates workload = rates_of(phase.totals, seconds);

  void absorb(const GrowingPhase& other) {
    phase.totals += other.phase.totals;
    phase.stretches.insert(phase.stretches.end(), other.phase.stretches.begin(),
                           other.phase.stretches.end());
    seconds += other.seconds;
    workload = rates_of(phase.totals, seconds);
  }
};

// How far `value` lies outside the band around `reference`, relative to the larger of the two.
double excess_over_band(double value, double reference, double slack) {
  const double excess = std::max(kLeastPhaseRatio * reference - slack - value,
                                 value - kGreatestPhaseRatio * reference - slack);
  return excess > 0 ? excess / std::max(value, reference) : 0;
}

// 0 if they are alike.
double phase_distance(const GrowingPhase& candidate, const GrowingPhase& known) {
  const auto chance = [](double count, double other_count) {
    return kStandardErrors * std::sqrt(1 / std::max(1.0, count) + 1 / std::max(1.0, other_count));
  };
  const RequestTotals& own = candidate.phase.totals;
  const RequestTotals& other = known.phase.totals;
  const double by_requests = chance(own.requests(), other.requests());
  const double by_transfers = chance(own.transfers, other.transfers);
  const double share = (own.reads + other.reads) / (own.requests() + other.requests());
  const TrafficRates& first = candidate.workload;
  const TrafficRates& second = known.workload;
  // Slack is measured on the lesser figure, or a busy phase would swallow every quiet window.
  return excess_over_band(first.clients, second.clients,
                          by_requests * std::min(first.clients, second.clients)) +
         excess_over_band(first.read_share, second.read_share,
                          by_requests * std::sqrt(share * (1 - share))) +
         excess_over_band(first.object_bytes, second.object_bytes,
                          by_transfers * std::min(first.object_bytes, second.object_bytes));
}

std::vector<GrowingPhase> merge_neighbours(const std::vector<Window>& windows) {
  std::vector<GrowingPhase> runs;
  for (const auto& [time, totals] : windows) {
    GrowingPhase next{{{time}, totals}, time.end_s - time.start_s};
    if (!runs.empty() && runs.back().phase.stretches.back().end_s == time.start_s &&
        phase_distance(next, runs.back()) == 0) {
      runs.back().absorb(next);
    } else {
      runs.push_back(std::move(next));
    }
  }
  return runs;
}

std::vector<Stretch> joined_stretches(std::vector<Stretch> stretches) {
  std::ranges::sort(stretches, {}, &Stretch::start_s);
  std::vector<Stretch> joined;
  for (const Stretch& stretch : stretches) {
    if (joined.empty() || joined.back().end_s != stretch.start_s) joined.push_back(stretch);
    joined.back().end_s = stretch.end_s;
  }
  return joined;
}

}  // namespace

void Timeline::add(double end_time_s, const RequestTotals& totals) {
  const double second = std::floor(end_time_s);
  span_ = windows_.empty()
              ? Stretch{second, second + 1}
              : Stretch{std::min(span_.start_s, second), std::max(span_.end_s, second + 1)};
  windows_[static_cast<std::int64_t>(second) / window_seconds_] += totals;
  while (windows_.size() > kMaxWindows) {
    std::map<std::int64_t, RequestTotals> wider;
    for (const auto& [index, sums] : windows_) wider[index / 2] += sums;
    windows_ = std::move(wider);
    window_seconds_ *= 2;
  }
}

std::vector<Window> Timeline::windows() const {
  std::vector<Window> windows;
  windows.reserve(windows_.size());
  for (const auto& [index, totals] : windows_) {
    const auto start_s = static_cast<double>(index * window_seconds_);
    const double end_s = start_s + static_cast<double>(window_seconds_);
    windows.push_back({{std::max(start_s, span_.start_s), std::min(end_s, span_.end_s)}, totals});
  }
  return windows;
}

double Phase::seconds() const {
  double sum = 0;
  for (const Stretch& stretch : stretches) sum += stretch.end_s - stretch.start_s;
  return sum;
}

std::vector<Phase> find_phases(const std::vector<Window>& windows) {
  std::vector<GrowingPhase> runs = merge_neighbours(windows);
  // The busiest runs found the phases, since their figures are the surest.
  std::ranges::stable_sort(runs, std::greater<>(),
                           [](const GrowingPhase& run) { return run.phase.totals.requests(); });
  std::vector<GrowingPhase> found;
  for (GrowingPhase& run : runs) {
    const auto distance = [&](const GrowingPhase& known) { return phase_distance(run, known); };
    const auto nearest = std::ranges::min_element(found, {}, distance);
    if (nearest != found.end() && (distance(*nearest) == 0 || found.size() == kMaxPhases)) {
      nearest->absorb(run);
    } else {
      found.push_back(std::move(run));
    }
  }
  std::vector<Phase> phases;
  phases.reserve(found.size());
  for (GrowingPhase& one : found) {
    phases.push_back({joined_stretches(std::move(one.phase.stretches)), one.phase.totals});
  }
  std::ranges::stable_sort(phases, std::greater<>(), &Phase::weight);
  return phases;
}

}  // namespace bacos::classifier
