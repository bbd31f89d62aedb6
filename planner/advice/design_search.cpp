#include "planner/advice/design_search.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "planner/rules/bisect.h"

namespace bacos::planner {
namespace {

constexpr double kStepBetweenAlternatives = 1.5;  // in peak rate
constexpr int kMostAlternatives = 6;
constexpr double kLeastWorthwhileGain = 1.03;

// Cheapest first, and each faster than the one before.
std::vector<DesignCandidate> worth_their_cost(std::vector<DesignCandidate> candidates) {
  std::ranges::stable_sort(candidates, {}, [](const DesignCandidate& candidate) {
    return std::pair(candidate.cost, -candidate.rough_peak);
  });
  std::vector<DesignCandidate> front;
  for (DesignCandidate& candidate : candidates) {
    if (front.empty() || candidate.rough_peak > front.back().rough_peak)
      front.push_back(std::move(candidate));
  }
  return front;
}

class DesignSearch {
 public:
  DesignSearch(std::vector<DesignCandidate> front, const Goals& goals, int most_plans)
      : front_(std::move(front)), goals_(goals), plans_left_(most_plans) {}

  std::vector<Design> run() {
    if (front_.empty()) return {};
    const std::size_t enough = cheapest_within_goal();
    if (is_fast_enough(enough)) plan_alternatives(enough);
    return designs_;
  }

 private:
  // The best that a candidate does with any number of proxies.
  struct Result {
    double response_seconds = HUGE_VAL;
    double shortfall = HUGE_VAL;  // how many times too slow it is; at most 1 if it is fast enough
  };

  Result result_of(std::size_t index) {
    const auto [known, is_new] = results_.try_emplace(index);
    Result& result = known->second;
    if (!is_new) return result;
    --plans_left_;
    for (const Design& design : front_[index].plan()) {
      const double lateness = design.response_seconds / goals_.response_seconds.value_or(HUGE_VAL);
      result.shortfall =
          std::min(result.shortfall, design.overload > 0 ? design.overload : lateness);
      result.response_seconds = std::min(result.response_seconds, design.response_seconds);
      designs_.push_back(design);
    }
    return result;
  }
  bool is_fast_enough(std::size_t index) { return result_of(index).shortfall <= 1; }
  double response_of(std::size_t index) { return result_of(index).response_seconds; }

  // The cheapest that is `factor` times as fast as `index`, or else the fastest.
  std::size_t faster_than(std::size_t index, double factor) const {
    const auto found = std::ranges::lower_bound(front_, front_[index].rough_peak * factor, {},
                                                &DesignCandidate::rough_peak);
    return std::min<std::size_t>(found - front_.begin(), front_.size() - 1);
  }

  // While disks are saturated, the response time falls as the peak rises. Later it falls more
  // slowly, so the leaps grow. Then the last leap is halved.
  std::size_t cheapest_within_goal() {
    std::size_t first_untried = 0;
    std::size_t enough = 0;
    for (double margin = 0.05; !is_fast_enough(enough); margin *= 3) {
      if (plans_left_ <= 0 || enough + 1 == front_.size()) return enough;
      first_untried = enough + 1;
      enough = faster_than(enough, (1 + margin) * result_of(enough).shortfall);
    }
    while (first_untried < enough && plans_left_ > 0) {
      const std::size_t middle = enough - 1 - (enough - first_untried) / 3;
      if (is_fast_enough(middle)) {
        enough = middle;
      } else {
        first_untried = middle + 1;
      }
    }
    return enough;
  }

  void plan_alternatives(std::size_t chosen) {
    double least_cost = HUGE_VAL;
    for (const Design& design : designs_) {
      if (meets_goals(design, goals_)) least_cost = std::min(least_cost, design.cost);
    }
    std::size_t last = chosen;
    for (int planned = 0; planned < kMostAlternatives && plans_left_ > 1; ++planned) {
      const std::size_t next = faster_than(last, kStepBetweenAlternatives);
      if (next == last || response_of(next) * kLeastWorthwhileGain > response_of(last)) break;
      last = next;
    }
    if (!goals_.budget || plans_left_ <= 0) return;
    // It costs more than the choice even without proxies, so it cannot change the choice.
    constexpr double kShareForStorage = 0.95;
    const auto too_dear = std::ranges::upper_bound(front_, kShareForStorage * *goals_.budget, {},
                                                   &DesignCandidate::cost);
    if (too_dear != front_.begin() && std::prev(too_dear)->cost > least_cost)
      result_of(std::prev(too_dear) - front_.begin());
  }

  std::vector<DesignCandidate> front_;
  Goals goals_;
  int plans_left_;
  std::map<std::size_t, Result> results_;
  std::vector<Design> designs_;
};

}  // namespace

double rough_peak(std::vector<EqualDisks> groups, double replicas, const PlanRequest& request) {
  std::ranges::sort(groups, {}, [](const EqualDisks& group) { return group.service.read_seconds; });
  const double read_share = request.conditions.workload.read_share;
  const double disks_per_read = request.conditions.policy.disks_per_read();
  // With steering, a group serves the reads of every partition that it has a replica of.
  const double reach = request.limits.read_steering ? replicas / disks_per_read : 1;
  // The fastest disks take all that they can, and the others must take the rest.
  const auto serves = [&](double log_rate) {
    const double rate = std::exp(log_rate);
    double replicas_left = 1;
    double reads_left = 1;
    for (const auto& [count, service, room] : groups) {
      const double reading = rate * read_share * disks_per_read * service.read_seconds;
      const double writing = rate * (1 - read_share) * replicas * service.write_seconds;
      double share = count / (writing + reading * reach);
      if (share * reach > reads_left) {
        share = writing > 0 ? (count - reading * reads_left) / writing : 1;
      }
      share = std::min({share, room, replicas_left});
      replicas_left -= share;
      reads_left -= std::min(reads_left, share * reach);
    }
    return replicas_left < 1e-9;
  };
  return std::exp(bisect(std::log(1e-3), std::log(1e12), 20, serves));
}

std::vector<Design> search_designs(std::vector<DesignCandidate> candidates, const Goals& goals,
                                   int most_plans) {
  return DesignSearch(worth_their_cost(std::move(candidates)), goals, most_plans).run();
}

}  // namespace bacos::planner
