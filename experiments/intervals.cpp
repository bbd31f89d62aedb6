#include "experiments/intervals.h"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

namespace bacos::experiments {

bool Estimate::is_significant() const {
  return margin && std::abs(mean) > *margin;
}

Estimate estimate_mean(std::span<const double> values) {
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  if (values.size() < 2) return {.mean = mean};
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  const double t = quantile(boost::math::students_t(count - 1), (1 + kIntervalConfidence) / 2);
  return {.mean = mean, .margin = t * std::sqrt(squares / (count - 1) / count)};
}

Estimate estimate_difference(std::span<const double> baseline, std::span<const double> values) {
  std::vector<double> differences(values.size());
  std::ranges::transform(values, baseline, differences.begin(), std::minus());
  return estimate_mean(differences);
}

}  // namespace bacos::experiments
