// Fits a few numbers to a few measurements.
#pragma once

#include <functional>
#include <vector>

namespace bacos::planner {

// The misfits that some values leave, each in units of its measurement's error.
using Misfits = std::function<std::vector<double>(const std::vector<double>& values)>;

// The likeliest values, if each is 0 give or take its doubt. One without doubt stays 0.
std::vector<double> likeliest_values(const std::vector<double>& doubts, const Misfits& misfits);

}  // namespace bacos::planner
