// Confidence intervals of small samples, by Student's t. Pure.
#pragma once

#include <optional>
#include <span>

namespace bacos::experiments {

inline constexpr double kIntervalConfidence = 0.95;

struct Estimate {
  double mean = 0;
  std::optional<double> margin;  // half the interval's width; none from a single value

  // Whether the interval leaves out zero.
  bool is_significant() const;
};

// There must be at least one value.
Estimate estimate_mean(std::span<const double> values);

// The mean of values[i] - baseline[i]. Whatever both runs of a pair suffered alike cancels out.
Estimate estimate_difference(std::span<const double> baseline, std::span<const double> values);

}  // namespace bacos::experiments
