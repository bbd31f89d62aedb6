#include "planner/advice/growth.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/math/statistics/linear_regression.hpp>
#include <optional>
#include <set>

#include "base/csv.h"
#include "planner/inventory/catalogue.h"
#include "planner/inventory/dates.h"

namespace bacos::planner {

double daily_growth(const std::vector<DatedValue>& history) {
  std::vector<double> days;
  std::vector<double> values;
  for (const auto& [day, value] : history) {
    days.push_back(day);
    values.push_back(value);
  }
  if (std::set(days.begin(), days.end()).size() < 2) return 0;
  const auto [offset, slope] = boost::math::statistics::simple_ordinary_least_squares(days, values);
  const double latest = offset + slope * std::ranges::max(days);
  return latest > 0 ? slope / latest : 0;
}

History parse_history(std::string_view bytes, const std::string& source) {
  const CsvTable table = CsvTable::with_columns(bytes, source,
                                                {{"date|day|time|timestamp|month", true},
                                                 {"used_gb|data_gb|stored_gb"},
                                                 {kRequestRateColumn}});
  const std::vector<double> days = days_in_column(table, table.column("date"));
  const auto growth_of = [&](std::string_view heading) {
    std::vector<DatedValue> values;
    const std::optional<CsvTable::Column> column = table.find_column(heading);
    for (std::size_t row = 0; column && row < table.row_count(); ++row) {
      const std::optional<double> value = table.optional_number(row, *column);
      if (value && *value < 0)
        throw table.error(row, fmt::format("{} cannot be negative", heading));
      if (value) values.push_back({days[row], *value});
    }
    const auto is_another_day = [&](const DatedValue& one) { return one.day != values[0].day; };
    return std::ranges::any_of(values, is_another_day) ? std::optional(daily_growth(values))
                                                       : std::nullopt;
  };
  const std::optional<double> data = growth_of("used_gb");
  const std::optional<double> traffic = growth_of("requests_per_second");
  if (!data && !traffic)
    throw InputError(source + ": a trend needs used_gb or requests_per_second on two dates");
  return {{data.value_or(0), traffic.value_or(0), data == 0, traffic == 0}, table.warnings()};
}

}  // namespace bacos::planner
