#include "planner/advice/headroom.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/stop.h"
#include "base/text.h"
#include "planner/plan/assessment.h"
#include "planner/rules/bisect.h"

namespace bacos::planner {
namespace {

double clients_within(const ring::Ring& ring, Conditions conditions,
                      const ReadWeights& read_weights, double goal_seconds, double peak_rate,
                      const std::stop_token& stop) {
  conditions.workload.requests_per_second = 0;
  const auto meets_goal = [&](double clients) {
    throw_if_stopped(stop);
    conditions.workload.clients = clients;
    return predict(ring, conditions, read_weights).response_seconds <= goal_seconds;
  };
  if (!meets_goal(1)) return 0;
  // By Little's law no more can meet it.
  const double most = peak_rate * (goal_seconds + conditions.workload.think_seconds) + 1;
  const int halvings = 2 + static_cast<int>(std::log2(most));
  const double clients = std::round(bisect(1, most, halvings, meets_goal));
  return meets_goal(clients) ? clients : clients - 1;
}

std::optional<double> days_until_all_is_used(std::optional<double> used, double growth) {
  if (used >= 1) return 0;
  if (!(used > 0) || growth <= 0) return std::nullopt;
  return (1 / *used - 1) / growth;
}

// Both shares are 1 for what has run out. Without both trends there are no dates to compare, so
// what is used further comes first, unless it is known not to grow.
bool space_runs_out_first(const Headroom& headroom, std::optional<double> space_used,
                          double throughput_used, const Growth& growth) {
  if (space_used >= 1) return true;
  if (!space_used || throughput_used >= 1) return false;
  const bool space_lasts = growth.knows_data() && !headroom.days_of_space;
  const bool throughput_lasts = growth.knows_traffic() && !headroom.days_of_throughput;
  if (space_lasts != throughput_lasts) return throughput_lasts;
  if (headroom.days_of_space && headroom.days_of_throughput) {
    return headroom.days_of_space < headroom.days_of_throughput;
  }
  return space_used > throughput_used;
}

}  // namespace

Headroom headroom_of(const ring::Ring& ring, const Conditions& conditions,
                     const ReadWeights& read_weights, const Limits& limits,
                     const Expectations& expectations, const std::stop_token& stop) {
  const Space space(ring, conditions.disks);
  const Prediction prediction = predict(ring, conditions, read_weights);
  Headroom headroom{.now = assess(ring, conditions, space, read_weights, stop),
                    .used = prediction.requests_per_second / prediction.peak_requests_per_second};
  const Counts counts = counts_of(ring);
  for (const auto& [id, load] : prediction.disks) {
    if (const auto fill = space.fill(id, counts[id])) headroom.fills[id] = *fill;
  }
  if (expectations.response_goal_seconds) {
    headroom.clients_within_goal =
        clients_within(ring, conditions, read_weights, *expectations.response_goal_seconds,
                       prediction.peak_requests_per_second, stop);
  }
  const auto space_used =
      headroom.now.fill ? std::optional(*headroom.now.fill / limits.max_fill) : std::nullopt;
  headroom.days_of_space = days_until_all_is_used(space_used, expectations.growth.data);
  const double throughput_used = headroom.used / kExhaustedThroughput;
  headroom.days_of_throughput =
      days_until_all_is_used(throughput_used, expectations.growth.traffic);
  const bool space_first =
      space_runs_out_first(headroom, space_used, throughput_used, expectations.growth);
  headroom.runs_out_first = space_first ? "space" : prediction.bottleneck.resource;
  return headroom;
}

std::vector<Headroom> headroom_by_phase(const ring::Ring& ring, Conditions conditions,
                                        const std::vector<WorkloadPhase>& phases,
                                        const Limits& limits, const Expectations& expectations,
                                        const std::stop_token& stop) {
  std::vector<Headroom> headrooms;
  for (const WorkloadPhase& phase : phases) {
    conditions.workload = phase.workload;
    const ReadWeights weights =
        limits.read_steering ? best_read_weights(ring, conditions, {}, stop) : ReadWeights();
    headrooms.push_back(headroom_of(ring, conditions, weights, limits, expectations, stop));
  }
  return headrooms;
}

Workload busiest_workload(const std::vector<WorkloadPhase>& phases) {
  const auto clients = [](const WorkloadPhase& phase) { return phase.workload.clients; };
  return std::ranges::max_element(phases, {}, clients)->workload;
}

HeadroomSummary summarise(const Headroom& headroom) {
  return {headroom.used,          headroom.now.fill,           headroom.clients_within_goal,
          headroom.days_of_space, headroom.days_of_throughput, headroom.runs_out_first};
}

std::string HeadroomSummary::text() const {
  std::vector<std::string> facts = {
      fmt::format("{:.0f}% of the peak throughput is used", 100 * used)};
  if (fill) facts.push_back(fmt::format("the fullest disk is {:.0f}% full", 100 * *fill));
  if (clients_within_goal)
    facts.push_back(fmt::format("{:.0f} clients fit the response time", *clients_within_goal));
  const auto add_days = [&](const char* resource, std::optional<double> days) {
    if (!days) return;
    facts.push_back(*days == 0 ? fmt::format("{} has run out", resource)
                               : fmt::format("{} runs out in {:.1f} days", resource, *days));
  };
  add_days("space", days_of_space);
  add_days("throughput", days_of_throughput);
  return join(facts, ", ");
}

}  // namespace bacos::planner
