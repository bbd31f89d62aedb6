#pragma once

namespace bacos::planner {

// Where `too_low` turns false between `low` and `high`; the nearer end if it never turns.
template <typename Predicate>
double bisect(double low, double high, int halvings, Predicate too_low) {
  for (int halving = 0; halving < halvings; ++halving) {
    const double middle = (low + high) / 2;
    (too_low(middle) ? low : high) = middle;
  }
  return (low + high) / 2;
}

}  // namespace bacos::planner
