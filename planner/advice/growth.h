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
  // Whether a 0 was measured. Otherwise it says that there is no history.
  bool data_is_flat = false;
  bool traffic_is_flat = false;

  bool knows_data() const { return data != 0 || data_is_flat; }
  bool knows_traffic() const { return traffic != 0 || traffic_is_flat; }
};

struct DatedValue {
  double day = 0;
  double value = 0;
};

// The slope of the least-squares line over its value on the last day; 0 with under two days.
double daily_growth(const std::vector<DatedValue>& history);

struct History {
  Growth growth;
  std::vector<std::string> warnings;
};

// From a table of date and one or both of used_gb and requests_per_second. Throws InputError.
History parse_history(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
