// How fast data and traffic grow, from their history.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bacos::planner {

// Per day, as shares of today's value: 0.01 is 1% a day. Growth is taken to be linear.
struct Growth {
  double data = 0;
  double traffic = 0;
};

struct DatedValue {
  double day = 0;
  double value = 0;
};

// The slope of the least-squares line over its value on the last day; 0 with under two days.
double daily_growth(const std::vector<DatedValue>& history);

// From a table of date (2026-01-31) and one or both of used_gb and requests_per_second. Throws
// InputError.
Growth parse_growth(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
