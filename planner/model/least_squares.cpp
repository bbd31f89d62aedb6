// Gauss-Newton steps, halved until they help.
#include "planner/model/least_squares.h"

#include <algorithm>
#include <numeric>

namespace bacos::planner {
namespace {

using Numbers = std::vector<double>;

constexpr int kMostFittingSteps = 20;
constexpr int kMostStepHalvings = 6;
constexpr double kSlopeNudge = 0.005;
constexpr double kLeastImprovement = 0.01;

double dot(const Numbers& one, const Numbers& other) {
  return std::inner_product(one.begin(), one.end(), other.begin(), 0.0);
}

// Each row ends with its right-hand side. They are positive definite, so no pivot is 0.
Numbers solve_equations(std::vector<Numbers> rows) {
  for (std::size_t pivot = 0; pivot < rows.size(); ++pivot) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double factor = row == pivot ? 0 : rows[row][pivot] / rows[pivot][pivot];
      for (std::size_t at = 0; at < rows[row].size(); ++at)
        rows[row][at] -= factor * rows[pivot][at];
    }
  }
  Numbers solution(rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row)
    solution[row] = rows[row].back() / rows[row][row];
  return solution;
}

struct Guess {
  Numbers deviations;  // the values, in units of their doubts
  Numbers values;
  Numbers misfits;

  double cost() const { return dot(deviations, deviations) + dot(misfits, misfits); }
};

Guess guess_at(Numbers deviations, const Numbers& doubts, const Misfits& misfits) {
  Numbers values(doubts.size());
  std::ranges::transform(deviations, doubts, values.begin(), std::multiplies<>());
  return {std::move(deviations), values, misfits(values)};
}

Numbers step_from(const Guess& guess, const Numbers& doubts, const Misfits& misfits) {
  std::vector<Numbers> slopes(doubts.size(), Numbers(guess.misfits.size()));
  for (std::size_t at = 0; at < doubts.size(); ++at) {
    if (doubts[at] == 0) continue;
    Numbers nudged = guess.values;
    nudged[at] += kSlopeNudge;
    std::ranges::transform(
        misfits(nudged), guess.misfits, slopes[at].begin(),
        [&](double after, double before) { return doubts[at] * (after - before) / kSlopeNudge; });
  }
  std::vector<Numbers> rows(doubts.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const Numbers& other : slopes) rows[row].push_back(dot(slopes[row], other));
    rows[row][row] += 1;
    rows[row].push_back(-dot(slopes[row], guess.misfits) - guess.deviations[row]);
  }
  return solve_equations(std::move(rows));
}

}  // namespace

Numbers likeliest_values(const Numbers& doubts, const Misfits& misfits) {
  Guess best = guess_at(Numbers(doubts.size()), doubts, misfits);
  for (int round = 0; round < kMostFittingSteps; ++round) {
    const double cost_before = best.cost();
    Numbers step = step_from(best, doubts, misfits);
    for (int halving = 0; halving < kMostStepHalvings && best.cost() == cost_before; ++halving) {
      Numbers deviations = best.deviations;
      for (std::size_t at = 0; at < step.size(); ++at) {
        deviations[at] += step[at];
        step[at] /= 2;
      }
      Guess next = guess_at(std::move(deviations), doubts, misfits);
      if (next.cost() < cost_before) best = std::move(next);
    }
    if (!(best.cost() < cost_before - kLeastImprovement)) break;
  }
  return best.values;
}

}  // namespace bacos::planner
